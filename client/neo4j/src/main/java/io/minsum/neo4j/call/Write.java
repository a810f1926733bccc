package io.minsum.neo4j.call;

import static io.minsum.neo4j.catalog.Elements.show;

import io.minsum.neo4j.MinSumException;
import io.minsum.neo4j.catalog.QueryText;
import io.minsum.neo4j.compact.Column;
import java.util.List;
import java.util.Map;
import java.util.function.LongFunction;
import java.util.function.LongUnaryOperator;
import java.util.stream.Stream;
import org.neo4j.graphdb.Entity;

/**
 * Sets one property from an answer, in the caller's transaction. Make it before asking the service,
 * so that a mistake in the configuration is found before a long solve.
 */
public final class Write {
  public static final Keys KEYS = Keys.of("writeProperty");

  public record NodesWritten(
      long nodePropertiesWritten, Map<String, Object> diagnostics, List<String> notes) {}

  public record RelationshipsWritten(
      long relationshipPropertiesWritten, Map<String, Object> diagnostics, List<String> notes) {}

  private final Call call;
  private final String property;

  private Write(Call call) {
    this.call = call;
    property = call.configuration().get("writeProperty", String.class, "text").orElse("");
    if (property.isBlank()) {
      throw new MinSumException("Give the name of the property to write as writeProperty.");
    }
    // A query that both projects and writes may well name the property, in order to return it.
    QueryText projecting = call.projection().query();
    if (projecting.namesProperty(property)
        && !projecting.text().equals(call.caller().query().text())) {
      throw new MinSumException(
          "Writing to %s would overwrite a property that the projection reads. Choose another name."
              .formatted(show(property)));
    }
  }

  public static Write toNodes(Call call) {
    return new Write(call);
  }

  public static Write toRelationships(Call call) {
    call.requireRelationships();
    return new Write(call);
  }

  public Stream<NodesWritten> nodes(Answer answer, String nodesPath, String valuesPath) {
    Column nodes = answer.column(nodesPath);
    long count = set(row -> call.node(nodes.id(row)), answer.column(valuesPath));
    return Stream.of(new NodesWritten(count, Stats.diagnostics(answer), call.notes()));
  }

  /** The values are in edge order. */
  public Stream<RelationshipsWritten> relationships(Answer answer, String valuesPath) {
    return relationships(answer, LongUnaryOperator.identity(), valuesPath);
  }

  public Stream<RelationshipsWritten> relationships(
      Answer answer, LongUnaryOperator edgeOfRow, String valuesPath) {
    long count =
        set(row -> call.relationship(edgeOfRow.applyAsLong(row)), answer.column(valuesPath));
    return Stream.of(new RelationshipsWritten(count, Stats.diagnostics(answer), call.notes()));
  }

  private long set(LongFunction<Entity> element, Column values) {
    for (long row = 0; row < values.size(); row++) {
      double value = values.number(row);
      if (Double.isNaN(value)) { // There is no value, so none from an earlier write may stay.
        element.apply(row).removeProperty(property);
      } else {
        element.apply(row).setProperty(property, value);
      }
    }
    // Each element is locked by now, so none can be deleted between this check and the commit.
    call.projection().checkIds();
    return values.size();
  }
}
