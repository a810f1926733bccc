"""Builds the very graph that build_graph would, in memory that holds a block of rows and a few bytes for each node.

Its arrays are written in order to nameless files, and the graph maps those until it has been stored.
"""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from minsum_server.compute.arrays import Flags, Floats, Indices, Integers
from minsum_server.compute.kernels import kernel
from minsum_server.costs import memory
from minsum_server.graph.adjacency import Adjacency, find_components
from minsum_server.graph.buckets import Buckets, cutting_bytes, sorted_ends
from minsum_server.graph.build import check_edge_count, count_odd_edges, describe_odd_edges, read_conductances
from minsum_server.graph.duplicates import Duplicates, Tally, decide, survey
from minsum_server.graph.graph import Graph, Weights
from minsum_server.graph.ids import NodeIds, check_node_count
from minsum_server.graph.ids_in_blocks import number_ids
from minsum_server.graph.spool import Spool, Spooling, mapping_of
from minsum_server.progress import Reserve

Bits = np.typing.NDArray[np.uint8]


def build_on_disk(
    sources: Integers,
    targets: Integers,
    values: Floats | None,
    spooling: Spooling,
    reserve: Reserve,
    *,
    nodes: Integers | None = None,
    in_service: Flags | None = None,
    weights: Weights = Weights.CONDUCTANCE,
    duplicates: Duplicates | None = Duplicates.SUM,
    allow_negative: bool = False,
    locate: Callable[[int], str] = "Edge {} (counting from 0)".format,
    notes: Iterable[str] = (),
) -> Graph:
    """The columns are meant to be mapped from files too. There is at least one row."""
    check_edge_count(len(sources))
    buffers = min(memory.MOST_READ_BUFFERS, memory.READ_BUFFERS(spooling.block))
    fixed_bytes = memory.BLOCK(spooling.block) + buffers + len(sources) // 8
    reserve(fixed_bytes)
    listed = [sources, targets] if nodes is None else [sources, targets, nodes]
    distinct, index = number_ids(listed, spooling, lambda size: reserve(fixed_bytes + size))
    ids = NodeIds(distinct)
    check_node_count(len(ids))
    id_bytes = int(distinct[-1] - distinct[0]) // 4 if mapping_of(distinct) else distinct.nbytes  # a bitmap, or a list

    def indexed(rows: slice) -> tuple[Indices, Indices, Floats]:
        source, target = index(sources[rows]), index(targets[rows])
        given = None if values is None else values[rows]
        conductance = read_conductances(
            ids, source, target, given, weights, allow_negative, lambda row: locate(rows.start + row)
        )
        if in_service is not None:
            conductance[~in_service[rows]] = 0
        return source, target, conductance

    edges = _spooled(map(indexed, spooling.blocks(len(sources))), spooling)
    reserve(id_bytes + fixed_bytes + cutting_bytes(len(ids)))
    with sorted_ends(len(ids), *edges, spooling) as buckets:
        bucket_bytes = fixed_bytes + memory.BLOCK(max(0, buckets.largest - spooling.block))
        reserve(id_bytes + max(bucket_bytes, memory.FINISHING_ON_DISK(len(ids))))
        held = id_bytes + len(sources) // 8 + memory.BUCKET(buckets.largest)
        dropped, found = _find_dropped(buckets, len(sources), duplicates, in_service, lambda size: reserve(held + size))
        adjacency = _build_adjacency(buckets, dropped, spooling)
    if dropped.any():
        kept = ((rows, _are_kept(dropped, np.arange(rows.start, rows.stop))) for rows in spooling.blocks(len(sources)))
        edges = _spooled((tuple(column[rows][keep] for column in edges) for rows, keep in kept), spooling)
    source, target, conductance = edges
    odd = [count_odd_edges(source[rows], target[rows], conductance[rows]) for rows in spooling.blocks(len(source))]
    found += describe_odd_edges(np.sum(odd, axis=0).tolist(), in_service)
    return Graph(ids, *edges, adjacency, *find_components(len(ids), *edges), weights, (*notes, *found))


def _spooled(blocks: Iterable[tuple[Any, ...]], spooling: Spooling) -> tuple[Indices, Indices, Floats]:
    source, target, conductance = spools = [Spool(spooling, dtype) for dtype in (np.uint32, np.uint32, np.float64)]
    for block in blocks:
        for spool, column in zip(spools, block, strict=True):
            spool.append(column)
    return source.mapped(), target.mapped(), conductance.mapped()


def _find_dropped(
    buckets: Buckets, rows: int, rule: Duplicates | None, in_service: Flags | None, reserve: Reserve
) -> tuple[Bits, list[str]]:
    """A bit for each row, and notes. All rows of one pair meet in the bucket of its lower node."""
    dropped, tallies = np.zeros(rows // 8 + 1, np.uint8), []
    if rule is None:
        return dropped, []
    for bucket in buckets:
        ends = bucket.ends.compress(bucket.ends["node"] <= bucket.ends["other"])
        if in_service is not None:
            ends = ends.compress(in_service[ends["row"]])
        source = np.where(ends["is_target"], ends["other"], ends["node"])
        target = np.where(ends["is_target"], ends["node"], ends["other"])
        droppable, tally = survey(source, target, ends["conductance"], rule, reserve)
        tallies.append(tally)
        if droppable is not None:
            found = ends["row"][droppable]
            np.bitwise_or.at(dropped, found >> 3, (1 << (found & 7)).astype(np.uint8))
    drops, notes = decide(Tally._make(np.sum(tallies, axis=0).tolist()), rule)
    dropped *= drops
    return dropped, notes


def _are_kept(dropped: Bits, rows: Integers) -> np.typing.NDArray[np.bool_]:
    kept: np.typing.NDArray[np.bool_] = dropped[rows >> 3] >> (rows & 7) & 1 == 0
    return kept


def _build_adjacency(buckets: Buckets, dropped: Bits, spooling: Spooling) -> Adjacency:
    start, neighbour, conductance = (Spool(spooling, dtype) for dtype in (np.int64, np.uint32, np.float64))
    start.append([0])
    slots = 0
    for first, last, ends in buckets:
        own = Adjacency(np.zeros(last - first + 2, np.int64), np.empty(len(ends), np.uint32), np.empty(len(ends)))
        _sort_by_node(ends, first, dropped, own)
        start.append(slots + own.start[1:-1])
        neighbour.append(own.neighbour[: own.start[-1]])
        conductance.append(own.conductance[: own.start[-1]])
        slots += own.start[-1]
    return Adjacency(start.mapped(), neighbour.mapped(), conductance.mapped())


@kernel
def _sort_by_node(ends: np.typing.NDArray[Any], first: int, dropped: Bits, out: Adjacency) -> None:
    """A counting sort of the ends that conduct. start has one spare entry, so that it can serve as the cursors."""
    for end in ends:
        if end["node"] == end["other"] or dropped[end["row"] >> 3] >> (end["row"] & 7) & 1:
            end["conductance"] = 0.0
        out.start[end["node"] - first + 2] += end["conductance"] != 0
    for v in range(2, len(out.start)):
        out.start[v] += out.start[v - 1]
    for end in ends:
        if end["conductance"] != 0:
            slot = out.start[end["node"] - first + 1]
            out.neighbour[slot], out.conductance[slot] = end["other"], end["conductance"]
            out.start[end["node"] - first + 1] += 1
