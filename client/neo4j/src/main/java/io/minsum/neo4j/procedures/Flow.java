package io.minsum.neo4j.procedures;

import static io.minsum.neo4j.call.Parameter.CIRCUIT;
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

/** minsum.flow: the current along each edge, positive from its source to its target. */
public final class Flow extends Procedures {
  public record Row(
      Node source, Node target, Relationship relationship, double flow, List<String> notes) {}

  private static final Question<Row> QUESTION =
      new Question<>(
          MinSumServiceGrpc.getSolveFlowMethod(),
          all(CIRCUIT, SOLVER),
          "chunk",
          "flows",
          cells ->
              new Row(
                  cells.node("sources"),
                  cells.node("targets"),
                  cells.relationship(),
                  cells.number("flows"),
                  cells.notes()));

  @Procedure(name = "minsum.flow.stream", mode = Mode.READ)
  @Description("The current along each relationship, positive in its direction.")
  public Stream<Row> stream(
      @Name("graphName") String graphName,
      @Name(value = "configuration", defaultValue = "{}") Map<String, Object> configuration) {
    return QUESTION.stream(caller, graphName, configuration);
  }

  @Procedure(name = "minsum.flow.stats", mode = Mode.READ)
  @Description("The range of the flows, and the solver's diagnostics.")
  public Stream<Stats> stats(
      @Name("graphName") String graphName,
      @Name(value = "configuration", defaultValue = "{}") Map<String, Object> configuration) {
    return QUESTION.stats(caller, graphName, configuration);
  }

  @Procedure(name = "minsum.flow.write", mode = Mode.WRITE)
  @Description("Writes each relationship's flow to writeProperty.")
  public Stream<Write.Relationships> write(
      @Name("graphName") String graphName,
      @Name(value = "configuration", defaultValue = "{}") Map<String, Object> configuration) {
    return QUESTION.writeRelationships(caller, graphName, configuration);
  }
}
