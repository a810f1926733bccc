"""NetworKit's readers, run in a child process because they can crash on a damaged file."""

import logging
import os
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from minsum_server.compute.arrays import Flags, Floats, Integers
from minsum_server.costs import memory
from minsum_server.readers.formats.child_process import run_script
from minsum_server.readers.source import Source

log = logging.getLogger("minsum")

_CHILD = Path(__file__).with_name("networkit_child.py")
_LOGGED_ERROR = "[ERROR]"


class NotReadError(Exception):
    """NetworKit did not return the graph that the file's header describes. The message says what it did instead."""


class Edges(NamedTuple):
    sources: Integers  # counting from 0
    targets: Integers
    weights: Floats | None

    def where(self, kept: Flags) -> "Edges":
        rows = np.flatnonzero(kept)
        return Edges(self.sources[rows], self.targets[rows], None if self.weights is None else self.weights[rows])

    def reversed(self) -> "Edges":
        return Edges(self.targets, self.sources, self.weights)

    def checksum(self, of_weights: bool) -> int:
        """A sum over the edges, so their order does not matter. Each term is a hash, so that faults do not cancel."""
        terms = _scramble((self.sources << 32 | self.targets).view(np.uint64))
        if of_weights and self.weights is not None:
            terms = _scramble(terms ^ self.weights.view(np.uint64))
        return int(terms.sum())


class Loaded(NamedTuple):
    """NetworKit lists an edge at both of its ends, and does not check that the two copies agree."""

    edges: Edges  # from their sources' lists, in NetworKit's order; the source of an undirected edge is its lower end
    copies: Edges  # the same edges from their targets' lists

    def copies_agree(self, in_weight: bool) -> bool:
        return self.edges.checksum(in_weight) == self.copies.checksum(in_weight)


def load(source: Source, reader: str, data: bytes, nodes: int, edges: int, weighted: bool) -> Loaded:
    """Read data with the named reader. nodes and edges are the counts that it must find."""
    source.need(nodes=nodes)
    in_child = memory.NETWORKIT_CHILD(len(data), nodes, edges) + weighted * memory.NETWORKIT_WEIGHTS(nodes, edges)
    source.need(len(data) + max(in_child, memory.NETWORKIT_RESULT(nodes, edges, weighted * edges)))
    with tempfile.TemporaryDirectory(prefix="minsum-read-") as name:
        folder = Path(name).absolute()
        (given := folder / "graph").write_bytes(data)
        _run_child(source, reader, given, (1 << 30) + 8 * in_child, weighted)
        listed = _read_lists(folder, "outgoing", nodes)
        if (folder / "incoming_degrees.npy").exists():
            loaded = Loaded(listed, _read_lists(folder, "incoming", nodes).reversed())
        else:
            upward, downward = listed.sources <= listed.targets, listed.sources >= listed.targets
            loaded = Loaded(listed.where(upward), listed.where(downward).reversed())
    if (found := len(loaded.edges.sources)) != edges:
        raise NotReadError(
            f"its header says {edges:,} edges among {nodes:,} nodes, but NetworKit read {found:,}. "
            "It is damaged, or has parallel edges, which that reader drops: export a table."
        )
    return loaded


def _run_child(source: Source, reader: str, given: Path, limit: int, weighted: bool) -> None:
    arguments = [reader, str(given), str(limit), "weighted" if weighted else "unweighted"]
    patience = 60 + given.stat().st_size / 1e6
    try:
        status, output = run_script(source, _CHILD, arguments, patience)
    except TimeoutError:
        raise NotReadError(
            f"NetworKit's reader had not finished after {patience:.0f} seconds. The file is damaged, or a node has "
            "too many neighbours for that reader: export a table."
        ) from None
    complaints = output.replace(str(given), source.name).strip()
    last = complaints.rpartition("\n")[2][:200]
    if status == os.EX_UNAVAILABLE:
        log.warning("NetworKit cannot be imported: %s", last)  # for the operator, since some formats do without it
        raise NotReadError(f"reading it needs NetworKit, which the server cannot import ({last}).")
    if status or _LOGGED_ERROR in complaints:
        raise NotReadError(f"it is damaged: NetworKit's reader failed on it ({last or 'it crashed'}).")


def _read_lists(folder: Path, side: str, nodes: int) -> Edges:
    """Every entry of one side's lists, as an edge from the list's owner to the neighbour."""
    degrees, entries = (np.load(folder / f"{side}_{part}.npy") for part in ("degrees", "entries"))
    neighbours, weights = (entries["neighbour"], entries["weight"]) if entries.dtype.names else (entries, None)
    if len(degrees) != nodes:
        raise NotReadError(f"it is damaged: its header says {nodes:,} nodes, but NetworKit read {len(degrees):,}.")
    if len(neighbours) and (highest := neighbours.max()) >= nodes:
        raise NotReadError(f"it is damaged: an edge leads to node {highest}, of {nodes:,}.")
    return Edges(np.repeat(np.arange(nodes), degrees), neighbours, weights)


def _scramble(values: np.typing.NDArray[np.uint64]) -> np.typing.NDArray[np.uint64]:
    """Spread every bit over all 64, in place and one to one. The constants are those of SplitMix64's last step."""
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        values ^= values >> np.uint64(shift)
        values *= np.uint64(factor)
    values ^= values >> np.uint64(31)
    return values
