package io.minsum.neo4j.procedures;

import static io.minsum.neo4j.call.Parameter.all;
import static io.minsum.neo4j.call.Parameter.atLeastOneOf;
import static io.minsum.neo4j.call.Parameter.atMostOneOf;
import static io.minsum.neo4j.call.Parameter.key;

import io.minsum.neo4j.call.Question;
import io.minsum.neo4j.call.Stats;
import io.minsum.v1.MinSumServiceGrpc;
import io.minsum.v1.WalkSummary;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.neo4j.procedure.Description;
import org.neo4j.procedure.Mode;
import org.neo4j.procedure.Name;
import org.neo4j.procedure.Procedure;

/** minsum.walkTV: the distances between non-backtracking walks that start at neighbours. */
public final class WalkTV extends Procedures {
  /** Unless exact, only some edges were measured, and the distances are lower bounds. */
  public record Row(
      long step,
      double gamma,
      double gammaAve,
      double gammaFlow,
      double gammaFlowAve,
      boolean exact,
      List<String> notes) {}

  private static final Question<Row> QUESTION =
      new Question<>(
          MinSumServiceGrpc.getWalkTVMethod(),
          all(
              atMostOneOf("allEdges", "pairs", "samples"),
              atLeastOneOf(List.of("steps"), "Give the number of steps to walk as steps."),
              key("steps", "steps"),
              key("allEdges", "all_edges"),
              key("pairs", "edges"),
              key("samples", "sample"),
              key("seed", "seed"),
              key("targetDistance", "target")),
          "chunk",
          "gamma.distances",
          cells ->
              new Row(
                  cells.index() + 1,
                  cells.number("gamma.distances"),
                  cells.number("gamma_ave.distances"),
                  cells.number("gamma_flow.distances"),
                  cells.number("gamma_flow_ave.distances"),
                  ((WalkSummary) cells.answer().summary().orElseThrow()).getExact(),
                  cells.notes()));

  @Procedure(name = "minsum.walkTV.stream", mode = Mode.READ)
  @Description("The four total-variation distances after each step.")
  public Stream<Row> stream(
      @Name("graphName") String graphName,
      @Name(value = "configuration", defaultValue = "{}") Map<String, Object> configuration) {
    return QUESTION.stream(caller, graphName, configuration);
  }

  @Procedure(name = "minsum.walkTV.stats", mode = Mode.READ)
  @Description("The range of gamma, and as diagnostics the fitted decay of each curve.")
  public Stream<Stats> stats(
      @Name("graphName") String graphName,
      @Name(value = "configuration", defaultValue = "{}") Map<String, Object> configuration) {
    return QUESTION.stats(caller, graphName, configuration);
  }
}
