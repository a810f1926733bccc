package io.minsum.neo4j.catalog;

import io.minsum.neo4j.MinSumException;
import io.minsum.neo4j.compact.Column;
import io.minsum.neo4j.compact.IdSet;
import io.minsum.v1.GraphInfo;
import java.util.List;
import java.util.Optional;

/** A graph on the service, with what leads from its nodes and edges back to the database. */
public final class Projection {
  private final String name;
  private final GraphInfo stored;
  private final IdSet nodes;
  private final IdSet relationships;
  private final Optional<Column> relationshipOfEdge;
  private final Watch watch;
  private final List<String> notes;

  Projection(String name, GraphInfo stored, Rows rows, Watch watch, List<String> notes) {
    this.name = name;
    this.stored = stored;
    this.nodes = rows.nodes();
    this.relationships = rows.relationships();
    // If the service has merged rows, its edges no longer line up with them.
    this.relationshipOfEdge =
        Optional.of(rows.relationshipOfEdge()).filter(ids -> ids.size() == stored.getEdgeCount());
    this.watch = watch;
    this.notes = List.copyOf(notes);
  }

  public String name() {
    return name;
  }

  public GraphInfo stored() {
    return stored;
  }

  public List<String> notes() {
    return notes;
  }

  public QueryText query() {
    return watch.query();
  }

  public boolean hasNode(long id) {
    return nodes.contains(id);
  }

  /** The relationships' ids in edge order, if each edge is one relationship. */
  public Optional<Column> relationshipOfEdge() {
    return relationshipOfEdge;
  }

  /** What has changed, of the things that the projecting query read. */
  public List<String> changes() {
    return watch.changes();
  }

  /** Names a node or relationship whose id no longer means what it meant, if there is one. */
  public Optional<String> lostElement() {
    return watch.lost(nodes, relationships);
  }

  /** Throws unless every id still belongs to the element that was projected. */
  public void checkIds() {
    lostElement()
        .ifPresent(
            element -> {
              throw deleted(element);
            });
    if (watch.isClosed()) {
      throw new MinSumException(
          "The projection %s was dropped or replaced during the call."
              .formatted(Elements.show(name)));
    }
  }

  public MinSumException deleted(String element) {
    return new MinSumException(
        "The data has changed since %s was projected: %s has been deleted. Project again."
            .formatted(Elements.show(name), element));
  }

  void close() {
    watch.close();
  }
}
