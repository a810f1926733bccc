package io.minsum.neo4j.call;

import io.minsum.neo4j.compact.Column;
import java.util.DoubleSummaryStatistics;
import java.util.List;
import java.util.Map;
import java.util.stream.LongStream;

/** The one row of a .stats procedure. NaN is no value, and the figures of no values are null. */
public record Stats(
    long count,
    Double min,
    Double max,
    Double mean,
    Map<String, Object> diagnostics,
    List<String> notes) {

  static Stats of(Column values, Map<String, Object> diagnostics, List<String> notes) {
    DoubleSummaryStatistics figures =
        LongStream.range(0, values.size())
            .mapToDouble(values::number)
            .filter(value -> !Double.isNaN(value))
            .summaryStatistics();
    boolean any = figures.getCount() > 0;
    return new Stats(
        figures.getCount(),
        any ? figures.getMin() : null,
        any ? figures.getMax() : null,
        any ? figures.getAverage() : null,
        diagnostics,
        notes);
  }
}
