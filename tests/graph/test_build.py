"""Building a graph from rows, against plain Python and NetworkX."""

from collections import Counter

import networkx
import numpy as np
import pytest

from minsum_server.errors import InputError
from minsum_server.graph import Duplicates, Weights, build_graph
from minsum_server.graph.ids import text_ids

SPELLINGS = {
    "dense": lambda v: v,
    "gaps": lambda v: 3 * v - 7,
    "extreme": lambda v: (-(2**63) + v) if v % 2 else (2**63 - 1 - v),
    "text": lambda v: f"0{v}",
}


def column(ids, spelling):
    return text_ids(list(ids)) if spelling == "text" else np.array(ids, np.int64)


def kept_rows(rows, rule):
    first = {}
    for row in rows:
        first.setdefault(frozenset(row[:2]), row)
    if rule is Duplicates.ONCE:
        return list(first.values())
    if rule is Duplicates.AUTO and Counter(rows) == Counter((w, v, c) for v, w, c in rows):
        return [row for row in rows if row[0] == first[frozenset(row[:2])][0]]
    if rule is Duplicates.TWO_WAY:
        unmatched = Counter(row for row in rows if row[0] == first[frozenset(row[:2])][0])
        kept = []
        for v, w, c in rows:
            if v != first[frozenset((v, w))][0] and unmatched[w, v, c]:
                unmatched[w, v, c] -= 1
            else:
                kept.append((v, w, c))
        return kept
    return rows


@pytest.mark.parametrize("rule", Duplicates)
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_ids_rows_and_components(spelling, rule):
    random, spell = np.random.default_rng(0), SPELLINGS[spelling]
    for trial in range(60):
        drawn = random.integers([9, 9, 3], size=(random.integers(1, 14), 3)).tolist()
        rows = [(spell(v), spell(w), float(c)) for v, w, c in drawn]
        if trial % 2:
            rows += [(w, v, c) for v, w, c in rows if v != w]
            rows = [rows[place] for place in random.permutation(len(rows))]
        if trial % 3:  # many rows that repeat nothing: loops, or a path
            rows += [(spell(v), spell(v + trial % 3 - 1), 1.0) for v in range(10, 200)]
        sources, targets, values = zip(*rows, strict=True)
        ends = column(sources, spelling), column(targets, spelling)
        graph = build_graph(*ends, np.array(values), nodes=column([spell(9)], spelling), duplicates=rule)

        ids = graph.ids.values.tolist()
        seen = list(dict.fromkeys([spell(9), *(node for row in rows for node in row[:2])]))
        assert ids == (seen if spelling == "text" else sorted(seen))
        found = [(ids[v], ids[w], c) for v, w, c in zip(graph.source, graph.target, graph.conductance, strict=True)]
        assert found == kept_rows(rows, rule)
        oracle = networkx.Graph([(v, w) for v, w, c in found if c])
        oracle.add_nodes_from(ids)
        assert graph.component_count == networkx.number_connected_components(oracle)


@pytest.mark.parametrize(
    ("weights", "value"),
    [(Weights.CONDUCTANCE, value) for value in (-1, np.nan, np.inf)]
    + [(Weights.RESISTANCE, value) for value in (-1, np.nan, 1e-320, -np.inf)],
)
def test_a_bad_weight_is_refused_with_its_edge(weights, value):
    with pytest.raises(InputError, match=f"Edge 1 .* the {weights} between 5 and 6"):
        build_graph(np.array([4, 5]), np.array([5, 6]), np.array([1.0, value]), weights=weights)
