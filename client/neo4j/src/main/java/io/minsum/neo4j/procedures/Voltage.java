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
import io.minsum.v1.SolveVoltageRequest;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.neo4j.graphdb.Node;
import org.neo4j.procedure.Context;
import org.neo4j.procedure.Description;
import org.neo4j.procedure.Mode;
import org.neo4j.procedure.Name;
import org.neo4j.procedure.Procedure;

/** minsum.voltage: the voltage of each node. */
public final class Voltage {
  private static final Keys KEYS = Keys.CIRCUIT.and(Keys.SOLVER).and("nodes");
  private static final String NODES = "chunk.nodes";
  private static final String VOLTAGES = "chunk.voltages";

  @Context public Caller caller;

  public record Row(Node node, double voltage, List<String> notes) {}

  @Procedure(name = "minsum.voltage.stream", mode = Mode.READ)
  @Description("The voltage of each node.")
  public Stream<Row> stream(
      @Name("graphName") String graphName,
      @Name(value = "configuration", defaultValue = "{}") Map<String, Object> configuration) {
    Call call = new Call(caller, graphName, configuration, KEYS);
    Answer answer = solve(call);
    Column nodes = answer.column(NODES);
    Column voltages = answer.column(VOLTAGES);
    return Answer.rows(
        nodes, row -> new Row(call.node(nodes.id(row)), voltages.number(row), call.notes()));
  }

  @Procedure(name = "minsum.voltage.stats", mode = Mode.READ)
  @Description("The range of the voltages, and the solver's diagnostics.")
  public Stream<Stats> stats(
      @Name("graphName") String graphName,
      @Name(value = "configuration", defaultValue = "{}") Map<String, Object> configuration) {
    Call call = new Call(caller, graphName, configuration, KEYS);
    return Stats.of(call, solve(call), VOLTAGES);
  }

  @Procedure(name = "minsum.voltage.write", mode = Mode.WRITE)
  @Description("Writes each node's voltage to writeProperty.")
  public Stream<Write.NodesWritten> write(
      @Name("graphName") String graphName,
      @Name(value = "configuration", defaultValue = "{}") Map<String, Object> configuration) {
    Call call = new Call(caller, graphName, configuration, KEYS.and(Write.KEYS));
    return Write.toNodes(call).nodes(solve(call), NODES, VOLTAGES);
  }

  private static Answer solve(Call call) {
    Arguments arguments = call.arguments();
    var request =
        SolveVoltageRequest.newBuilder()
            .setGraph(call.graph())
            .setCircuit(arguments.circuit())
            .setOptions(arguments.solverOptions());
    if (call.configuration().has("nodes")) {
      request.setNodes(arguments.nodes("nodes"));
    }
    return call.ask(MinSumServiceGrpc.getSolveVoltageMethod(), request.build());
  }
}
