package io.minsum.neo4j.call;

import com.google.protobuf.Descriptors.FieldDescriptor;
import com.google.protobuf.Message;
import io.minsum.neo4j.compact.Column;
import io.minsum.v1.Diagnostics;
import io.minsum.v1.NodeIds;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.LongFunction;
import java.util.stream.LongStream;
import java.util.stream.Stream;

/**
 * All that the service sent in reply to one request.
 *
 * <p>Every reply is chunks of lists, and then diagnostics, a summary or both. Each list becomes a
 * column, named by its path in the proto file, such as "chunk.voltages".
 */
public final class Answer {
  private static final Column EMPTY = new Column.Builder().build();

  private final Map<String, Column> columns = new HashMap<>();
  private final Optional<Diagnostics> diagnostics;
  private final Optional<Message> summary;

  private Answer(Builder builder) {
    builder.columns.forEach((path, column) -> columns.put(path, column.build()));
    diagnostics = Optional.ofNullable(builder.diagnostics);
    summary = Optional.ofNullable(builder.summary);
  }

  /** An empty list is never sent, so an absent column is an empty one. */
  public Column column(String path) {
    return columns.getOrDefault(path, EMPTY);
  }

  /** The service sends no standard errors with an exact answer, where they are all 0. */
  public double standardError(long row) {
    Column errors = column("chunk.standard_errors");
    return errors.size() == 0 ? 0 : errors.number(row);
  }

  /** One result for each row of a column, made when Cypher asks for it. */
  public static <T> Stream<T> rows(Column column, LongFunction<T> result) {
    return LongStream.range(0, column.size()).mapToObj(result);
  }

  public Optional<Diagnostics> diagnostics() {
    return diagnostics;
  }

  public Optional<Message> summary() {
    return summary;
  }

  static final class Builder {
    private final Map<String, Column.Builder> columns = new HashMap<>();
    private Diagnostics diagnostics;
    private Message summary;

    void add(Message response) {
      response
          .getAllFields()
          .forEach(
              (part, content) -> {
                switch (part.getName()) {
                  case "progress" -> {}
                  case "diagnostics" -> diagnostics = (Diagnostics) content;
                  case "summary" -> summary = (Message) content;
                  default -> append(part.getName(), content);
                }
              });
    }

    Answer build() {
      return new Answer(this);
    }

    private void append(String path, Object content) {
      if (content instanceof NodeIds ids) {
        append(path, ids.getIntegersList());
      } else if (content instanceof Message message) {
        for (Map.Entry<FieldDescriptor, Object> field : message.getAllFields().entrySet()) {
          append(path + "." + field.getKey().getName(), field.getValue());
        }
      } else if (content instanceof List<?> values) {
        Column.Builder column = columns.computeIfAbsent(path, absent -> new Column.Builder());
        for (Object value : values) {
          if (value instanceof Double number) {
            column.addNumber(number);
          } else if (value instanceof Number integer) {
            column.addId(integer.longValue());
          } else if (value instanceof Boolean flag) {
            column.addId(flag ? 1 : 0);
          }
        }
      }
    }
  }
}
