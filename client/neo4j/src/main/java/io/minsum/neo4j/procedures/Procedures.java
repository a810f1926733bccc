package io.minsum.neo4j.procedures;

import io.minsum.neo4j.catalog.Caller;
import org.neo4j.procedure.Context;

/** A class of procedures. Neo4j makes an instance for each call, and says who is calling. */
public abstract class Procedures {
  @Context public Caller caller;
}
