package io.minsum.neo4j.call;

import java.util.List;
import java.util.stream.Stream;

/** The configuration keys that a procedure knows. */
public record Keys(List<String> names) {
  /** What {@link Arguments#circuit} reads. */
  public static final Keys CIRCUIT =
      of("source", "sink", "current", "ground", "injections", "fixed", "leaks", "balance");

  /** What {@link Arguments#solverOptions} and the verdict read. */
  public static final Keys SOLVER =
      of(
          "method",
          "tolerance",
          "maxIterations",
          "iterations",
          "average",
          "certify",
          "allowUnconverged");

  /** What a whole-graph answer that may be estimated reads. */
  public static final Keys ESTIMATED = SOLVER.and("samples", "seed", "workLimit");

  public static Keys of(String... names) {
    return new Keys(List.of(names));
  }

  public Keys and(String... more) {
    return and(of(more));
  }

  public Keys and(Keys more) {
    return new Keys(Stream.concat(names.stream(), more.names.stream()).toList());
  }
}
