package io.minsum.neo4j.catalog;

import io.minsum.neo4j.service.Service;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.neo4j.dbms.api.DatabaseManagementService;
import org.neo4j.dbms.systemgraph.TopologyGraphDbmsModel.HostedOnMode;
import org.neo4j.graphdb.Transaction;
import org.neo4j.internal.kernel.api.exceptions.ProcedureException;
import org.neo4j.kernel.api.KernelTransaction;
import org.neo4j.kernel.api.procedure.Context;
import org.neo4j.kernel.api.query.ExecutingQuery;
import org.neo4j.kernel.impl.api.KernelStatement;
import org.neo4j.kernel.internal.GraphDatabaseAPI;
import org.neo4j.logging.Log;
import org.neo4j.values.AnyValue;
import org.neo4j.values.storable.TextValue;
import org.neo4j.values.virtual.MapValue;

/**
 * Who calls a procedure, and in which transaction. Procedures get one by injection.
 *
 * <p>Neo4j's public API tells neither the user nor the query. What the plugin needs of the kernel
 * is gathered here, so that a change in Neo4j is met in one place.
 */
public final class Caller {
  private final DatabaseManagementService databases;
  private final Service service;
  private final Catalog catalog;
  private final Log log;
  private final GraphDatabaseAPI database;
  private final Transaction transaction;
  private final KernelTransaction kernel;
  private final String user;

  public Caller(
      Context context,
      DatabaseManagementService databases,
      Service service,
      Catalog catalog,
      Log log)
      throws ProcedureException {
    this.databases = databases;
    this.service = service;
    this.catalog = catalog;
    this.log = log;
    database = context.graphDatabaseAPI();
    transaction = context.transaction();
    kernel = context.kernelTransaction();
    user = context.securityContext().subject().executingUser();
  }

  public Service service() {
    return service;
  }

  public Catalog catalog() {
    return catalog;
  }

  public Transaction transaction() {
    return transaction;
  }

  /** Throws if the query has been terminated, or has run out of time. */
  public void checkRunning() {
    kernel.assertOpen();
  }

  /** A procedure cannot send notifications, and a query need not yield the notes. */
  public void logNotes(String graphName, List<String> notes) {
    for (String note : notes) {
      String line = "minsum, graph %s: %s".formatted(Elements.show(graphName), note);
      log.warn(
          line.replaceAll("\\p{Cntrl}", " ")); // A user's text must not start a line of the log.
    }
  }

  public QueryText query() {
    try (var statement = (KernelStatement) kernel.acquireStatement()) {
      ExecutingQuery query = statement.queryRegistry().executingQuery().orElseThrow();
      Set<String> strings = new HashSet<>();
      gatherStrings(query.rawQueryParameters(), strings);
      return new QueryText(query.rawQueryText(), strings);
    }
  }

  Catalog.Owner owner() {
    return new Catalog.Owner(
        database.databaseName(), database.databaseId().databaseId().uuid(), user);
  }

  boolean isInCluster() {
    return database.mode() != HostedOnMode.SINGLE;
  }

  Watch startWatch() {
    return Watch.start(databases, database.databaseName(), query());
  }

  boolean hasWritten() {
    return kernel.dataRead().transactionStateHasChanges();
  }

  long transactionNumber() {
    return kernel.getTransactionSequenceNumber();
  }

  void atEndOfTransaction(AutoCloseable action) {
    kernel.resourceMonitor().registerCloseableResource(action);
  }

  /** Leaves out lists, which may hold all of the query's data. */
  private static void gatherStrings(AnyValue value, Set<String> strings) {
    if (value instanceof TextValue text) {
      strings.add(text.stringValue());
    } else if (value instanceof MapValue map) {
      map.foreach((key, item) -> gatherStrings(item, strings));
    }
  }
}
