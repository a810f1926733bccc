package io.minsum.neo4j.catalog;

import io.minsum.neo4j.compact.Column;
import io.minsum.neo4j.compact.IdSet;
import io.minsum.v1.AttributedEdges;
import io.minsum.v1.Edges;
import io.minsum.v1.UploadGraphRequest;
import io.minsum.v1.UploadHeader;
import java.util.Iterator;
import java.util.NoSuchElementException;

/**
 * The rows of a projection, as ids and weights outside the heap.
 *
 * <p>They are sent only when the query has produced them all. The service drops an upload that
 * stands still, and a MATCH may well find nothing for minutes.
 */
record Rows(
    IdSet nodes,
    IdSet relationships,
    Column loneNodes,
    Column sources,
    Column targets,
    Column weights,
    Column relationshipOfEdge) {
  private static final int CHUNK_ROWS = 32_768;

  /**
   * Makes each message only when it is asked for. The header names the weights, if there are any.
   */
  Iterator<UploadGraphRequest> messages(UploadHeader header) {
    return new Iterator<>() {
      private long first = -CHUNK_ROWS; // The header comes before row 0.

      @Override
      public boolean hasNext() {
        return first < Math.max(sources.size(), loneNodes.size());
      }

      @Override
      public UploadGraphRequest next() {
        if (!hasNext()) {
          throw new NoSuchElementException();
        }
        UploadGraphRequest.Builder message = UploadGraphRequest.newBuilder();
        if (first < 0) {
          message.setHeader(header.toBuilder().setSize(sources.size()));
        } else {
          message.setAttributedEdges(chunk(first, header.getOptions().getWeightColumn()));
        }
        first += CHUNK_ROWS;
        return message.build();
      }
    };
  }

  private AttributedEdges.Builder chunk(long first, String weightName) {
    AttributedEdges.Builder chunk = AttributedEdges.newBuilder();
    Edges.Builder edges = chunk.getEdgesBuilder();
    var values = weights.size() > 0 ? chunk.addAttributesBuilder().setName(weightName) : null;
    for (long row = first; row < Math.min(first + CHUNK_ROWS, sources.size()); row++) {
      edges.getSourcesBuilder().addIntegers(sources.id(row));
      edges.getTargetsBuilder().addIntegers(targets.id(row));
      if (values != null) {
        values.addNumbers(weights.number(row));
      }
    }
    for (long row = first; row < Math.min(first + CHUNK_ROWS, loneNodes.size()); row++) {
      edges.getNodesBuilder().addIntegers(loneNodes.id(row));
    }
    return chunk;
  }

  static final class Builder {
    private final IdSet nodes = new IdSet();
    private final IdSet relationships = new IdSet();
    private final Column.Builder loneNodes = new Column.Builder();
    private final Column.Builder sources = new Column.Builder();
    private final Column.Builder targets = new Column.Builder();
    private final Column.Builder weights = new Column.Builder();
    private final Column.Builder relationshipOfEdge = new Column.Builder();

    void addNode(long node) {
      if (nodes.add(node)) {
        loneNodes.addId(node);
      }
    }

    /** Returns false, and adds nothing, if an earlier row had this relationship. */
    boolean addRelationship(long relationship) {
      boolean isNew = relationships.add(relationship);
      if (isNew) {
        relationshipOfEdge.addId(relationship);
      }
      return isNew;
    }

    void addEdge(long source, long target) {
      nodes.add(source);
      nodes.add(target);
      sources.addId(source);
      targets.addId(target);
    }

    void addWeight(double weight) {
      weights.addNumber(weight);
    }

    Rows build() {
      return new Rows(
          nodes,
          relationships,
          loneNodes.build(),
          sources.build(),
          targets.build(),
          weights.build(),
          relationshipOfEdge.build());
    }
  }
}
