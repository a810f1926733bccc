"""Pairs that a file chooses among focal sites: a plain table of them, or a list in Circuitscape's form."""

import re
from itertools import combinations
from typing import Literal

import numpy as np

from minsum_server.compute.arrays import Integers
from minsum_server.graph import IdArray, NodeIds
from minsum_server.readers.source import Source
from minsum_server.readers.tables import node_table
from minsum_server.readers.tables.opening import read_id_columns

_MODE = re.compile(rb"(?i)\s*mode[ \t,;]+(include|exclude)[ \t,;]*(?=\n|\Z)")
_MATRIX = re.compile(rb"(?i)\s*min[ \t,;]+[-+.\d]\S*\s+max[ \t,;]+[-+.\d]")


def take_mode(source: Source) -> Literal["include", "exclude"] | None:
    """Remove the line that begins a list of Circuitscape's. Text must have been decoded."""
    if _MATRIX.match(source.data):
        raise source.error("it is Circuitscape's matrix of pairs. List them instead, below a line 'mode include'.")
    if not (mode := _MODE.match(source.data)):
        return None
    source.data = b"\n" * mode[0].count(b"\n") + source.data[mode.end() :]
    return "include" if mode[1].lower() == b"include" else "exclude"


def read_site_pairs(source: Source, labels: IdArray) -> Integers:
    """A row for each pair, with the places of its two sites among the labels."""
    kind = node_table.identify(source)
    mode = take_mode(source)
    order = np.argsort(labels) if isinstance(labels, np.ndarray) else np.arange(len(labels))
    sites = NodeIds(labels.take(order))
    table = node_table.open_node_table(source, kind, sites, 2, 0)
    columns, locate = node_table.read_node_columns(source, table, ("source", "target"))
    ends = read_id_columns(source, table, columns, locate, as_text=sites.is_text)
    (first, has_first), (second, has_second) = (node_table.search_ids(sites, ids) for ids in ends)
    if not (known := has_first & has_second).all():
        source.notes.append(
            f"Passed over {np.count_nonzero(~known):,} of the pairs, which name a site that is not among the focal "
            f"ones, first at {locate(int(known.argmin()))}."
        )
    listed = order[np.column_stack([first[known], second[known]])]
    if mode is None:
        return listed
    # To Circuitscape a pair has no direction, and counts once.
    named = {(min(pair), max(pair)) for pair in listed.tolist() if pair[0] != pair[1]}
    if mode == "exclude":
        named = set(combinations(range(len(labels)), 2)) - named
    return np.array(sorted(named), np.int64).reshape(-1, 2)
