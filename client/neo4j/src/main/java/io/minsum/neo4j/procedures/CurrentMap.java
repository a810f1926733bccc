package io.minsum.neo4j.procedures;

import static io.minsum.neo4j.call.Parameter.SOLVER;
import static io.minsum.neo4j.call.Parameter.all;
import static io.minsum.neo4j.call.Parameter.atLeastOneOf;
import static io.minsum.neo4j.call.Parameter.atMostOneOf;
import static io.minsum.neo4j.call.Parameter.constant;
import static io.minsum.neo4j.call.Parameter.key;

import io.minsum.neo4j.call.Parameter;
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

/** minsum.currentMap and edgeCurrentMap: where the current goes when each focal pair passes 1 A. */
public final class CurrentMap extends Procedures {
  public record NodeRow(Node node, double current, double peak, List<String> notes) {}

  public record EdgeRow(
      Node source, Node target, Relationship relationship, double current, List<String> notes) {}

  private static final Parameter FOCAL_NODES =
      all(
          atMostOneOf("pairs", "among"),
          atLeastOneOf(List.of("pairs", "among"), "Give the focal nodes as pairs or as among."),
          key("pairs", "pairs"),
          key("among", "among"));

  private static final Question<NodeRow> NODES =
      new Question<>(
          MinSumServiceGrpc.getCurrentMapMethod(),
          all(FOCAL_NODES, SOLVER, constant("omit_edges", true)),
          "nodes",
          "currents",
          cells ->
              new NodeRow(
                  cells.node("nodes"),
                  cells.number("currents"),
                  cells.number("peak"),
                  cells.notes()));

  private static final Question<EdgeRow> EDGES =
      new Question<>(
          MinSumServiceGrpc.getCurrentMapMethod(),
          all(FOCAL_NODES, SOLVER),
          "edges",
          "currents",
          cells ->
              new EdgeRow(
                  cells.node("sources"),
                  cells.node("targets"),
                  cells.relationship(),
                  cells.number("currents"),
                  cells.notes()));

  @Procedure(name = "minsum.currentMap.stream", mode = Mode.READ)
  @Description("Each node's current, summed over the focal pairs, and its peak for any one pair.")
  public Stream<NodeRow> stream(
      @Name("graphName") String graphName,
      @Name(value = "configuration", defaultValue = "{}") Map<String, Object> configuration) {
    return NODES.stream(caller, graphName, configuration);
  }

  @Procedure(name = "minsum.currentMap.stats", mode = Mode.READ)
  @Description("The range of the nodes' summed currents, and the diagnostics.")
  public Stream<Stats> stats(
      @Name("graphName") String graphName,
      @Name(value = "configuration", defaultValue = "{}") Map<String, Object> configuration) {
    return NODES.stats(caller, graphName, configuration);
  }

  @Procedure(name = "minsum.currentMap.write", mode = Mode.WRITE)
  @Description("Writes each node's summed current to writeProperty.")
  public Stream<Write.Nodes> write(
      @Name("graphName") String graphName,
      @Name(value = "configuration", defaultValue = "{}") Map<String, Object> configuration) {
    return NODES.writeNodes(caller, graphName, configuration);
  }

  @Procedure(name = "minsum.edgeCurrentMap.stream", mode = Mode.READ)
  @Description("The summed current of each relationship.")
  public Stream<EdgeRow> streamEdges(
      @Name("graphName") String graphName,
      @Name(value = "configuration", defaultValue = "{}") Map<String, Object> configuration) {
    return EDGES.stream(caller, graphName, configuration);
  }

  @Procedure(name = "minsum.edgeCurrentMap.stats", mode = Mode.READ)
  @Description("The range of the relationships' summed current, and the diagnostics.")
  public Stream<Stats> statsEdges(
      @Name("graphName") String graphName,
      @Name(value = "configuration", defaultValue = "{}") Map<String, Object> configuration) {
    return EDGES.stats(caller, graphName, configuration);
  }

  @Procedure(name = "minsum.edgeCurrentMap.write", mode = Mode.WRITE)
  @Description("Writes each relationship's summed current to writeProperty.")
  public Stream<Write.Relationships> writeEdges(
      @Name("graphName") String graphName,
      @Name(value = "configuration", defaultValue = "{}") Map<String, Object> configuration) {
    return EDGES.writeRelationships(caller, graphName, configuration);
  }
}
