package io.minsum.neo4j.call;

import com.google.protobuf.Descriptors.FieldDescriptor;
import com.google.protobuf.Message;
import io.minsum.neo4j.MinSumException;
import java.util.List;
import java.util.function.BiConsumer;
import java.util.stream.Stream;

/** Some keys of a configuration, and how they fill a request. Fields go by their proto names. */
public record Parameter(List<String> keys, BiConsumer<Call, Message.Builder> fill) {
  public static final Parameter CIRCUIT =
      new Parameter(
          List.of("source", "sink", "current", "ground", "injections", "fixed", "leaks", "balance"),
          (call, request) -> set(request, "circuit", call.arguments().circuit()));

  public static final Parameter SOLVER =
      all(
          key("method", "options.method"),
          key("tolerance", "options.tolerance"),
          key("maxIterations", "options.max_iterations"),
          key("iterations", "options.iterations"),
          key("average", "options.average"),
          key("certify", "options.certify"),
          unsent("allowUnconverged"));

  public static final Parameter SAMPLING =
      all(key("samples", "sampling.samples"), key("seed", "sampling.seed"));

  /** A key whose value goes to one field. The field's type says what the value must be. */
  public static Parameter key(String key, String path) {
    return custom(
        (call, request) -> {
          if (call.configuration().has(key)) {
            at(
                request,
                path,
                (owner, field) -> owner.setField(field, call.arguments().read(key, field)));
          }
        },
        key);
  }

  /** A field that is the same in every request. */
  public static Parameter constant(String path, Object value) {
    return custom((call, request) -> set(request, path, value));
  }

  /** Keys that {@link Call} or {@link Write} reads, and that are no part of the request. */
  static Parameter unsent(String... keys) {
    return custom((call, request) -> {}, keys);
  }

  public static Parameter atMostOneOf(String... keys) {
    return custom((call, request) -> call.configuration().allowOneOf(keys));
  }

  public static Parameter atLeastOneOf(List<String> keys, String otherwise) {
    return custom(
        (call, request) -> {
          if (keys.stream().noneMatch(call.configuration()::has)) {
            throw new MinSumException(otherwise);
          }
        });
  }

  public static Parameter custom(BiConsumer<Call, Message.Builder> fill, String... keys) {
    return new Parameter(List.of(keys), fill);
  }

  /** They fill the request in this order. */
  public static Parameter all(Parameter... parts) {
    return new Parameter(
        Stream.of(parts).flatMap(part -> part.keys.stream()).toList(),
        (call, request) -> List.of(parts).forEach(part -> part.fill.accept(call, request)));
  }

  public static void set(Message.Builder request, String path, Object value) {
    at(request, path, (owner, field) -> owner.setField(field, value));
  }

  /** Follows a path such as "options.tolerance" to a field and the message that has it. */
  private static void at(
      Message.Builder message, String path, BiConsumer<Message.Builder, FieldDescriptor> action) {
    String[] firstAndRest = path.split("\\.", 2);
    FieldDescriptor field = message.getDescriptorForType().findFieldByName(firstAndRest[0]);
    if (firstAndRest.length == 1) {
      action.accept(message, field);
    } else {
      at(message.getFieldBuilder(field), firstAndRest[1], action);
    }
  }
}
