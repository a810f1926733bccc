package io.minsum.neo4j.procedures;

import static io.minsum.neo4j.call.Parameter.SAMPLING;
import static io.minsum.neo4j.call.Parameter.SOLVER;
import static io.minsum.neo4j.call.Parameter.all;
import static io.minsum.neo4j.call.Parameter.constant;

import io.minsum.neo4j.call.Parameter;
import io.minsum.neo4j.call.Question;
import io.minsum.neo4j.call.Stats;
import io.minsum.neo4j.call.Write;
import io.minsum.v1.Measure;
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

/** minsum.closeness, betweenness and edgeBetweenness: the current-flow centralities. */
public final class Centrality extends Procedures {
  public record NodeRow(Node node, double score, double standardError, List<String> notes) {}

  public record EdgeRow(
      Node source,
      Node target,
      Relationship relationship,
      double score,
      double standardError,
      List<String> notes) {}

  private static final Question<NodeRow> CLOSENESS = ofNodes(Measure.MEASURE_CLOSENESS);
  private static final Question<NodeRow> BETWEENNESS = ofNodes(Measure.MEASURE_BETWEENNESS);

  private static final Question<EdgeRow> EDGE_BETWEENNESS =
      new Question<>(
          MinSumServiceGrpc.getCentralityMethod(),
          parameters(Measure.MEASURE_EDGE_BETWEENNESS),
          "chunk",
          "scores",
          cells ->
              new EdgeRow(
                  cells.node("sources"),
                  cells.node("targets"),
                  cells.relationship(),
                  cells.number("scores"),
                  cells.standardError(),
                  cells.notes()));

  @Procedure(name = "minsum.closeness.stream", mode = Mode.READ)
  @Description("The current-flow closeness of each node.")
  public Stream<NodeRow> streamCloseness(
      @Name("graphName") String graphName,
      @Name(value = "configuration", defaultValue = "{}") Map<String, Object> configuration) {
    return CLOSENESS.stream(caller, graphName, configuration);
  }

  @Procedure(name = "minsum.closeness.stats", mode = Mode.READ)
  @Description("The range of the nodes' closeness, and the diagnostics.")
  public Stream<Stats> statsCloseness(
      @Name("graphName") String graphName,
      @Name(value = "configuration", defaultValue = "{}") Map<String, Object> configuration) {
    return CLOSENESS.stats(caller, graphName, configuration);
  }

  @Procedure(name = "minsum.closeness.write", mode = Mode.WRITE)
  @Description("Writes each node's closeness to writeProperty.")
  public Stream<Write.Nodes> writeCloseness(
      @Name("graphName") String graphName,
      @Name(value = "configuration", defaultValue = "{}") Map<String, Object> configuration) {
    return CLOSENESS.writeNodes(caller, graphName, configuration);
  }

  @Procedure(name = "minsum.betweenness.stream", mode = Mode.READ)
  @Description("The current-flow betweenness of each node.")
  public Stream<NodeRow> streamBetweenness(
      @Name("graphName") String graphName,
      @Name(value = "configuration", defaultValue = "{}") Map<String, Object> configuration) {
    return BETWEENNESS.stream(caller, graphName, configuration);
  }

  @Procedure(name = "minsum.betweenness.stats", mode = Mode.READ)
  @Description("The range of the nodes' betweenness, and the diagnostics.")
  public Stream<Stats> statsBetweenness(
      @Name("graphName") String graphName,
      @Name(value = "configuration", defaultValue = "{}") Map<String, Object> configuration) {
    return BETWEENNESS.stats(caller, graphName, configuration);
  }

  @Procedure(name = "minsum.betweenness.write", mode = Mode.WRITE)
  @Description("Writes each node's betweenness to writeProperty.")
  public Stream<Write.Nodes> writeBetweenness(
      @Name("graphName") String graphName,
      @Name(value = "configuration", defaultValue = "{}") Map<String, Object> configuration) {
    return BETWEENNESS.writeNodes(caller, graphName, configuration);
  }

  @Procedure(name = "minsum.edgeBetweenness.stream", mode = Mode.READ)
  @Description("The current-flow betweenness of each relationship.")
  public Stream<EdgeRow> streamEdges(
      @Name("graphName") String graphName,
      @Name(value = "configuration", defaultValue = "{}") Map<String, Object> configuration) {
    return EDGE_BETWEENNESS.stream(caller, graphName, configuration);
  }

  @Procedure(name = "minsum.edgeBetweenness.stats", mode = Mode.READ)
  @Description("The range of the relationships' current-flow betweenness, and the diagnostics.")
  public Stream<Stats> statsEdges(
      @Name("graphName") String graphName,
      @Name(value = "configuration", defaultValue = "{}") Map<String, Object> configuration) {
    return EDGE_BETWEENNESS.stats(caller, graphName, configuration);
  }

  @Procedure(name = "minsum.edgeBetweenness.write", mode = Mode.WRITE)
  @Description("Writes each relationship's current-flow betweenness to writeProperty.")
  public Stream<Write.Relationships> writeEdges(
      @Name("graphName") String graphName,
      @Name(value = "configuration", defaultValue = "{}") Map<String, Object> configuration) {
    return EDGE_BETWEENNESS.writeRelationships(caller, graphName, configuration);
  }

  private static Question<NodeRow> ofNodes(Measure measure) {
    return new Question<>(
        MinSumServiceGrpc.getCentralityMethod(),
        parameters(measure),
        "chunk",
        "scores",
        cells ->
            new NodeRow(
                cells.node("nodes"), cells.number("scores"), cells.standardError(), cells.notes()));
  }

  private static Parameter parameters(Measure measure) {
    return all(constant("measure", measure.getValueDescriptor()), SAMPLING, SOLVER);
  }
}
