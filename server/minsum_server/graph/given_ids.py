"""The ids that an input gives its edges: which rows may share one, and which numbers they leave free."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from minsum_server.compute.arrays import Flags, Indices, Integers
from minsum_server.costs import memory
from minsum_server.errors import InputError
from minsum_server.graph.duplicates import Duplicates, count
from minsum_server.graph.edge_ids import with_edge_ids
from minsum_server.graph.graph import Graph, pair_keys
from minsum_server.graph.ids import IdArray, NodeIds, encoding_bytes


class GivenIds(NamedTuple):
    values: IdArray  # one for each row
    are_keys: bool = False  # of a multigraph. Those repeat from pair to pair, and are not checked.

    def kept(self, keep: Flags | None) -> "GivenIds":
        return self if keep is None else self._replace(values=self.values.take(np.flatnonzero(keep)))


def checking_bytes(ids: IdArray) -> int:
    return memory.CHECKING_EDGE_IDS(len(ids)) + (0 if isinstance(ids, np.ndarray) else encoding_bytes([ids]))


def settle_ids(
    ids: IdArray,
    ends: tuple[Indices, Indices],
    keep: Flags | None,
    in_service: Flags | None,
    rule: Duplicates | None,
    locate: Callable[[int], str],
) -> tuple[Flags | None, list[str]]:
    """Refuse an id that two edges have. keep flags the rows that the rule keeps; returns those that stay, and notes.

    Rows between the same two nodes may share an id if they make one edge, as the two directions of a street do.
    """
    keep = np.ones(len(ids), np.bool_) if keep is None else keep
    is_idle = np.zeros(len(ids), np.bool_) if in_service is None else ~in_service
    owner = _owners(ids, is_idle, ~keep)
    is_repeat = owner != np.arange(len(ids))
    pairs = pair_keys(*ends)
    is_parallel = pairs == pairs[owner]

    notes = []
    # The rule passes over rows out of service, so only its id shows that such a row repeats an edge.
    if rule is not Duplicates.SUM and (is_spare := is_idle & is_repeat & is_parallel).any():
        keep = keep & ~is_spare
        notes.append(f"Dropped {count(is_spare, 'row')} out of service with the id and the nodes of another row.")
    if (clashes := is_repeat & (keep | ~is_parallel)).any():
        row = int(clashes.argmax())
        first, second = sorted((int(owner[row]), row))
        may_return = is_parallel[row] and ends[0][first] != ends[0][second] and rule is not Duplicates.TWO_WAY
        advice = ", or set duplicates to 'two-way' if these are the two directions of one" if may_return else ""
        raise InputError(
            f"{locate(second)}: the edge id {NodeIds(ids).show(row)} is repeated. {locate(first)} has it too. "
            f"Give each edge its own id{advice}."
        )
    if (is_lost := ~keep & ~is_repeat).any():
        row = int(is_lost.argmax())
        notes.append(
            f"{locate(row)} was dropped as a repeat, so no edge has its id {NodeIds(ids).show(row)} "
            f"({count(is_lost, 'such id')}). If each id is an edge of its own, set duplicates to 'sum'."
        )
    return None if keep.all() else keep, notes


def _owners(ids: IdArray, is_idle: Flags, is_dropped: Flags) -> Integers:
    """For each row, the first row with its id. Rows that are kept come before others, and so do those in service."""
    codes = ids if isinstance(ids, np.ndarray) else ids.dictionary_encode().indices.to_numpy()
    order = np.lexsort((is_idle, is_dropped, codes))
    codes = codes[order]
    owner = np.empty(len(ids), np.int64)
    owner[order] = order[np.searchsorted(codes, codes)]
    return owner


def with_given_ids(graph: Graph, ids: GivenIds) -> Graph:
    """Edges that are added later get numbers, and those must not spell an id that is text."""
    highest = 0
    if not isinstance(ids.values, np.ndarray):
        import pyarrow.compute as pc

        numbers = ids.values.filter(pc.match_substring_regex(ids.values, "^[0-9]{1,18}$"))
        highest = pc.max(numbers.cast("int64")).as_py() or 0
    return with_edge_ids(graph, ids.values, ids.are_keys, highest + 1)
