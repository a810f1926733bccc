"""A network that can be solved by hand, with two labels, two types, parallel relationships, a loop and a lone node."""

import neo4j
import pytest

CREATE = """
CREATE (a:Town {name: 'a'}), (b:Town {name: 'b'}), (c:Town {name: 'c'}), (d:Port {name: 'd'}), (:Town {name: 'lone'}),
  (a)-[:ROAD {tag: 'ab', lanes: 1}]->(b), (b)-[:ROAD {tag: 'ba', lanes: 3}]->(a),
  (b)-[:ROAD {tag: 'bc', lanes: 2}]->(c), (b)-[:FERRY {tag: 'bc2', lanes: 2.0}]->(c),
  (c)-[:ROAD {tag: 'cc', lanes: 5}]->(c), (c)-[:FERRY {tag: 'cd', lanes: 1}]->(d)
"""
MATCH = "MATCH (a:Town|Port) OPTIONAL MATCH (a)-[r:ROAD|FERRY]->(b) "
PROJECT = MATCH + "RETURN minsum.graph.project('roads', a, b, {weight: r.lanes, relationship: r})"
ENDS = "MATCH (a {name: 'a'}), (b {name: 'b'}), (c {name: 'c'}), (d {name: 'd'}), (lone {name: 'lone'}) "

# With 1 A from a to c, which is grounded
VOLTAGES = {"a": 0.5, "b": 0.25, "c": 0, "d": 0, "lone": 0}
FLOWS = {"ab": 0.25, "ba": -0.75, "bc": 0.5, "bc2": 0.5, "cc": 0, "cd": 0}


def refused(pattern):
    return pytest.raises(neo4j.exceptions.ClientError, match=pattern)


def call(database, procedure, configuration, columns, graph="roads"):
    """Call a procedure, with the nodes at hand under their names. columns may go on with a RETURN of its own."""
    ending = "" if "RETURN" in columns else f" RETURN {columns}"
    return database.run(f"{ENDS} CALL minsum.{procedure}('{graph}', {configuration}) YIELD {columns}{ending}")


def resistance(database, more="", graph="roads"):
    """Between a and c."""
    return call(database, "resistance.stream", f"{{source: a, target: c{more}}}", "resistance", graph)[0][0]


def written(database, key):
    nodes = "MATCH (n) WHERE n[$key] IS NOT NULL RETURN n.name AS name, n[$key] AS value"
    relationships = "MATCH ()-[r]->() WHERE r[$key] IS NOT NULL RETURN r.tag AS name, r[$key] AS value"
    return dict(database.run(f"{nodes} UNION ALL {relationships}", key=key))
