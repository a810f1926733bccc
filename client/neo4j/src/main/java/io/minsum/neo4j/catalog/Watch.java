package io.minsum.neo4j.catalog;

import io.minsum.neo4j.compact.IdSet;
import java.util.List;
import java.util.Optional;
import java.util.OptionalLong;
import org.neo4j.dbms.api.DatabaseManagementService;
import org.neo4j.graphdb.GraphDatabaseService;
import org.neo4j.graphdb.Transaction;
import org.neo4j.graphdb.event.TransactionData;
import org.neo4j.graphdb.event.TransactionEventListenerAdapter;

/**
 * Follows a database's commits from the first row of a projection until that is dropped.
 *
 * <p>Neo4j gives a deleted element's id to a later one, and the two may be alike in every label and
 * property. Only having seen the commits tells them apart.
 */
final class Watch extends TransactionEventListenerAdapter<Commits> {
  private static final long NO_TRANSACTION = -1;

  private final DatabaseManagementService databases;
  private final String database;
  private final QueryText query;
  private final Commits seen = new Commits();
  private volatile long includedTransaction = NO_TRANSACTION;
  private boolean closed;

  private Watch(DatabaseManagementService databases, String database, QueryText query) {
    this.databases = databases;
    this.database = database;
    this.query = query;
  }

  static Watch start(DatabaseManagementService databases, String database, QueryText query) {
    Watch watch = new Watch(databases, database, query);
    databases.registerTransactionEventListener(database, watch);
    return watch;
  }

  /** The projection holds this open transaction's writes, so their commit is no news. */
  void include(long transaction) {
    includedTransaction = transaction;
  }

  QueryText query() {
    return query;
  }

  /** Names one of these elements that has gone, if any has. */
  synchronized Optional<String> lost(IdSet nodes, IdSet relationships) {
    OptionalLong node = seen.reassignedNodes.anyCommon(nodes);
    if (node.isPresent()) {
      return Optional.of("node " + node.getAsLong());
    }
    return seen.reassignedRelationships.anyCommon(relationships).stream()
        .mapToObj(id -> "relationship " + id)
        .findAny();
  }

  synchronized List<String> changes() {
    return List.copyOf(seen.changes);
  }

  synchronized boolean isClosed() {
    return closed;
  }

  synchronized void close() {
    if (!closed) {
      closed = true;
      databases.unregisterTransactionEventListener(database, this);
    }
  }

  /** Elements can be read only now, while the commit may yet fail. */
  @Override
  public Commits beforeCommit(
      TransactionData data, Transaction transaction, GraphDatabaseService source) {
    Commits commit = new Commits();
    try {
      commit.addDeletions(data);
      if (data.transactionIdentityNumber() != includedTransaction) {
        commit.addCreations(data);
        commit.addChanges(data, query);
      }
    } catch (RuntimeException error) { // Throwing would roll back somebody else's transaction.
      commit.changes.add("something that could not be read (" + error + ")");
    }
    return commit;
  }

  @Override
  public synchronized void afterCommit(
      TransactionData data, Commits commit, GraphDatabaseService source) {
    seen.addAll(commit);
  }
}
