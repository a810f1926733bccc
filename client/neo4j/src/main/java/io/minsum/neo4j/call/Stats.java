package io.minsum.neo4j.call;

import io.minsum.neo4j.compact.Column;
import io.minsum.neo4j.service.Messages;
import java.util.DoubleSummaryStatistics;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.LongStream;
import java.util.stream.Stream;

/** The one row of a .stats procedure. NaN is no value, and the figures of no values are null. */
public record Stats(
    long count,
    Double min,
    Double max,
    Double mean,
    Map<String, Object> diagnostics,
    List<String> notes) {

  public static Stream<Stats> of(Call call, Answer answer, String path) {
    Column values = answer.column(path);
    DoubleSummaryStatistics figures =
        LongStream.range(0, values.size())
            .mapToDouble(values::number)
            .filter(value -> !Double.isNaN(value))
            .summaryStatistics();
    boolean any = figures.getCount() > 0;
    return Stream.of(
        new Stats(
            figures.getCount(),
            any ? figures.getMin() : null,
            any ? figures.getMax() : null,
            any ? figures.getAverage() : null,
            diagnostics(answer),
            call.notes()));
  }

  /**
   * The solver's diagnostics and the analysis's summary, as one map. Notes have their own column.
   */
  static Map<String, Object> diagnostics(Answer answer) {
    Map<String, Object> map = new LinkedHashMap<>();
    answer.diagnostics().map(Messages::toMap).ifPresent(map::putAll);
    answer.summary().map(Messages::toMap).ifPresent(map::putAll);
    map.remove("notes");
    return map;
  }
}
