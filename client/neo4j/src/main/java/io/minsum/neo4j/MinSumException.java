package io.minsum.neo4j;

/** An error for the Cypher user. It takes no cause, because Neo4j would show the cause instead. */
public final class MinSumException extends RuntimeException {
  private static final long serialVersionUID = 1;

  public MinSumException(String message) {
    super(message);
  }
}
