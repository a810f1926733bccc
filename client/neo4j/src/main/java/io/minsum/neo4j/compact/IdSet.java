package io.minsum.neo4j.compact;

import java.util.BitSet;
import java.util.HashMap;
import java.util.Map;
import java.util.OptionalLong;

/**
 * A set of node or relationship ids, at about one bit for each id of the ranges that it touches.
 */
public final class IdSet {
  private static final int PAGE_BITS = 16;

  private final Map<Long, BitSet> pages = new HashMap<>();

  /** Returns whether the id is new. */
  public boolean add(long id) {
    BitSet page = pages.computeIfAbsent(id >> PAGE_BITS, number -> new BitSet());
    boolean isNew = !page.get(offset(id));
    page.set(offset(id));
    return isNew;
  }

  public void addAll(IdSet other) {
    other.pages.forEach(
        (number, page) -> pages.computeIfAbsent(number, absent -> new BitSet()).or(page));
  }

  public boolean contains(long id) {
    BitSet page = pages.get(id >> PAGE_BITS);
    return page != null && page.get(offset(id));
  }

  /** One id that both sets hold. */
  public OptionalLong anyCommon(IdSet other) {
    for (Map.Entry<Long, BitSet> entry : pages.entrySet()) {
      BitSet theirs = other.pages.get(entry.getKey());
      if (theirs != null && theirs.intersects(entry.getValue())) {
        int offset = theirs.stream().filter(entry.getValue()::get).findFirst().orElseThrow();
        return OptionalLong.of((entry.getKey() << PAGE_BITS) + offset);
      }
    }
    return OptionalLong.empty();
  }

  private static int offset(long id) {
    return (int) (id & ((1 << PAGE_BITS) - 1));
  }
}
