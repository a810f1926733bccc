package io.minsum.neo4j.catalog;

import io.minsum.neo4j.compact.IdSet;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.Predicate;
import org.neo4j.graphdb.Entity;
import org.neo4j.graphdb.Relationship;
import org.neo4j.graphdb.event.LabelEntry;
import org.neo4j.graphdb.event.PropertyEntry;
import org.neo4j.graphdb.event.TransactionData;

/** What one or more commits have done that could matter to a projection. */
final class Commits {
  /** The ids that were freed or handed out, and so no longer mean what they meant. */
  final IdSet reassignedNodes = new IdSet();

  final IdSet reassignedRelationships = new IdSet();

  /** What has changed of the things that the projecting query reads, in words. */
  final Set<String> changes = new TreeSet<>();

  void addAll(Commits other) {
    reassignedNodes.addAll(other.reassignedNodes);
    reassignedRelationships.addAll(other.reassignedRelationships);
    changes.addAll(other.changes);
  }

  void addDeletions(TransactionData commit) {
    commit.deletedNodes().forEach(node -> reassignedNodes.add(Elements.id(node)));
    commit.deletedRelationships().forEach(link -> reassignedRelationships.add(Elements.id(link)));
  }

  /**
   * A new element tells of a reused id even if the deletion came before the watch, or never did.
   */
  void addCreations(TransactionData commit) {
    commit.createdNodes().forEach(node -> reassignedNodes.add(Elements.id(node)));
    commit.createdRelationships().forEach(link -> reassignedRelationships.add(Elements.id(link)));
  }

  void addChanges(TransactionData commit, QueryText query) {
    Predicate<String> readsType = remembering(query::readsType);
    for (var links : List.of(commit.createdRelationships(), commit.deletedRelationships())) {
      for (Relationship link : links) {
        if (readsType.test(link.getType().name())) {
          changes.add("the " + link.getType().name() + " relationships");
        }
      }
    }
    Predicate<String> readsLabel = remembering(query::readsLabel);
    for (var entries : List.of(commit.assignedLabels(), commit.removedLabels())) {
      for (LabelEntry entry : entries) {
        if (readsLabel.test(entry.label().name())) {
          changes.add("the " + entry.label().name() + " nodes");
        }
      }
    }
    Predicate<String> readsProperty = remembering(query::readsProperty);
    Predicate<Entity> isRead =
        owner -> !(owner instanceof Relationship link) || readsType.test(link.getType().name());
    for (var entries :
        List.of(commit.assignedNodeProperties(), commit.assignedRelationshipProperties())) {
      for (PropertyEntry<? extends Entity> entry : entries) {
        if (readsProperty.test(entry.key()) && differs(entry) && isRead.test(entry.entity())) {
          changes.add("the property " + entry.key());
        }
      }
    }
    for (var entries :
        List.of(commit.removedNodeProperties(), commit.removedRelationshipProperties())) {
      for (PropertyEntry<? extends Entity> entry : entries) {
        if (readsProperty.test(entry.key()) && isRead.test(entry.entity())) {
          changes.add("the property " + entry.key());
        }
      }
    }
  }

  private static boolean differs(PropertyEntry<?> entry) {
    return !Objects.deepEquals(entry.value(), entry.previouslyCommittedValue());
  }

  /** A commit may ask about one name a million times. */
  private static Predicate<String> remembering(Predicate<String> test) {
    Map<String, Boolean> answers = new HashMap<>();
    return name -> answers.computeIfAbsent(name, test::test);
  }
}
