"""The ids of a graph's edges. An edge keeps its id through all edits, and no other edge gets that id later."""

from dataclasses import dataclass, replace

import numpy as np

from minsum_server.compute.arrays import Integers
from minsum_server.graph.graph import Graph, Section
from minsum_server.graph.ids import IdArray, joined_ids, text_arrays, text_from_arrays
from minsum_server.graph.splicing import FEW, Array, without

_SECTION = "edge_ids"


@dataclass(frozen=True, eq=False)
class EdgeIds:
    """Integers are kept as runs that count upwards, so the usual ids 1, 2, 3, ... take no memory."""

    count: int
    next_number: int  # the id of the next edge that is added without one
    run_starts: Integers  # the first edge of each run; empty if the ids are listed
    run_ids: Integers  # the id of that edge
    listed: IdArray | None = None
    are_keys: bool = False  # whether ids only tell parallel edges apart, as a multigraph's keys do

    @property
    def is_text(self) -> bool:
        return self.listed is not None and not isinstance(self.listed, np.ndarray)

    def take(self, edges: Integers) -> IdArray:
        if self.listed is not None:
            return self.listed.take(edges)
        run = np.searchsorted(self.run_starts, edges, side="right") - 1
        return edges + (self.run_ids - self.run_starts)[run]

    def all(self) -> IdArray:
        if self.listed is not None:
            return self.listed
        ids = np.repeat(self.run_ids - self.run_starts, np.diff(self.run_starts, append=self.count))
        ids += np.arange(self.count)
        return ids

    def find(self, ids: IdArray) -> Integers:
        """The edges that have any of some ids, which are of the same kind."""
        if self.is_text:
            import pyarrow.compute as pc

            return np.flatnonzero(pc.is_in(self.listed, value_set=ids).to_numpy(zero_copy_only=False))
        if self.listed is not None or len(ids) * len(self.run_ids) > self.count:
            return np.flatnonzero(np.isin(self.all(), ids))
        offsets = ids[:, None] - self.run_ids
        row, run = np.nonzero((offsets >= 0) & (offsets < np.diff(self.run_starts, append=self.count)))
        return np.unique(self.run_starts[run] + offsets[row, run])


def has_own_edge_ids(graph: Graph) -> bool:
    """Whether they may be other than 1, 2, 3, ... in edge order."""
    return _SECTION in graph.sections


def edge_ids(graph: Graph) -> EdgeIds:
    count, none = graph.edge_count, np.empty(0, np.int64)
    if not (section := graph.sections.get(_SECTION)):
        return EdgeIds(count, count + 1, np.zeros(1, np.int64), np.ones(1, np.int64))
    facts, arrays = section
    listed = text_from_arrays(arrays["offsets"], arrays["text"]) if "text" in arrays else arrays.get("integers")
    runs = arrays.get("run_starts", none), arrays.get("run_ids", none)
    return EdgeIds(count, facts["next_number"], *runs, listed, facts["are_keys"])


def with_edge_ids(graph: Graph, ids: IdArray, are_keys: bool = False, next_number: int = 1) -> Graph:
    """ids has one for each edge, which the caller has checked. next_number is raised past all that are in use."""
    arrays: dict[str, Array]
    if isinstance(ids, np.ndarray):
        next_number = max(next_number, int(ids.max(initial=0)) + 1)
        starts = np.flatnonzero(ids[1:] != ids[:-1] + 1) + 1
        starts = np.append(0, starts)[: len(ids)]
        arrays = {"run_starts": starts, "run_ids": ids[starts]} if 2 * len(starts) <= len(ids) else {"integers": ids}
    else:
        next_number = max(next_number, len(ids) + 1)
        offsets, text = text_arrays(ids)
        arrays = {"offsets": offsets, "text": text}
    return _with_section(graph, arrays, are_keys, next_number)


def with_edited_ids(edited: Graph, old: EdgeIds, added: IdArray, removed: Integers) -> Graph:
    """For a graph to which edges were added at the end, and from which some were then removed."""
    if old.is_text:
        ids = joined_ids([old.listed, added]) if len(added) else old.all()
        kept = np.delete(np.arange(len(ids)), removed)
        return with_edge_ids(edited, ids.take(kept), old.are_keys, old.next_number + len(added))
    added = np.asarray(added, np.int64)
    next_number = max(old.next_number, int(added.max(initial=0)) + 1)
    if old.listed is not None or len(added) > FEW:
        return with_edge_ids(edited, without(np.append(old.all(), added), removed), old.are_keys, next_number)
    return _with_section(edited, _edited_runs(old, added, removed), old.are_keys, next_number)


def _edited_runs(old: EdgeIds, added: Integers, removed: Integers) -> dict[str, Array]:
    """A run may begin where one did, at an added edge, or after a removed one."""
    count = old.count + len(added)
    run_starts = np.append(old.run_starts, np.arange(old.count, count))
    firsts = np.setdiff1d(np.append(run_starts, removed + 1), np.append(removed, count))
    ids = replace(old, run_starts=run_starts, run_ids=np.append(old.run_ids, added)).take(firsts)
    starts = firsts - np.searchsorted(removed, firsts)
    begins = np.ones(len(starts), np.bool_)
    begins[1:] = np.diff(ids) != np.diff(starts)
    return {"run_starts": starts[begins], "run_ids": ids[begins]}


def _with_section(graph: Graph, arrays: dict[str, Array], are_keys: bool, next_number: int) -> Graph:
    section = Section({"next_number": next_number, "are_keys": are_keys}, arrays)
    return replace(graph, sections={**graph.sections, _SECTION: section})
