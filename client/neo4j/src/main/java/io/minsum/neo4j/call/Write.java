package io.minsum.neo4j.call;

import static io.minsum.neo4j.catalog.Elements.show;

import io.minsum.neo4j.MinSumException;
import io.minsum.neo4j.catalog.QueryText;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import java.util.stream.Stream;
import org.neo4j.graphdb.Entity;

/**
 * Sets one property from an answer, in the caller's transaction. Make it before asking the service,
 * so that a mistake in the configuration is found before a long solve.
 */
public final class Write {
  public record Nodes(
      long nodePropertiesWritten, Map<String, Object> diagnostics, List<String> notes) {}

  public record Relationships(
      long relationshipPropertiesWritten, Map<String, Object> diagnostics, List<String> notes) {}

  private final Call call;
  private final String property;

  Write(Call call) {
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

  /** Sets the property of each row's element from a column, and returns the number of rows. */
  long set(Stream<Cells> rows, Function<Cells, Entity> element, String column) {
    long count = 0;
    for (Iterator<Cells> remaining = rows.iterator(); remaining.hasNext(); count++) {
      Cells cells = remaining.next();
      double value = cells.number(column);
      if (Double.isNaN(value)) { // There is no value, so none from an earlier write may stay.
        element.apply(cells).removeProperty(property);
      } else {
        element.apply(cells).setProperty(property, value);
      }
    }
    // Each element is locked by now, so none can be deleted between this check and the commit.
    call.projection().checkIds();
    return count;
  }
}
