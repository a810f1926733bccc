package io.minsum.neo4j.procedures;

import static io.minsum.neo4j.call.Parameter.SOLVER;
import static io.minsum.neo4j.call.Parameter.all;
import static io.minsum.neo4j.call.Parameter.atLeastOneOf;
import static io.minsum.neo4j.call.Parameter.atMostOneOf;
import static io.minsum.neo4j.call.Parameter.custom;
import static io.minsum.neo4j.call.Parameter.key;

import com.google.protobuf.Message;
import io.minsum.neo4j.call.Call;
import io.minsum.neo4j.call.Parameter;
import io.minsum.neo4j.call.Question;
import io.minsum.neo4j.call.Stats;
import io.minsum.v1.MinSumServiceGrpc;
import io.minsum.v1.NodeIds;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.neo4j.graphdb.Node;
import org.neo4j.procedure.Description;
import org.neo4j.procedure.Mode;
import org.neo4j.procedure.Name;
import org.neo4j.procedure.Procedure;

/** minsum.resistance: the effective resistance between pairs of nodes. */
public final class Resistance extends Procedures {
  public record Row(Node source, Node target, double resistance, List<String> notes) {}

  private static final Question<Row> QUESTION =
      new Question<>(
          MinSumServiceGrpc.getSolveResistanceMethod(),
          all(
              atMostOneOf("source", "pairs", "among"),
              atMostOneOf("target", "pairs", "among"),
              atLeastOneOf(
                  List.of("source", "target", "pairs", "among"),
                  "Give source and target, pairs, or among."),
              key("pairs", "pairs"),
              key("among", "among"),
              custom(Resistance::onePair, "source", "target"),
              SOLVER),
          "chunk",
          "resistances",
          cells ->
              new Row(
                  cells.node("sources"),
                  cells.node("targets"),
                  cells.number("resistances"),
                  cells.notes()));

  @Procedure(name = "minsum.resistance.stream", mode = Mode.READ)
  @Description("The effective resistance from source to target, of pairs, or among nodes.")
  public Stream<Row> stream(
      @Name("graphName") String graphName,
      @Name(value = "configuration", defaultValue = "{}") Map<String, Object> configuration) {
    return QUESTION.stream(caller, graphName, configuration);
  }

  @Procedure(name = "minsum.resistance.stats", mode = Mode.READ)
  @Description("The range of those resistances, and the solver's diagnostics.")
  public Stream<Stats> stats(
      @Name("graphName") String graphName,
      @Name(value = "configuration", defaultValue = "{}") Map<String, Object> configuration) {
    return QUESTION.stats(caller, graphName, configuration);
  }

  private static void onePair(Call call, Message.Builder request) {
    if (call.configuration().has("source") || call.configuration().has("target")) {
      List<Long> ends = List.of(call.arguments().node("source"), call.arguments().node("target"));
      Parameter.set(request, "among", NodeIds.newBuilder().addAllIntegers(ends).build());
    }
  }
}
