package io.minsum.neo4j.compact;

import static org.junit.jupiter.api.Assertions.assertEquals;

import java.util.HashSet;
import java.util.OptionalLong;
import java.util.Random;
import java.util.Set;
import org.junit.jupiter.api.Test;

class IdSetTest {
  @Test
  void agreesWithAHashSetAcrossPagesAndBeyond32Bits() {
    Random random = new Random(0);
    IdSet ids = new IdSet();
    Set<Long> expected = new HashSet<>();
    for (int step = 0; step < 50_000; step++) {
      long id = (random.nextLong(3) << 32) + random.nextLong(200_000);
      assertEquals(expected.contains(id), ids.contains(id));
      assertEquals(expected.add(id), ids.add(id));
    }
  }

  @Test
  void findsTheIdThatTwoSetsShare() {
    long shared = (1L << 40) + 70_000;
    IdSet projected = of(5, shared, shared + 1);
    IdSet deleted = of(6, 5 + 65_536);
    assertEquals(OptionalLong.empty(), deleted.anyCommon(projected));
    deleted.addAll(of(shared - 1, shared));
    assertEquals(OptionalLong.of(shared), deleted.anyCommon(projected));
  }

  private static IdSet of(long... ids) {
    IdSet set = new IdSet();
    for (long id : ids) {
      set.add(id);
    }
    return set;
  }
}
