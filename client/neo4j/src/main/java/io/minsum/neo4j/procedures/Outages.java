package io.minsum.neo4j.procedures;

import io.minsum.neo4j.MinSumException;
import io.minsum.neo4j.call.Answer;
import io.minsum.neo4j.call.Arguments;
import io.minsum.neo4j.call.Call;
import io.minsum.neo4j.call.Keys;
import io.minsum.neo4j.call.Stats;
import io.minsum.neo4j.call.Write;
import io.minsum.neo4j.catalog.Caller;
import io.minsum.neo4j.catalog.Configuration;
import io.minsum.neo4j.catalog.Elements;
import io.minsum.v1.EdgeValues;
import io.minsum.v1.MinSumServiceGrpc;
import io.minsum.v1.OutagesRequest;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.neo4j.graphdb.Node;
import org.neo4j.graphdb.Relationship;
import org.neo4j.procedure.Context;
import org.neo4j.procedure.Description;
import org.neo4j.procedure.Mode;
import org.neo4j.procedure.Name;
import org.neo4j.procedure.Procedure;

/** minsum.outages: the most loaded edge after the loss of each edge. */
public final class Outages {
  private static final Keys KEYS =
      Keys.CIRCUIT.and(Keys.SOLVER).and("pairs", "limitProperty", "workLimit");
  private static final String EDGES = "chunk.edges";
  private static final String LOADINGS = "chunk.loadings";

  @Context public Caller caller;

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

  @Procedure(name = "minsum.outages.stream", mode = Mode.READ)
  @Description("For each relationship that is lost, the one that is then most loaded.")
  public Stream<Row> stream(
      @Name("graphName") String graphName,
      @Name(value = "configuration", defaultValue = "{}") Map<String, Object> configuration) {
    Call call = new Call(caller, graphName, configuration, KEYS);
    Answer answer = solve(call);
    return Answer.rows(answer.column(EDGES), row -> row(call, answer, row));
  }

  @Procedure(name = "minsum.outages.stats", mode = Mode.READ)
  @Description("The range of the worst loadings, and the diagnostics.")
  public Stream<Stats> stats(
      @Name("graphName") String graphName,
      @Name(value = "configuration", defaultValue = "{}") Map<String, Object> configuration) {
    Call call = new Call(caller, graphName, configuration, KEYS);
    return Stats.of(call, solve(call), LOADINGS);
  }

  @Procedure(name = "minsum.outages.write", mode = Mode.WRITE)
  @Description("Writes to each relationship's writeProperty the worst loading after its loss.")
  public Stream<Write.RelationshipsWritten> write(
      @Name("graphName") String graphName,
      @Name(value = "configuration", defaultValue = "{}") Map<String, Object> configuration) {
    Call call = new Call(caller, graphName, configuration, KEYS.and(Write.KEYS));
    Write write = Write.toRelationships(call);
    Answer answer = solve(call);
    return write.relationships(answer, answer.column(EDGES)::id, LOADINGS);
  }

  private static Row row(Call call, Answer answer, long row) {
    long worst = answer.column("chunk.worst_edges").id(row);
    boolean flows = worst >= 0;
    return new Row(
        call.node(answer.column("chunk.sources").id(row)),
        call.node(answer.column("chunk.targets").id(row)),
        call.relationship(answer.column(EDGES).id(row)),
        answer.column("chunk.flows").number(row),
        answer.column("chunk.disconnects").id(row) != 0,
        flows ? call.node(answer.column("chunk.worst_sources").id(row)) : null,
        flows ? call.node(answer.column("chunk.worst_targets").id(row)) : null,
        flows ? call.relationship(worst) : null,
        flows ? answer.column("chunk.worst_flows").number(row) : null,
        flows ? answer.column(LOADINGS).number(row) : null,
        answer.column("chunk.in_doubt").id(row) != 0,
        call.notes());
  }

  private static Answer solve(Call call) {
    Configuration configuration = call.configuration();
    Arguments arguments = call.arguments();
    var request =
        OutagesRequest.newBuilder()
            .setGraph(call.graph())
            .setCircuit(arguments.circuit())
            .setOptions(arguments.solverOptions());
    configuration.number("workLimit").ifPresent(request::setWorkLimit);
    configuration
        .get("limitProperty", String.class, "text")
        .ifPresent(property -> request.setLimits(limits(call, property)));
    if (configuration.has("pairs")) {
      request.setEdges(arguments.pairs("pairs"));
    }
    return call.ask(MinSumServiceGrpc.getOutagesMethod(), request.build());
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
