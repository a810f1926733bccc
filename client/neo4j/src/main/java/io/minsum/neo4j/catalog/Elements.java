package io.minsum.neo4j.catalog;

import java.util.List;
import java.util.Map;
import org.neo4j.graphdb.Entity;
import org.neo4j.graphdb.Label;
import org.neo4j.graphdb.Node;
import org.neo4j.graphdb.Relationship;
import org.neo4j.graphdb.Transaction;

/**
 * Between nodes and relationships, the numbers that the service knows them by, and the words that
 * errors name them in.
 *
 * <p>Neo4j deprecates numeric ids because it reuses them. It reuses element ids just as well, which
 * are the same numbers as text; {@link Watch} is what makes either safe.
 */
@SuppressWarnings({"deprecation", "removal"})
public final class Elements {
  private Elements() {}

  public static long id(Entity element) {
    return element.getId();
  }

  public static long startId(Relationship relationship) {
    return relationship.getStartNodeId();
  }

  public static long endId(Relationship relationship) {
    return relationship.getEndNodeId();
  }

  public static Node node(Transaction transaction, long id) {
    return transaction.getNodeById(id);
  }

  public static Relationship relationship(Transaction transaction, long id) {
    return transaction.getRelationshipById(id);
  }

  /** Any Cypher value, briefly. */
  public static String show(Object value) {
    if (value instanceof Node node) {
      return "the node %s with the element id '%s'".formatted(pattern(node), node.getElementId());
    }
    if (value instanceof Relationship relationship) {
      return "the relationship %s-[:%s]->%s with the element id '%s'"
          .formatted(
              pattern(relationship.getStartNode()),
              relationship.getType().name(),
              pattern(relationship.getEndNode()),
              relationship.getElementId());
    }
    if (value instanceof String text) {
      return "'" + (text.length() > 80 ? text.substring(0, 80) + "..." : text) + "'";
    }
    if (value instanceof List<?> || (value != null && value.getClass().isArray())) {
      return "a list";
    }
    return value instanceof Map<?, ?> ? "a map" : String.valueOf(value);
  }

  private static String pattern(Node node) {
    StringBuilder pattern = new StringBuilder("(");
    for (Label label : node.getLabels()) {
      pattern.append(':').append(label.name());
    }
    Object name = node.getProperty("name", null);
    return pattern.append(name == null ? ")" : " {name: " + show(name) + "})").toString();
  }
}
