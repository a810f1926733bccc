package io.minsum.neo4j.procedures;

import static io.minsum.neo4j.call.Parameter.CIRCUIT;
import static io.minsum.neo4j.call.Parameter.SOLVER;
import static io.minsum.neo4j.call.Parameter.all;
import static io.minsum.neo4j.call.Parameter.key;

import io.minsum.neo4j.call.Question;
import io.minsum.neo4j.call.Stats;
import io.minsum.neo4j.call.Write;
import io.minsum.v1.MinSumServiceGrpc;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.neo4j.graphdb.Node;
import org.neo4j.procedure.Description;
import org.neo4j.procedure.Mode;
import org.neo4j.procedure.Name;
import org.neo4j.procedure.Procedure;

/** minsum.voltage: the voltage of each node. */
public final class Voltage extends Procedures {
  public record Row(Node node, double voltage, List<String> notes) {}

  private static final Question<Row> QUESTION =
      new Question<>(
          MinSumServiceGrpc.getSolveVoltageMethod(),
          all(CIRCUIT, SOLVER, key("nodes", "nodes")),
          "chunk",
          "voltages",
          cells -> new Row(cells.node("nodes"), cells.number("voltages"), cells.notes()));

  @Procedure(name = "minsum.voltage.stream", mode = Mode.READ)
  @Description("The voltage of each node.")
  public Stream<Row> stream(
      @Name("graphName") String graphName,
      @Name(value = "configuration", defaultValue = "{}") Map<String, Object> configuration) {
    return QUESTION.stream(caller, graphName, configuration);
  }

  @Procedure(name = "minsum.voltage.stats", mode = Mode.READ)
  @Description("The range of the voltages, and the solver's diagnostics.")
  public Stream<Stats> stats(
      @Name("graphName") String graphName,
      @Name(value = "configuration", defaultValue = "{}") Map<String, Object> configuration) {
    return QUESTION.stats(caller, graphName, configuration);
  }

  @Procedure(name = "minsum.voltage.write", mode = Mode.WRITE)
  @Description("Writes each node's voltage to writeProperty.")
  public Stream<Write.Nodes> write(
      @Name("graphName") String graphName,
      @Name(value = "configuration", defaultValue = "{}") Map<String, Object> configuration) {
    return QUESTION.writeNodes(caller, graphName, configuration);
  }
}
