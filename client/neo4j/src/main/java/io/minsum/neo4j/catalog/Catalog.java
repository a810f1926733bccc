package io.minsum.neo4j.catalog;

import com.google.common.hash.Hashing;
import io.minsum.neo4j.MinSumException;
import io.minsum.neo4j.service.Service;
import java.nio.charset.StandardCharsets;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.UUID;
import java.util.concurrent.ConcurrentHashMap;
import org.neo4j.graphdb.event.DatabaseEventContext;
import org.neo4j.graphdb.event.DatabaseEventListenerAdapter;
import org.neo4j.logging.Log;

/** The projections, kept apart by database and user. They last until their database stops. */
public final class Catalog extends DatabaseEventListenerAdapter {
  record Owner(String database, UUID databaseId, String user) {}

  record Key(Owner owner, String name) {
    /**
     * The graph's name on the service, which allows fewer characters than Cypher does. It is the
     * same after a restart, so that a graph which a crash left behind is replaced or can be
     * dropped.
     */
    String storedName() {
      String identity = owner.databaseId() + "\0" + owner.user() + "\0" + name;
      return "neo4j-" + Hashing.sha256().hashString(identity, StandardCharsets.UTF_8);
    }
  }

  private final Map<Key, Projection> projections = new ConcurrentHashMap<>();
  private final Service service;
  private final Log log;

  public Catalog(Service service, Log log) {
    this.service = service;
    this.log = log;
  }

  public Projection get(Caller caller, String name) {
    Projection projection = projections.get(new Key(caller.owner(), name));
    if (projection == null) {
      List<String> names = list(caller).stream().map(Projection::name).toList();
      throw new MinSumException(
          ("There is no projection named %s. Yours in this database are %s. Make one with"
                  + " minsum.graph.project; it lasts until Neo4j stops.")
              .formatted(Elements.show(name), names));
    }
    return projection;
  }

  public List<Projection> list(Caller caller) {
    Owner owner = caller.owner();
    return projections.entrySet().stream()
        .filter(entry -> entry.getKey().owner().equals(owner))
        .map(Map.Entry::getValue)
        .sorted(Comparator.comparing(Projection::name))
        .toList();
  }

  /** Deletes the graph on the service first, so that a failure leaves it within reach. */
  public Optional<Projection> drop(Caller caller, String name) {
    Key key = new Key(caller.owner(), name);
    service.delete(key.storedName(), caller::checkRunning);
    return forget(key);
  }

  void put(Key key, Projection projection) {
    Optional.ofNullable(projections.put(key, projection)).ifPresent(Projection::close);
  }

  /** Nobody watches a stopped database, so its projections could not be trusted again. */
  @Override
  public void databaseShutdown(DatabaseEventContext event) {
    List<Key> keys =
        projections.keySet().stream()
            .filter(key -> key.owner().database().equals(event.getDatabaseName()))
            .toList();
    keys.forEach(this::forget);
    try {
      keys.forEach(key -> service.delete(key.storedName(), () -> {}));
    } catch (MinSumException error) {
      log.warn("minsum: projections were left on the service. %s", error.getMessage());
    }
  }

  private Optional<Projection> forget(Key key) {
    Optional<Projection> forgotten = Optional.ofNullable(projections.remove(key));
    forgotten.ifPresent(Projection::close);
    return forgotten;
  }
}
