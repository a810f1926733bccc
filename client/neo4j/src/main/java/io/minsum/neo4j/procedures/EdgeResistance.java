package io.minsum.neo4j.procedures;

import static io.minsum.neo4j.call.Parameter.SAMPLING;
import static io.minsum.neo4j.call.Parameter.SOLVER;
import static io.minsum.neo4j.call.Parameter.all;

import io.minsum.neo4j.call.Question;
import io.minsum.neo4j.call.Stats;
import io.minsum.neo4j.call.Write;
import io.minsum.v1.MinSumServiceGrpc;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.neo4j.graphdb.Node;
import org.neo4j.graphdb.Relationship;
import org.neo4j.procedure.Description;
import org.neo4j.procedure.Mode;
import org.neo4j.procedure.Name;
import org.neo4j.procedure.Procedure;

/** minsum.edgeResistance: the effective resistance between the two ends of each edge. */
public final class EdgeResistance extends Procedures {
  public record Row(
      Node source,
      Node target,
      Relationship relationship,
      double resistance,
      double standardError,
      List<String> notes) {}

  private static final Question<Row> QUESTION =
      new Question<>(
          MinSumServiceGrpc.getEdgeResistanceMethod(),
          all(SAMPLING, SOLVER),
          "chunk",
          "resistances",
          cells ->
              new Row(
                  cells.node("sources"),
                  cells.node("targets"),
                  cells.relationship(),
                  cells.number("resistances"),
                  cells.standardError(),
                  cells.notes()));

  @Procedure(name = "minsum.edgeResistance.stream", mode = Mode.READ)
  @Description("The effective resistance of each relationship.")
  public Stream<Row> stream(
      @Name("graphName") String graphName,
      @Name(value = "configuration", defaultValue = "{}") Map<String, Object> configuration) {
    return QUESTION.stream(caller, graphName, configuration);
  }

  @Procedure(name = "minsum.edgeResistance.stats", mode = Mode.READ)
  @Description("The range of the relationships' effective resistance, and the diagnostics.")
  public Stream<Stats> stats(
      @Name("graphName") String graphName,
      @Name(value = "configuration", defaultValue = "{}") Map<String, Object> configuration) {
    return QUESTION.stats(caller, graphName, configuration);
  }

  @Procedure(name = "minsum.edgeResistance.write", mode = Mode.WRITE)
  @Description("Writes each relationship's effective resistance to writeProperty.")
  public Stream<Write.Relationships> write(
      @Name("graphName") String graphName,
      @Name(value = "configuration", defaultValue = "{}") Map<String, Object> configuration) {
    return QUESTION.writeRelationships(caller, graphName, configuration);
  }
}
