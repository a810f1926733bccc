package io.minsum.neo4j.procedures;

import io.minsum.neo4j.MinSumException;
import io.minsum.neo4j.call.Answer;
import io.minsum.neo4j.call.Arguments;
import io.minsum.neo4j.call.Call;
import io.minsum.neo4j.call.Keys;
import io.minsum.neo4j.call.Stats;
import io.minsum.neo4j.catalog.Caller;
import io.minsum.neo4j.catalog.Configuration;
import io.minsum.neo4j.compact.Column;
import io.minsum.v1.MinSumServiceGrpc;
import io.minsum.v1.SolveResistanceRequest;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.neo4j.graphdb.Node;
import org.neo4j.procedure.Context;
import org.neo4j.procedure.Description;
import org.neo4j.procedure.Mode;
import org.neo4j.procedure.Name;
import org.neo4j.procedure.Procedure;

/** minsum.resistance: the effective resistance between pairs of nodes. */
public final class Resistance {
  private static final Keys KEYS = Keys.SOLVER.and("source", "target", "pairs", "among");
  private static final String RESISTANCES = "chunk.resistances";

  @Context public Caller caller;

  public record Row(Node source, Node target, double resistance, List<String> notes) {}

  @Procedure(name = "minsum.resistance.stream", mode = Mode.READ)
  @Description("The effective resistance from source to target, of pairs, or among nodes.")
  public Stream<Row> stream(
      @Name("graphName") String graphName,
      @Name(value = "configuration", defaultValue = "{}") Map<String, Object> configuration) {
    Call call = new Call(caller, graphName, configuration, KEYS);
    Answer answer = solve(call);
    Column sources = answer.column("chunk.sources");
    Column targets = answer.column("chunk.targets");
    Column resistances = answer.column(RESISTANCES);
    return Answer.rows(
        resistances,
        row ->
            new Row(
                call.node(sources.id(row)),
                call.node(targets.id(row)),
                resistances.number(row),
                call.notes()));
  }

  @Procedure(name = "minsum.resistance.stats", mode = Mode.READ)
  @Description("The range of those resistances, and the solver's diagnostics.")
  public Stream<Stats> stats(
      @Name("graphName") String graphName,
      @Name(value = "configuration", defaultValue = "{}") Map<String, Object> configuration) {
    Call call = new Call(caller, graphName, configuration, KEYS);
    return Stats.of(call, solve(call), RESISTANCES);
  }

  private static Answer solve(Call call) {
    Configuration configuration = call.configuration();
    Arguments arguments = call.arguments();
    configuration.allowOneOf("source", "pairs", "among");
    configuration.allowOneOf("target", "pairs", "among");
    var request =
        SolveResistanceRequest.newBuilder()
            .setGraph(call.graph())
            .setOptions(arguments.solverOptions());
    if (configuration.has("pairs")) {
      request.setPairs(arguments.pairs("pairs"));
    } else if (configuration.has("among")) {
      request.setAmong(arguments.nodes("among"));
    } else if (configuration.has("source") || configuration.has("target")) {
      request
          .getAmongBuilder()
          .addIntegers(arguments.node("source"))
          .addIntegers(arguments.node("target"));
    } else {
      throw new MinSumException("Give source and target, pairs, or among.");
    }
    return call.ask(MinSumServiceGrpc.getSolveResistanceMethod(), request.build());
  }
}
