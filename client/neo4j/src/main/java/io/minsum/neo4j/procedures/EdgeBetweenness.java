package io.minsum.neo4j.procedures;

import io.minsum.neo4j.call.Answer;
import io.minsum.neo4j.call.Call;
import io.minsum.neo4j.call.Keys;
import io.minsum.neo4j.call.Stats;
import io.minsum.neo4j.call.Write;
import io.minsum.neo4j.catalog.Caller;
import io.minsum.neo4j.compact.Column;
import io.minsum.v1.Measure;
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

/** minsum.edgeBetweenness: the current along each edge, over all pairs of nodes. */
public final class EdgeBetweenness {
  @Context public Caller caller;

  public record Row(
      Node source,
      Node target,
      Relationship relationship,
      double score,
      double standardError,
      List<String> notes) {}

  @Procedure(name = "minsum.edgeBetweenness.stream", mode = Mode.READ)
  @Description("The current-flow betweenness of each relationship.")
  public Stream<Row> stream(
      @Name("graphName") String graphName,
      @Name(value = "configuration", defaultValue = "{}") Map<String, Object> configuration) {
    Call call = new Call(caller, graphName, configuration, Keys.ESTIMATED);
    Answer answer = score(call);
    Column values = answer.column(Centrality.SCORES);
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

  @Procedure(name = "minsum.edgeBetweenness.stats", mode = Mode.READ)
  @Description("The range of the relationships' current-flow betweenness, and the diagnostics.")
  public Stream<Stats> stats(
      @Name("graphName") String graphName,
      @Name(value = "configuration", defaultValue = "{}") Map<String, Object> configuration) {
    Call call = new Call(caller, graphName, configuration, Keys.ESTIMATED);
    return Stats.of(call, score(call), Centrality.SCORES);
  }

  @Procedure(name = "minsum.edgeBetweenness.write", mode = Mode.WRITE)
  @Description("Writes each relationship's current-flow betweenness to writeProperty.")
  public Stream<Write.RelationshipsWritten> write(
      @Name("graphName") String graphName,
      @Name(value = "configuration", defaultValue = "{}") Map<String, Object> configuration) {
    Call call = new Call(caller, graphName, configuration, Keys.ESTIMATED.and(Write.KEYS));
    return Write.toRelationships(call).relationships(score(call), Centrality.SCORES);
  }

  private static Answer score(Call call) {
    return Centrality.score(call, Measure.MEASURE_EDGE_BETWEENNESS);
  }
}
