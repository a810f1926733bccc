package io.minsum.neo4j.procedures;

import io.minsum.neo4j.call.Answer;
import io.minsum.neo4j.call.Arguments;
import io.minsum.neo4j.call.Call;
import io.minsum.neo4j.call.Keys;
import io.minsum.neo4j.call.Stats;
import io.minsum.neo4j.call.Write;
import io.minsum.neo4j.catalog.Caller;
import io.minsum.neo4j.compact.Column;
import io.minsum.v1.MinSumServiceGrpc;
import io.minsum.v1.SolveFlowRequest;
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

/** minsum.flow: the current along each edge, positive from its source to its target. */
public final class Flow {
  private static final Keys KEYS = Keys.CIRCUIT.and(Keys.SOLVER);
  private static final String FLOWS = "chunk.flows";

  @Context public Caller caller;

  public record Row(
      Node source, Node target, Relationship relationship, double flow, List<String> notes) {}

  @Procedure(name = "minsum.flow.stream", mode = Mode.READ)
  @Description("The current along each relationship, positive in its direction.")
  public Stream<Row> stream(
      @Name("graphName") String graphName,
      @Name(value = "configuration", defaultValue = "{}") Map<String, Object> configuration) {
    Call call = new Call(caller, graphName, configuration, KEYS);
    Answer answer = solve(call, false);
    Column flows = answer.column(FLOWS);
    return call.edgeRows(
        answer,
        "chunk",
        (edge, source, target, relationship) ->
            new Row(source, target, relationship, flows.number(edge), call.notes()));
  }

  @Procedure(name = "minsum.flow.stats", mode = Mode.READ)
  @Description("The range of the flows, and the solver's diagnostics.")
  public Stream<Stats> stats(
      @Name("graphName") String graphName,
      @Name(value = "configuration", defaultValue = "{}") Map<String, Object> configuration) {
    Call call = new Call(caller, graphName, configuration, KEYS);
    return Stats.of(call, solve(call, true), FLOWS);
  }

  @Procedure(name = "minsum.flow.write", mode = Mode.WRITE)
  @Description("Writes each relationship's flow to writeProperty.")
  public Stream<Write.RelationshipsWritten> write(
      @Name("graphName") String graphName,
      @Name(value = "configuration", defaultValue = "{}") Map<String, Object> configuration) {
    Call call = new Call(caller, graphName, configuration, KEYS.and(Write.KEYS));
    return Write.toRelationships(call).relationships(solve(call, true), FLOWS);
  }

  private static Answer solve(Call call, boolean omitIds) {
    Arguments arguments = call.arguments();
    var request =
        SolveFlowRequest.newBuilder()
            .setGraph(call.graph())
            .setCircuit(arguments.circuit())
            .setOptions(arguments.solverOptions())
            .setOmitIds(omitIds);
    return call.ask(MinSumServiceGrpc.getSolveFlowMethod(), request.build());
  }
}
