package io.minsum.neo4j.catalog;

import static io.minsum.neo4j.catalog.Elements.show;

import com.google.protobuf.Descriptors.EnumDescriptor;
import io.minsum.neo4j.MinSumException;
import io.minsum.neo4j.service.Messages;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeSet;

/** A configuration map from Cypher, with its keys and types checked. */
public final class Configuration {
  private final Map<String, Object> values;

  public Configuration(Map<String, Object> values, Collection<String> known) {
    this.values = values == null ? Map.of() : values;
    for (String key : this.values.keySet()) {
      if (!known.contains(key)) {
        throw new MinSumException(
            "The configuration key %s is unknown. The known keys are %s."
                .formatted(show(key), String.join(", ", new TreeSet<>(known))));
      }
    }
  }

  public boolean has(String key) {
    return values.containsKey(key);
  }

  /** Null is refused: it is what a misspelt property or a failed OPTIONAL MATCH gives. */
  public <T> Optional<T> get(String key, Class<T> type, String wanted) {
    return has(key) ? Optional.of(cast(values.get(key), type, key, wanted)) : Optional.empty();
  }

  public Optional<Double> number(String key) {
    return get(key, Number.class, "a number").map(Number::doubleValue);
  }

  public Optional<Long> whole(String key, long most) {
    String wanted = "an integer from 0 to " + most;
    Optional<Long> value = get(key, Long.class, wanted);
    if (value.isPresent() && (value.get() < 0 || value.get() > most)) {
      throw mismatch(value.get(), key, wanted);
    }
    return value;
  }

  public Optional<Integer> count(String key) {
    return whole(key, Integer.MAX_VALUE).map(Long::intValue);
  }

  public Optional<Boolean> flag(String key) {
    return get(key, Boolean.class, "true or false");
  }

  public boolean isOn(String key) {
    return flag(key).orElse(false);
  }

  /** The number of the enum value that the key's text names. */
  public Optional<Integer> choice(String key, EnumDescriptor type) {
    Map<String, Integer> words = Messages.words(type);
    String wanted = "one of " + String.join(", ", words.keySet()).replace('_', '-');
    return get(key, String.class, wanted)
        .map(
            word ->
                Optional.ofNullable(words.get(word.replace('-', '_')))
                    .orElseThrow(() -> mismatch(word, key, wanted)));
  }

  /** The items of a list. Anything else is a list of one, and an absent key a list of none. */
  public List<?> items(String key) {
    return get(key, Object.class, "a value")
        .<List<?>>map(value -> value instanceof List<?> list ? list : List.of(value))
        .orElse(List.of());
  }

  /** Refuses a configuration that has more than one of these keys. */
  public void allowOneOf(String... keys) {
    List<String> given = List.of(keys).stream().filter(this::has).toList();
    if (given.size() > 1) {
      throw new MinSumException("Give only one of " + String.join(" and ", given) + ".");
    }
  }

  public static <T> T cast(Object value, Class<T> type, String place, String wanted) {
    if (!type.isInstance(value)) {
      throw mismatch(value, place, wanted);
    }
    return type.cast(value);
  }

  public static MinSumException mismatch(Object value, String place, String wanted) {
    return new MinSumException("%s is %s; it must be %s.".formatted(place, show(value), wanted));
  }
}
