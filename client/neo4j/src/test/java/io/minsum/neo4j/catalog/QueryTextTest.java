package io.minsum.neo4j.catalog;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.util.Set;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class QueryTextTest {
  private static QueryText query(String text) {
    return new QueryText(text, Set.of());
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "r.open",
        "r . `open`",
        "r['open']",
        "r[ \"open\" ]",
        "(a {open: true})",
        "WITH 'open' AS key",
        "properties(r)",
        "r {.*}"
      })
  void everyWayToReadAPropertyCounts(String text) {
    assertTrue(query(text).readsProperty("open"));
  }

  @Test
  void aLongerNameOrTheProjectionsOwnKeyIsNoProperty() {
    QueryText text = query("RETURN minsum.graph.project('g', a, b, {weight: r.opened + r.reopen})");
    assertFalse(text.readsProperty("open"));
    assertFalse(text.readsProperty("weight"));
  }

  @Test
  void oddNamesAreOnlyText() {
    assertTrue(query("r.`a``(b`").readsProperty("a`(b"));
    assertFalse(query("r.größer").readsProperty("größe"));
    assertFalse(query("r.ab").readsProperty(".*"));
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "(a)-->(b)",
        "(a)<--(b)",
        "(a)-[r]->(b)",
        "(a)-[]-(b)",
        "(a)-[*2]-(b)",
        "(a)-[r {x: 1}]->(b)",
        "(a)-[r WHERE r.x]->(b)",
        "(a)-[:!RAIL]->(b)",
        "(a)-[:$($type)]->(b)",
        "(a)-[:RAIL|ROAD]->(b)"
      })
  void aPatternThatCanMatchATypeCounts(String text) {
    assertTrue(query(text).readsType("ROAD"));
  }

  @Test
  void aPatternOfOtherTypesDoesNot() {
    assertFalse(query("(a)-[r:RAIL|ROADWAY {x: 1}]->(b)").readsType("ROAD"));
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = ';',
      value = {
        "{weight: r.ohms};ohms",
        "{relationship: r, weight : r.`ohms` };ohms",
        "{weight: coalesce(r.a, [1, 2][0]), relationship: r};coalesce(r.a, [1, 2][0])",
        "{weight: 1.0 / r.ohms};1.0 / r.ohms",
        "{weight: 2.5};weight",
        "({weight: 3})-[r]->() {weight: r.ohms};weight",
        "project('g', a, b, row);weight"
      })
  void theWeightIsNamedByItsExpression(String text, String name) {
    assertEquals(name, query(text).weightName());
  }
}
