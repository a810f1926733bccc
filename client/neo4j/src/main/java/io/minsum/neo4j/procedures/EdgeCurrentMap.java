package io.minsum.neo4j.procedures;

import io.minsum.neo4j.call.Answer;
import io.minsum.neo4j.call.Call;
import io.minsum.neo4j.call.Stats;
import io.minsum.neo4j.call.Write;
import io.minsum.neo4j.catalog.Caller;
import io.minsum.neo4j.compact.Column;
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

/** minsum.edgeCurrentMap: the absolute current along each edge, summed over focal pairs. */
public final class EdgeCurrentMap {
  private static final String CURRENTS = "edges.currents";

  @Context public Caller caller;

  public record Row(
      Node source, Node target, Relationship relationship, double current, List<String> notes) {}

  @Procedure(name = "minsum.edgeCurrentMap.stream", mode = Mode.READ)
  @Description("The summed current of each relationship.")
  public Stream<Row> stream(
      @Name("graphName") String graphName,
      @Name(value = "configuration", defaultValue = "{}") Map<String, Object> configuration) {
    Call call = new Call(caller, graphName, configuration, CurrentMap.KEYS);
    Answer answer = solve(call);
    Column values = answer.column(CURRENTS);
    return call.edgeRows(
        answer,
        "edges",
        (edge, source, target, relationship) ->
            new Row(source, target, relationship, values.number(edge), call.notes()));
  }

  @Procedure(name = "minsum.edgeCurrentMap.stats", mode = Mode.READ)
  @Description("The range of the relationships' summed current, and the diagnostics.")
  public Stream<Stats> stats(
      @Name("graphName") String graphName,
      @Name(value = "configuration", defaultValue = "{}") Map<String, Object> configuration) {
    Call call = new Call(caller, graphName, configuration, CurrentMap.KEYS);
    return Stats.of(call, solve(call), CURRENTS);
  }

  @Procedure(name = "minsum.edgeCurrentMap.write", mode = Mode.WRITE)
  @Description("Writes each relationship's summed current to writeProperty.")
  public Stream<Write.RelationshipsWritten> write(
      @Name("graphName") String graphName,
      @Name(value = "configuration", defaultValue = "{}") Map<String, Object> configuration) {
    Call call = new Call(caller, graphName, configuration, CurrentMap.KEYS.and(Write.KEYS));
    return Write.toRelationships(call).relationships(solve(call), CURRENTS);
  }

  private static Answer solve(Call call) {
    return call.ask(MinSumServiceGrpc.getCurrentMapMethod(), CurrentMap.request(call).build());
  }
}
