package io.minsum.neo4j.procedures;

import io.minsum.neo4j.call.Answer;
import io.minsum.neo4j.call.Arguments;
import io.minsum.neo4j.call.Call;
import io.minsum.neo4j.call.Keys;
import io.minsum.neo4j.call.Stats;
import io.minsum.neo4j.call.Write;
import io.minsum.neo4j.catalog.Caller;
import io.minsum.neo4j.compact.Column;
import io.minsum.v1.EdgeResistanceRequest;
import io.minsum.v1.MinSumServiceGrpc;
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

/** minsum.edgeResistance: the effective resistance between the two ends of each edge. */
public final class EdgeResistance {
  private static final String RESISTANCES = "chunk.resistances";

  @Context public Caller caller;

  public record Row(
      Node source,
      Node target,
      Relationship relationship,
      double resistance,
      double standardError,
      List<String> notes) {}

  @Procedure(name = "minsum.edgeResistance.stream", mode = Mode.READ)
  @Description("The effective resistance of each relationship.")
  public Stream<Row> stream(
      @Name("graphName") String graphName,
      @Name(value = "configuration", defaultValue = "{}") Map<String, Object> configuration) {
    Call call = new Call(caller, graphName, configuration, Keys.ESTIMATED);
    Answer answer = solve(call);
    Column values = answer.column(RESISTANCES);
    return call.edgeRows(
        answer,
        "chunk",
        (edge, source, target, relationship) ->
            new Row(
                source,
                target,
                relationship,
                values.number(edge),
                answer.standardError(edge),
                call.notes()));
  }

  @Procedure(name = "minsum.edgeResistance.stats", mode = Mode.READ)
  @Description("The range of the relationships' effective resistance, and the diagnostics.")
  public Stream<Stats> stats(
      @Name("graphName") String graphName,
      @Name(value = "configuration", defaultValue = "{}") Map<String, Object> configuration) {
    Call call = new Call(caller, graphName, configuration, Keys.ESTIMATED);
    return Stats.of(call, solve(call), RESISTANCES);
  }

  @Procedure(name = "minsum.edgeResistance.write", mode = Mode.WRITE)
  @Description("Writes each relationship's effective resistance to writeProperty.")
  public Stream<Write.RelationshipsWritten> write(
      @Name("graphName") String graphName,
      @Name(value = "configuration", defaultValue = "{}") Map<String, Object> configuration) {
    Call call = new Call(caller, graphName, configuration, Keys.ESTIMATED.and(Write.KEYS));
    return Write.toRelationships(call).relationships(solve(call), RESISTANCES);
  }

  private static Answer solve(Call call) {
    Arguments arguments = call.arguments();
    var request =
        EdgeResistanceRequest.newBuilder()
            .setGraph(call.graph())
            .setSampling(arguments.sampling())
            .setOptions(arguments.solverOptions());
    call.configuration().number("workLimit").ifPresent(request::setWorkLimit);
    return call.ask(MinSumServiceGrpc.getEdgeResistanceMethod(), request.build());
  }
}
