package io.minsum.neo4j.procedures;

import io.minsum.neo4j.MinSumException;
import io.minsum.neo4j.call.Answer;
import io.minsum.neo4j.call.Call;
import io.minsum.neo4j.call.Keys;
import io.minsum.neo4j.call.Stats;
import io.minsum.neo4j.catalog.Caller;
import io.minsum.neo4j.catalog.Configuration;
import io.minsum.v1.MinSumServiceGrpc;
import io.minsum.v1.WalkSummary;
import io.minsum.v1.WalkTVRequest;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.neo4j.procedure.Context;
import org.neo4j.procedure.Description;
import org.neo4j.procedure.Mode;
import org.neo4j.procedure.Name;
import org.neo4j.procedure.Procedure;

/** minsum.walkTV: the distances between non-backtracking walks that start at neighbours. */
public final class WalkTV {
  private static final Keys KEYS =
      Keys.of("steps", "allEdges", "pairs", "samples", "seed", "targetDistance");
  private static final String GAMMA = "chunk.gamma.distances";

  @Context public Caller caller;

  /** Unless exact, only some edges were measured, and the distances are lower bounds. */
  public record Row(
      long step,
      double gamma,
      double gammaAve,
      double gammaFlow,
      double gammaFlowAve,
      boolean exact,
      List<String> notes) {}

  @Procedure(name = "minsum.walkTV.stream", mode = Mode.READ)
  @Description("The four total-variation distances after each step.")
  public Stream<Row> stream(
      @Name("graphName") String graphName,
      @Name(value = "configuration", defaultValue = "{}") Map<String, Object> configuration) {
    Call call = new Call(caller, graphName, configuration, KEYS);
    Answer answer = walk(call);
    boolean exact = ((WalkSummary) answer.summary().orElseThrow()).getExact();
    return Answer.rows(
        answer.column(GAMMA),
        row ->
            new Row(
                row + 1,
                answer.column(GAMMA).number(row),
                answer.column("chunk.gamma_ave.distances").number(row),
                answer.column("chunk.gamma_flow.distances").number(row),
                answer.column("chunk.gamma_flow_ave.distances").number(row),
                exact,
                call.notes()));
  }

  @Procedure(name = "minsum.walkTV.stats", mode = Mode.READ)
  @Description("The range of gamma, and as diagnostics the fitted decay of each curve.")
  public Stream<Stats> stats(
      @Name("graphName") String graphName,
      @Name(value = "configuration", defaultValue = "{}") Map<String, Object> configuration) {
    Call call = new Call(caller, graphName, configuration, KEYS);
    return Stats.of(call, walk(call), GAMMA);
  }

  private static Answer walk(Call call) {
    Configuration configuration = call.configuration();
    configuration.allowOneOf("allEdges", "pairs", "samples");
    int steps =
        configuration
            .count("steps")
            .orElseThrow(() -> new MinSumException("Give the number of steps to walk as steps."));
    var request = WalkTVRequest.newBuilder().setGraph(call.graph()).setSteps(steps);
    configuration.flag("allEdges").ifPresent(request::setAllEdges);
    configuration.count("samples").ifPresent(request::setSample);
    configuration.whole("seed", Long.MAX_VALUE).ifPresent(request::setSeed);
    configuration.number("targetDistance").ifPresent(request::setTarget);
    if (configuration.has("pairs")) {
      request.setEdges(call.arguments().pairs("pairs"));
    }
    return call.ask(MinSumServiceGrpc.getWalkTVMethod(), request.build());
  }
}
