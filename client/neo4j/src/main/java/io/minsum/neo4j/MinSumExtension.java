package io.minsum.neo4j;

import io.minsum.neo4j.catalog.Caller;
import io.minsum.neo4j.catalog.Catalog;
import io.minsum.neo4j.service.Service;
import org.neo4j.configuration.Config;
import org.neo4j.dbms.api.DatabaseManagementService;
import org.neo4j.kernel.api.procedure.GlobalProcedures;
import org.neo4j.kernel.extension.ExtensionFactory;
import org.neo4j.kernel.extension.ExtensionType;
import org.neo4j.kernel.extension.context.ExtensionContext;
import org.neo4j.kernel.lifecycle.Lifecycle;
import org.neo4j.kernel.lifecycle.LifecycleAdapter;
import org.neo4j.logging.Log;
import org.neo4j.logging.internal.LogService;

/** Starts and stops the plugin with the server, and lets procedures ask for a {@link Caller}. */
public final class MinSumExtension extends ExtensionFactory<MinSumExtension.Dependencies> {
  /** What Neo4j supplies. */
  public interface Dependencies {
    Config config();

    DatabaseManagementService databases();

    GlobalProcedures procedures();

    LogService logs();
  }

  public MinSumExtension() {
    super(ExtensionType.GLOBAL, "minsum");
  }

  @Override
  public Lifecycle newInstance(ExtensionContext context, Dependencies server) {
    Service service = new Service(server.config());
    Log log = server.logs().getUserLog(MinSumExtension.class);
    Catalog catalog = new Catalog(service, log);
    server
        .procedures()
        .registerComponent(
            Caller.class,
            call -> new Caller(call, server.databases(), service, catalog, log),
            true);
    return new LifecycleAdapter() {
      @Override
      public void start() {
        server.databases().registerDatabaseEventListener(catalog);
      }

      @Override
      public void shutdown() {
        service.close();
      }
    };
  }
}
