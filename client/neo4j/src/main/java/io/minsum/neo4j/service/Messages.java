package io.minsum.neo4j.service;

import com.google.protobuf.Descriptors.EnumDescriptor;
import com.google.protobuf.Descriptors.EnumValueDescriptor;
import com.google.protobuf.Descriptors.FieldDescriptor;
import com.google.protobuf.Message;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;

/** The service's messages and enums as Cypher values. */
public final class Messages {
  private Messages() {}

  /** A map with keys in camel case, in which an absent optional field is null. */
  public static Map<String, Object> toMap(Message message) {
    Map<String, Object> map = new LinkedHashMap<>();
    for (FieldDescriptor field : message.getDescriptorForType().getFields()) {
      boolean absent = field.hasPresence() && !message.hasField(field);
      map.put(field.getJsonName(), absent ? null : toCypher(message.getField(field)));
    }
    return map;
  }

  public static List<String> notes(Message message) {
    FieldDescriptor field = message.getDescriptorForType().findFieldByName("notes");
    return field == null
        ? List.of()
        : ((List<?>) message.getField(field)).stream().map(String.class::cast).toList();
  }

  /** The words for an enum's values, without the unspecified one. */
  public static Map<String, Integer> words(EnumDescriptor type) {
    Map<String, Integer> words = new LinkedHashMap<>();
    type.getValues().stream()
        .filter(value -> value.getNumber() != 0)
        .forEach(value -> words.put(word(value), value.getNumber()));
    return words;
  }

  /** The word for STATUS_ITERATION_LIMIT is iteration_limit, as in Python. */
  public static String word(EnumValueDescriptor value) {
    String prefix = value.getType().getName().replaceAll("(?<=.)(?=[A-Z])", "_") + "_";
    return value.getName().substring(prefix.length()).toLowerCase(Locale.ROOT);
  }

  private static Object toCypher(Object value) {
    if (value instanceof List<?> list) {
      return list.stream().map(Messages::toCypher).toList();
    }
    if (value instanceof Message message) {
      return toMap(message);
    }
    return value instanceof EnumValueDescriptor constant ? word(constant) : value;
  }
}
