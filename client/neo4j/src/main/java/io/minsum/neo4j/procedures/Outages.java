package io.minsum.neo4j.procedures;

import static io.minsum.neo4j.call.Parameter.CIRCUIT;
import static io.minsum.neo4j.call.Parameter.SOLVER;
import static io.minsum.neo4j.call.Parameter.all;
import static io.minsum.neo4j.call.Parameter.custom;
import static io.minsum.neo4j.call.Parameter.key;

import com.google.protobuf.Message;
import io.minsum.neo4j.MinSumException;
import io.minsum.neo4j.call.Call;
import io.minsum.neo4j.call.Cells;
import io.minsum.neo4j.call.Parameter;
import io.minsum.neo4j.call.Question;
import io.minsum.neo4j.call.Stats;
import io.minsum.neo4j.call.Write;
import io.minsum.neo4j.catalog.Configuration;
import io.minsum.neo4j.catalog.Elements;
import io.minsum.v1.EdgeValues;
import io.minsum.v1.MinSumServiceGrpc;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.neo4j.graphdb.Node;
import org.neo4j.graphdb.Relationship;
import org.neo4j.procedure.Description;
import org.neo4j.procedure.Mode;
import org.neo4j.procedure.Name;
import org.neo4j.procedure.Procedure;

/** minsum.outages: the most loaded edge after the loss of each edge. */
public final class Outages extends Procedures {
  /** The worst edge and its figures are null if the loss leaves the current nowhere to go. */
  public record Row(
      Node source,
      Node target,
      Relationship relationship,
      double flow,
      boolean disconnects,
      Node worstSource,
      Node worstTarget,
      Relationship worstRelationship,
      Double worstFlow,
      Double loading,
      boolean inDoubt,
      List<String> notes) {}

  private static final Question<Row> QUESTION =
      new Question<>(
          MinSumServiceGrpc.getOutagesMethod(),
          all(CIRCUIT, SOLVER, key("pairs", "edges"), custom(Outages::setLimits, "limitProperty")),
          "chunk",
          "loadings",
          Outages::row);

  @Procedure(name = "minsum.outages.stream", mode = Mode.READ)
  @Description("For each relationship that is lost, the one that is then most loaded.")
  public Stream<Row> stream(
      @Name("graphName") String graphName,
      @Name(value = "configuration", defaultValue = "{}") Map<String, Object> configuration) {
    return QUESTION.stream(caller, graphName, configuration);
  }

  @Procedure(name = "minsum.outages.stats", mode = Mode.READ)
  @Description("The range of the worst loadings, and the diagnostics.")
  public Stream<Stats> stats(
      @Name("graphName") String graphName,
      @Name(value = "configuration", defaultValue = "{}") Map<String, Object> configuration) {
    return QUESTION.stats(caller, graphName, configuration);
  }

  @Procedure(name = "minsum.outages.write", mode = Mode.WRITE)
  @Description("Writes to each relationship's writeProperty the worst loading after its loss.")
  public Stream<Write.Relationships> write(
      @Name("graphName") String graphName,
      @Name(value = "configuration", defaultValue = "{}") Map<String, Object> configuration) {
    return QUESTION.writeRelationships(caller, graphName, configuration);
  }

  private static Row row(Cells cells) {
    long worst = cells.integer("worst_edges");
    boolean flows = worst >= 0;
    return new Row(
        cells.node("sources"),
        cells.node("targets"),
        cells.relationship(),
        cells.number("flows"),
        cells.flag("disconnects"),
        flows ? cells.node("worst_sources") : null,
        flows ? cells.node("worst_targets") : null,
        flows ? cells.call().relationship(worst) : null,
        flows ? cells.number("worst_flows") : null,
        flows ? cells.number("loadings") : null,
        cells.flag("in_doubt"),
        cells.notes());
  }

  private static void setLimits(Call call, Message.Builder request) {
    call.configuration()
        .get("limitProperty", String.class, "text")
        .ifPresent(property -> Parameter.set(request, "limits", limits(call, property)));
  }

  /** A relationship without the property is not watched. */
  private static EdgeValues limits(Call call, String property) {
    EdgeValues.Builder limits = EdgeValues.newBuilder();
    long edges = call.requireRelationships();
    long unlimited = 0;
    for (long edge = 0; edge < edges; edge++) {
      Relationship relationship = call.relationship(edge);
      Object limit = relationship.getProperty(property, null);
      if (limit == null) {
        unlimited++;
        limits.addValues(Double.POSITIVE_INFINITY);
      } else if (limit instanceof Number number && number.doubleValue() > 0) {
        limits.addValues(number.doubleValue());
      } else {
        throw Configuration.mismatch(
            limit, "The limit of " + Elements.show(relationship), "a positive number");
      }
    }
    if (unlimited == edges) {
      throw new MinSumException(
          "No projected relationship has the property " + Elements.show(property) + ".");
    }
    if (unlimited > 0) {
      call.addNote(
          "%s of the relationships have no %s, and were not watched."
              .formatted(unlimited, Elements.show(property)));
    }
    return limits.build();
  }
}
