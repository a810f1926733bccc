package io.minsum.neo4j.call;

import java.util.List;
import org.neo4j.graphdb.Node;
import org.neo4j.graphdb.Relationship;

/** One row of an answer, as Cypher values. Columns go by their proto names. */
public record Cells(Call call, Answer answer, long index) {
  public double number(String column) {
    return answer.column(column).number(index);
  }

  public long integer(String column) {
    return answer.column(column).id(index);
  }

  public boolean flag(String column) {
    return integer(column) != 0;
  }

  public Node node(String column) {
    return call.node(integer(column));
  }

  /** That of this row's edge. Rows are in edge order, unless a column says which edge each is. */
  public Relationship relationship() {
    return call.relationship(answer.column("edges").size() == 0 ? index : integer("edges"));
  }

  /** The service sends no standard errors with an exact answer, where they are all 0. */
  public double standardError() {
    return answer.column("standard_errors").size() == 0 ? 0 : number("standard_errors");
  }

  public List<String> notes() {
    return call.notes();
  }
}
