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
import io.minsum.neo4j.compact.Column;
import io.minsum.v1.CurrentMapRequest;
import io.minsum.v1.MinSumServiceGrpc;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.neo4j.graphdb.Node;
import org.neo4j.procedure.Context;
import org.neo4j.procedure.Description;
import org.neo4j.procedure.Mode;
import org.neo4j.procedure.Name;
import org.neo4j.procedure.Procedure;

/** minsum.currentMap: the current through each node when each focal pair passes 1 A. */
public final class CurrentMap {
  static final Keys KEYS = Keys.SOLVER.and("pairs", "among", "workLimit");
  private static final String NODES = "nodes.nodes";
  private static final String CURRENTS = "nodes.currents";

  @Context public Caller caller;

  public record Row(Node node, double current, double peak, List<String> notes) {}

  @Procedure(name = "minsum.currentMap.stream", mode = Mode.READ)
  @Description("Each node's current, summed over the focal pairs, and its peak for any one pair.")
  public Stream<Row> stream(
      @Name("graphName") String graphName,
      @Name(value = "configuration", defaultValue = "{}") Map<String, Object> configuration) {
    Call call = new Call(caller, graphName, configuration, KEYS);
    Answer answer = solve(call);
    Column nodes = answer.column(NODES);
    Column currents = answer.column(CURRENTS);
    Column peak = answer.column("nodes.peak");
    return Answer.rows(
        nodes,
        row ->
            new Row(
                call.node(nodes.id(row)), currents.number(row), peak.number(row), call.notes()));
  }

  @Procedure(name = "minsum.currentMap.stats", mode = Mode.READ)
  @Description("The range of the nodes' summed currents, and the diagnostics.")
  public Stream<Stats> stats(
      @Name("graphName") String graphName,
      @Name(value = "configuration", defaultValue = "{}") Map<String, Object> configuration) {
    Call call = new Call(caller, graphName, configuration, KEYS);
    return Stats.of(call, solve(call), CURRENTS);
  }

  @Procedure(name = "minsum.currentMap.write", mode = Mode.WRITE)
  @Description("Writes each node's summed current to writeProperty.")
  public Stream<Write.NodesWritten> write(
      @Name("graphName") String graphName,
      @Name(value = "configuration", defaultValue = "{}") Map<String, Object> configuration) {
    Call call = new Call(caller, graphName, configuration, KEYS.and(Write.KEYS));
    return Write.toNodes(call).nodes(solve(call), NODES, CURRENTS);
  }

  private static Answer solve(Call call) {
    return call.ask(
        MinSumServiceGrpc.getCurrentMapMethod(), request(call).setOmitEdges(true).build());
  }

  static CurrentMapRequest.Builder request(Call call) {
    Configuration configuration = call.configuration();
    Arguments arguments = call.arguments();
    configuration.allowOneOf("pairs", "among");
    var request =
        CurrentMapRequest.newBuilder().setGraph(call.graph()).setOptions(arguments.solverOptions());
    configuration.number("workLimit").ifPresent(request::setWorkLimit);
    if (configuration.has("pairs")) {
      return request.setPairs(arguments.pairs("pairs"));
    }
    if (configuration.has("among")) {
      return request.setAmong(arguments.nodes("among"));
    }
    throw new MinSumException("Give the focal nodes as pairs or as among.");
  }
}
