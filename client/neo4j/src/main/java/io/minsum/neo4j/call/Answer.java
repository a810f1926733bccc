package io.minsum.neo4j.call;

import com.google.protobuf.Message;
import io.minsum.neo4j.compact.Column;
import io.minsum.neo4j.service.Messages;
import io.minsum.v1.Diagnostics;
import io.minsum.v1.NodeIds;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/**
 * All that the service sent in reply to one request.
 *
 * <p>Every reply is chunks of one or more tables, and then diagnostics, a summary or both. One
 * table is kept. Each of its lists becomes a column, named by its path, such as "gamma.distances".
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
  Column column(String path) {
    return columns.getOrDefault(path, EMPTY);
  }

  /** The diagnostics and the summary, as one map. Notes have their own column. */
  Map<String, Object> report() {
    Map<String, Object> map = new LinkedHashMap<>();
    diagnostics.map(Messages::toMap).ifPresent(map::putAll);
    summary.map(Messages::toMap).ifPresent(map::putAll);
    map.remove("notes");
    return map;
  }

  Optional<Diagnostics> diagnostics() {
    return diagnostics;
  }

  public Optional<Message> summary() {
    return summary;
  }

  static final class Builder {
    private final Map<String, Column.Builder> columns = new HashMap<>();
    private Diagnostics diagnostics;
    private Message summary;
    private final String table;

    Builder(String table) {
      this.table = table;
    }

    void add(Message response) {
      response
          .getAllFields()
          .forEach(
              (part, content) -> {
                if (part.getName().equals(table)) {
                  appendFields("", (Message) content);
                } else if (part.getName().equals("diagnostics")) {
                  diagnostics = (Diagnostics) content;
                } else if (part.getName().equals("summary")) {
                  summary = (Message) content;
                }
              });
    }

    Answer build() {
      return new Answer(this);
    }

    private void appendFields(String prefix, Message message) {
      message.getAllFields().forEach((field, content) -> append(prefix + field.getName(), content));
    }

    private void append(String path, Object content) {
      if (content instanceof NodeIds ids) {
        append(path, ids.getIntegersList());
      } else if (content instanceof Message message) {
        appendFields(path + ".", message);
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
