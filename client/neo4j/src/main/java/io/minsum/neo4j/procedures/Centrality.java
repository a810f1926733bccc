package io.minsum.neo4j.procedures;

import io.minsum.neo4j.call.Answer;
import io.minsum.neo4j.call.Arguments;
import io.minsum.neo4j.call.Call;
import io.minsum.neo4j.call.Keys;
import io.minsum.neo4j.call.Stats;
import io.minsum.neo4j.call.Write;
import io.minsum.neo4j.catalog.Caller;
import io.minsum.neo4j.compact.Column;
import io.minsum.v1.CentralityRequest;
import io.minsum.v1.Measure;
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

/** minsum.closeness and minsum.betweenness: the current-flow centralities of nodes. */
public final class Centrality {
  static final String SCORES = "chunk.scores";
  private static final String NODES = "chunk.nodes";

  @Context public Caller caller;

  public record Row(Node node, double score, double standardError, List<String> notes) {}

  @Procedure(name = "minsum.closeness.stream", mode = Mode.READ)
  @Description("The current-flow closeness of each node.")
  public Stream<Row> streamCloseness(
      @Name("graphName") String graphName,
      @Name(value = "configuration", defaultValue = "{}") Map<String, Object> configuration) {
    return stream(graphName, configuration, Measure.MEASURE_CLOSENESS);
  }

  @Procedure(name = "minsum.closeness.stats", mode = Mode.READ)
  @Description("The range of the nodes' closeness, and the diagnostics.")
  public Stream<Stats> statsCloseness(
      @Name("graphName") String graphName,
      @Name(value = "configuration", defaultValue = "{}") Map<String, Object> configuration) {
    return stats(graphName, configuration, Measure.MEASURE_CLOSENESS);
  }

  @Procedure(name = "minsum.closeness.write", mode = Mode.WRITE)
  @Description("Writes each node's closeness to writeProperty.")
  public Stream<Write.NodesWritten> writeCloseness(
      @Name("graphName") String graphName,
      @Name(value = "configuration", defaultValue = "{}") Map<String, Object> configuration) {
    return write(graphName, configuration, Measure.MEASURE_CLOSENESS);
  }

  @Procedure(name = "minsum.betweenness.stream", mode = Mode.READ)
  @Description("The current-flow betweenness of each node.")
  public Stream<Row> streamBetweenness(
      @Name("graphName") String graphName,
      @Name(value = "configuration", defaultValue = "{}") Map<String, Object> configuration) {
    return stream(graphName, configuration, Measure.MEASURE_BETWEENNESS);
  }

  @Procedure(name = "minsum.betweenness.stats", mode = Mode.READ)
  @Description("The range of the nodes' betweenness, and the diagnostics.")
  public Stream<Stats> statsBetweenness(
      @Name("graphName") String graphName,
      @Name(value = "configuration", defaultValue = "{}") Map<String, Object> configuration) {
    return stats(graphName, configuration, Measure.MEASURE_BETWEENNESS);
  }

  @Procedure(name = "minsum.betweenness.write", mode = Mode.WRITE)
  @Description("Writes each node's betweenness to writeProperty.")
  public Stream<Write.NodesWritten> writeBetweenness(
      @Name("graphName") String graphName,
      @Name(value = "configuration", defaultValue = "{}") Map<String, Object> configuration) {
    return write(graphName, configuration, Measure.MEASURE_BETWEENNESS);
  }

  private Stream<Row> stream(String graphName, Map<String, Object> configuration, Measure measure) {
    Call call = new Call(caller, graphName, configuration, Keys.ESTIMATED);
    Answer answer = score(call, measure);
    Column nodes = answer.column(NODES);
    Column scores = answer.column(SCORES);
    return Answer.rows(
        nodes,
        row ->
            new Row(
                call.node(nodes.id(row)),
                scores.number(row),
                answer.standardError(row),
                call.notes()));
  }

  private Stream<Stats> stats(
      String graphName, Map<String, Object> configuration, Measure measure) {
    Call call = new Call(caller, graphName, configuration, Keys.ESTIMATED);
    return Stats.of(call, score(call, measure), SCORES);
  }

  private Stream<Write.NodesWritten> write(
      String graphName, Map<String, Object> configuration, Measure measure) {
    Call call = new Call(caller, graphName, configuration, Keys.ESTIMATED.and(Write.KEYS));
    return Write.toNodes(call).nodes(score(call, measure), NODES, SCORES);
  }

  static Answer score(Call call, Measure measure) {
    Arguments arguments = call.arguments();
    var request =
        CentralityRequest.newBuilder()
            .setGraph(call.graph())
            .setMeasure(measure)
            .setSampling(arguments.sampling())
            .setOptions(arguments.solverOptions());
    call.configuration().number("workLimit").ifPresent(request::setWorkLimit);
    return call.ask(MinSumServiceGrpc.getCentralityMethod(), request.build());
  }
}
