package io.minsum.neo4j.catalog;

import static io.minsum.neo4j.catalog.Elements.show;

import io.minsum.neo4j.MinSumException;
import io.minsum.v1.Duplicates;
import io.minsum.v1.GraphInfo;
import io.minsum.v1.ReadOptions;
import io.minsum.v1.UploadHeader;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import org.neo4j.graphdb.Node;
import org.neo4j.graphdb.Relationship;

/** Checks the rows of one projecting query, and makes a {@link Projection} of them. */
public final class Projector {
  static final List<String> KEYS =
      List.of("weight", "conductance", "resistance", "relationship", "duplicates");
  private static final List<String> WEIGHT_KEYS = KEYS.subList(0, 3);

  private final Caller caller;
  private final Catalog.Key key;
  private final Map<String, Object> firstRow;
  private final String weightKey; // null if every edge has conductance 1
  private final boolean hasRelationships;
  private final int duplicates;
  private final Watch watch;
  private final Rows.Builder rows = new Rows.Builder();
  private long repeats;
  private boolean finished;

  /** The first row settles the name and the keys. It must still be added. */
  public Projector(Caller caller, String name, Map<String, Object> firstRow) {
    if (name == null || name.isBlank()) {
      throw new MinSumException("A projection needs a name, and " + show(name) + " is none.");
    }
    Configuration configuration = new Configuration(firstRow, KEYS);
    configuration.allowOneOf(WEIGHT_KEYS.toArray(String[]::new));
    this.caller = caller;
    this.firstRow = firstRow;
    key = new Catalog.Key(caller.owner(), name);
    weightKey = WEIGHT_KEYS.stream().filter(configuration::has).findAny().orElse(null);
    hasRelationships = firstRow.containsKey("relationship");
    duplicates =
        configuration
            .choice("duplicates", Duplicates.getDescriptor())
            .orElse(Duplicates.DUPLICATES_SUM_VALUE);
    watch = caller.startWatch();
    caller.atEndOfTransaction(
        this::abandonIfUnfinished); // Neo4j tells no aggregation of a failure.
    caller.service().find(key.storedName(), caller::checkRunning); // Fails now if it is down.
  }

  public void add(String name, Node source, Node target, Map<String, Object> row) {
    if (!key.name().equals(name) || !hasKeysOfFirstRow(row)) {
      throw new MinSumException(
          "Every row of a projection must have the same name, the same keys and the same"
              + " duplicates. To make several projections, group the rows by their name.");
    }
    if (source != null && target != null) {
      addEdge(source, target, row);
    } else if (row.get("relationship") != null) {
      throw new MinSumException("An end of " + show(row.get("relationship")) + " is null.");
    } else if (source != null || target != null) {
      rows.addNode(Elements.id(source != null ? source : target));
    }
  }

  /** Stores the graph. An earlier one of the same name stays if that fails. */
  public Projection finish() {
    Rows built = rows.build();
    if (built.sources().size() + built.loneNodes().size() == 0) {
      throw nothingProjected();
    }
    GraphInfo stored = caller.service().upload(built.messages(header(built)), caller::checkRunning);
    if (caller.hasWritten()) {
      watch.include(caller.transactionNumber());
    }
    Projection projection = new Projection(key.name(), stored, built, watch, notes(stored));
    caller.catalog().put(key, projection);
    finished = true;
    caller.logNotes(key.name(), projection.notes());
    return projection;
  }

  public static MinSumException nothingProjected() {
    return new MinSumException("The query found no nodes, so nothing was projected.");
  }

  private void addEdge(Node source, Node target, Map<String, Object> row) {
    long from = Elements.id(source);
    long to = Elements.id(target);
    if (hasRelationships) {
      if (!(row.get("relationship") instanceof Relationship relationship)) {
        throw new MinSumException(
            "Between %s and %s, relationship is %s; it must be a relationship."
                .formatted(show(source), show(target), show(row.get("relationship"))));
      }
      long start = Elements.startId(relationship);
      long end = Elements.endId(relationship);
      if (!((start == from && end == to) || (start == to && end == from))) {
        throw new MinSumException(
            "A row has %s, which does not join that row's two nodes."
                .formatted(show(relationship)));
      }
      if (!rows.addRelationship(Elements.id(relationship))) {
        repeats++;
        return;
      }
      rows.addEdge(start, end); // A flow is then positive in the relationship's own direction.
    } else {
      rows.addEdge(from, to);
    }
    if (weightKey != null) {
      rows.addWeight(weight(source, target, row));
    }
  }

  private double weight(Node source, Node target, Map<String, Object> row) {
    Object weight = row.get(weightKey);
    if (weight instanceof Number number && number.doubleValue() >= 0) {
      return number.doubleValue();
    }
    String edge =
        hasRelationships
            ? show(row.get("relationship"))
            : "the edge from " + show(source) + " to " + show(target);
    throw new MinSumException(
        "The %s of %s is %s; it must be a number that is not negative.%s"
            .formatted(
                weightKey,
                edge,
                show(weight),
                weight == null ? " Use coalesce() or WHERE in the query." : ""));
  }

  private boolean hasKeysOfFirstRow(Map<String, Object> row) {
    return row.keySet().equals(firstRow.keySet())
        && Objects.equals(row.get("duplicates"), firstRow.get("duplicates"));
  }

  private UploadHeader header(Rows built) {
    UploadHeader.Builder header = UploadHeader.newBuilder().setName(key.storedName());
    ReadOptions.Builder options = header.getOptionsBuilder().setDuplicatesValue(duplicates);
    if (built.weights().size() > 0) {
      // The service tells from this name whether the weights are conductances or resistances.
      options.setWeightColumn(weightKey.equals("weight") ? watch.query().weightName() : weightKey);
    }
    return header.build();
  }

  private List<String> notes(GraphInfo stored) {
    List<String> notes = new ArrayList<>(stored.getNotesList());
    // The service advises a flag, which Cypher does not have.
    notes.replaceAll(note -> note.replace("set --weights resistance", "use the key resistance"));
    if (repeats > 0) {
      notes.add(
          String.format(
              Locale.ROOT,
              "%,d rows repeated a relationship, as a pattern without an arrow does. Each"
                  + " relationship counts once, with the weight of its first row.",
              repeats));
    }
    if (caller.isInCluster()) {
      notes.add("In a cluster, only changes that are written through this server are noticed.");
    }
    return notes;
  }

  private void abandonIfUnfinished() {
    if (!finished) {
      watch.close();
    }
  }
}
