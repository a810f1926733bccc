package io.minsum.neo4j.procedures;

import io.minsum.neo4j.catalog.Caller;
import io.minsum.neo4j.catalog.Projection;
import io.minsum.neo4j.catalog.Projector;
import io.minsum.neo4j.service.Messages;
import io.minsum.v1.GraphInfo;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.neo4j.graphdb.Node;
import org.neo4j.procedure.Description;
import org.neo4j.procedure.Mode;
import org.neo4j.procedure.Name;
import org.neo4j.procedure.Procedure;
import org.neo4j.procedure.UserAggregationFunction;
import org.neo4j.procedure.UserAggregationResult;
import org.neo4j.procedure.UserAggregationUpdate;

/** minsum.graph: making, listing and dropping projections. */
public final class Graphs extends Procedures {

  public record Row(
      String graphName,
      long nodeCount,
      long relationshipCount,
      long componentCount,
      String weights,
      boolean stale,
      List<String> notes) {
    static Row of(Projection projection) {
      GraphInfo stored = projection.stored();
      return new Row(
          projection.name(),
          stored.getNodeCount(),
          stored.getEdgeCount(),
          stored.getComponentCount(),
          Messages.word(stored.getWeights().getValueDescriptor()),
          projection.lostElement().isPresent() || !projection.changes().isEmpty(),
          projection.notes());
    }
  }

  /** Neo4j makes one of these for each group of rows. */
  public static final class Aggregator {
    private final Caller caller;
    private Projector projector;
    private Row result;

    Aggregator(Caller caller) {
      this.caller = caller;
    }

    @UserAggregationUpdate
    public void update(
        @Name("graphName") String graphName,
        @Name("source") Node source,
        @Name("target") Node target,
        @Name(value = "configuration", defaultValue = "{}") Map<String, Object> configuration) {
      Map<String, Object> row = configuration == null ? Map.of() : configuration;
      if (projector == null) {
        projector = new Projector(caller, graphName, row);
      }
      projector.add(graphName, source, target, row);
    }

    @UserAggregationResult
    public Map<String, Object> result() {
      if (projector == null) {
        throw Projector.nothingProjected();
      }
      if (result == null) { // Neo4j may ask more than once.
        result = Row.of(projector.finish());
      }
      return Map.of(
          "graphName",
          result.graphName(),
          "nodeCount",
          result.nodeCount(),
          "relationshipCount",
          result.relationshipCount(),
          "componentCount",
          result.componentCount(),
          "weights",
          result.weights(),
          "notes",
          result.notes());
    }
  }

  @UserAggregationFunction("minsum.graph.project")
  @Description("Stores the rows as a graph. A row is an edge, or a lone node if one end is null.")
  public Aggregator project() {
    return new Aggregator(caller);
  }

  @Procedure(name = "minsum.graph.list", mode = Mode.READ)
  @Description("Describes your projections in this database, or the one that is named.")
  public Stream<Row> list(@Name(value = "graphName", defaultValue = "") String graphName) {
    return caller.catalog().list(caller).stream()
        .filter(
            projection ->
                graphName == null || graphName.isEmpty() || projection.name().equals(graphName))
        .map(Row::of);
  }

  @Procedure(name = "minsum.graph.drop", mode = Mode.READ)
  @Description("Removes a projection, here and on the service.")
  public Stream<Row> drop(
      @Name("graphName") String graphName,
      @Name(value = "failIfMissing", defaultValue = "true") Boolean failIfMissing) {
    if (!Boolean.FALSE.equals(failIfMissing)) {
      caller.catalog().get(caller, graphName);
    }
    return caller.catalog().drop(caller, graphName).map(Row::of).stream();
  }
}
