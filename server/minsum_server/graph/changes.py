"""Checks the changes that a user asks for, and turns them into an Edit. Every name refers to the graph before them."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from minsum_server.compute.arrays import Flags, Floats, Indices, Integers
from minsum_server.errors import InputError, NotFoundError
from minsum_server.graph.build import check_edge_count, read_conductances
from minsum_server.graph.edge_ids import edge_ids
from minsum_server.graph.edits import Edit
from minsum_server.graph.graph import Graph, Weights, matches, pair_keys
from minsum_server.graph.ids import IdArray, NodeIds, joined_ids, text_ids
from minsum_server.graph.raster import grid_of

Locate = Callable[[int], str]  # names a row in an error
Conductances = Callable[[NodeIds, Indices, Indices, Floats | None, Locate], Floats]  # checks the weights of some edges


class EdgeNames(NamedTuple):
    """Rows that name edges in one way: by id, by a pair for all edges between two nodes, or by both."""

    ids: IdArray | None = None
    pairs: tuple[IdArray, IdArray] | None = None

    @property
    def rows(self) -> int:
        return len(self.pairs[0]) if self.pairs else len(self.ids) if self.ids is not None else 0


class NewEdges(NamedTuple):
    sources: IdArray
    targets: IdArray
    weights: Floats | None = None  # None: all are 1
    ids: IdArray | None = None  # None: the next numbers


_NONE = np.empty(0, np.int64)


class Changes(NamedTuple):
    """Weights mean what they mean for the graph. Rows are counted through all the runs of names."""

    add: NewEdges = NewEdges(_NONE, _NONE)
    remove: Sequence[EdgeNames] = ()
    reweight: Sequence[EdgeNames] = ()
    weights: Floats | None = None  # for each row of reweight or, if that has none, for every edge
    allow_negative: bool = False


def check_changes(graph: Graph, changes: Changes) -> Edit:
    meaning = Weights.RESISTANCE if graph.weights is Weights.RESISTANCE else Weights.CONDUCTANCE
    allow_negative = changes.allow_negative or graph.allows_negative or bool(len(graph.negative_edges))

    def conductances(ids: NodeIds, source: Indices, target: Indices, weights: Floats | None, locate: Locate) -> Floats:
        return read_conductances(ids, source, target, weights, meaning, allow_negative, locate)

    removed = np.unique(_find(graph, changes.remove, "remove")[0])
    if changes.weights is not None and not changes.reweight:
        edges, found = _every_edge_reweighted(graph, changes.weights, conductances)
    else:
        edges, found = _named_edges_reweighted(graph, changes, removed, conductances)

    new, locate = changes.add, _rows_of("add")
    count = len(new.sources)
    if any(column is not None and len(column) != count for column in new):
        raise InputError("The columns of the edges to add differ in length.")
    check_edge_count(graph.edge_count + count)
    sources, targets = (_as_nodes_of(graph, ends, locate) for ends in (new.sources, new.targets))
    source = np.arange(count, dtype=np.uint32)
    added = conductances(NodeIds(joined_ids([sources, targets])), source, source + count, new.weights, locate)
    return Edit(sources, targets, _new_ids(graph, new, removed, locate), added, edges, found, removed)


def _rows_of(what: str, first: int = 0) -> Locate:
    return lambda row: f"Row {first + row} of {what} (counting from 0)"


def _every_edge_reweighted(graph: Graph, weights: Floats, conductances: Conductances) -> tuple[Integers, Floats]:
    """The edges that change, and their conductances. If most do, it is quicker to take all."""
    if len(weights) != graph.edge_count:
        raise InputError(
            f"reweight has {len(weights):,} weights, but the graph has {graph.edge_count:,} edges. Give one weight "
            "for every edge, or name the edges."
        )
    found = conductances(graph.ids, graph.source, graph.target, weights, _rows_of("reweight"))
    differs = found != graph.conductance
    if 2 * np.count_nonzero(differs) > graph.edge_count:
        return np.arange(graph.edge_count), found
    return np.flatnonzero(differs), found[differs]


def _named_edges_reweighted(
    graph: Graph, changes: Changes, removed: Integers, conductances: Conductances
) -> tuple[Integers, Floats]:
    """The edges that change, and their conductances."""
    named = sum(names.rows for names in changes.reweight)
    weights = np.empty(0) if changes.weights is None else changes.weights
    if len(weights) != named:
        raise InputError(f"The lengths differ: reweight names {named:,} edges but has {len(weights):,} weights.")

    edges, rows = _find(graph, changes.reweight, "reweight")
    locate = _rows_of("reweight")
    if (is_removed := np.isin(edges, removed)).any():
        at = is_removed.argmax()
        raise InputError(f"{locate(rows[at])}: {_show(graph, edges[at])} is also to be removed.")
    distinct, first, inverse = np.unique(edges, return_index=True, return_inverse=True)
    earlier = rows[first][inverse]
    if (clashes := (weights[rows] != weights[earlier]) & (rows != earlier)).any():
        at = clashes.argmax()
        raise InputError(f"{locate(rows[at])}: {_show(graph, edges[at])} gets another weight in row {earlier[at]}.")
    rows = rows[first]
    ends = graph.source[distinct], graph.target[distinct]
    found = conductances(graph.ids, *ends, weights[rows], lambda at: locate(rows[at]))
    differs = found != graph.conductance[distinct]
    return distinct[differs], found[differs]


def _find(graph: Graph, runs: Sequence[EdgeNames], what: str) -> tuple[Integers, Integers]:
    """The edges that some rows name, and the row for each. Runs of one kind are searched together, in one pass."""
    first = np.cumsum([0, *(names.rows for names in runs)])
    kinds: dict[tuple[type, ...], list[int]] = {}
    for number, names in enumerate(runs):
        columns = [column for column in (names.ids, *(names.pairs or ())) if column is not None]
        if any(len(column) != names.rows for column in columns):
            raise InputError(f"The columns that name the edges to {what} differ in length.")
        if names.rows:
            kinds.setdefault(tuple(map(type, columns)), []).append(number)
    edges, rows = [_NONE], [_NONE]
    for numbers in kinds.values():
        own_rows = np.concatenate([np.arange(first[number], first[number + 1]) for number in numbers])
        found, places = _find_named(graph, _joined([runs[number] for number in numbers]), own_rows, what)
        edges.append(found)
        rows.append(own_rows[places])
    return np.concatenate(edges), np.concatenate(rows)


def _joined(runs: Sequence[EdgeNames]) -> EdgeNames:
    ids = None if runs[0].ids is None else joined_ids([names.ids for names in runs])
    if runs[0].pairs is None:
        return EdgeNames(ids)
    sources, targets = zip(*(names.pairs or () for names in runs), strict=True)
    return EdgeNames(ids, (joined_ids(sources), joined_ids(targets)))


def _find_named(graph: Graph, names: EdgeNames, rows: Integers, what: str) -> tuple[Integers, Integers]:
    def refusal(place: int | np.integer, problem: str, kind: type[InputError] = NotFoundError) -> InputError:
        return kind(f"{_rows_of(what)(rows[place])}: {problem}.")

    if names.pairs is None:
        edges, places = _edges_with_ids(graph, names.ids)
    else:
        ends = []
        for column in names.pairs:
            nodes, known = graph.ids.search(column)
            if not known.all():
                raise refusal(known.argmin(), f"node {NodeIds(column).show(known.argmin())} is not in the graph")
            ends.append(nodes)
        edges, places = graph.edges_between(*ends)
        if names.ids is not None:
            wanted, is_possible = _like_edge_ids(graph, names.ids)
            has_id = (np.asarray(edge_ids(graph).take(edges)) == np.asarray(wanted.take(places))) & is_possible[places]
            edges, places = edges[has_id], places[has_id]
            is_forward = graph.source[edges] == ends[0][places]  # a directed multigraph has each key once each way
            is_meant = is_forward | ~np.isin(places, places[is_forward])
            edges, places = edges[is_meant], places[is_meant]

    counts = np.bincount(places, minlength=names.rows)
    if not counts.all():
        place = counts.argmin()
        has = "" if names.ids is None else f" has the id {NodeIds(names.ids).show(place)}"
        pair = " and ".join(NodeIds(column).show(place) for column in names.pairs or ())
        raise refusal(place, f"no edge{has}" if not pair else f"no edge between {pair}{has or ' exists'}")
    if names.pairs is None and counts.max() > 1:
        place = counts.argmax()
        problem = f"{counts[place]:,} edges have the key {NodeIds(names.ids).show(place)}. Give its two nodes with it"
        raise refusal(place, problem, InputError)
    return edges, places


def _like_edge_ids(graph: Graph, ids: IdArray) -> tuple[IdArray, Flags]:
    return NodeIds(edge_ids(graph).take(_NONE)).spelt_alike(ids)


def _edges_with_ids(graph: Graph, ids: IdArray) -> tuple[Integers, Integers]:
    """The edges that have any of some ids, each with the place of that id."""
    wanted, is_possible = _like_edge_ids(graph, ids)
    own = edge_ids(graph)
    candidates = own.find(wanted)
    places, rows = matches(np.asarray(own.take(candidates)), np.asarray(wanted))
    return candidates[places[is_possible[rows]]], rows[is_possible[rows]]


def _as_nodes_of(graph: Graph, ids: IdArray, locate: Locate) -> IdArray:
    """Node ids as the graph spells them. Only a graph without nodes can take either kind."""
    if not graph.node_count:
        return ids
    spelt, is_possible = graph.ids.spelt_alike(ids)
    problem = "cannot be added, since the graph's nodes have integer ids"
    if is_possible.all() and (grid := grid_of(graph)):
        is_possible = (spelt >= 0) & (spelt < grid.rows * grid.columns)
        problem = "is no cell of the raster"
    if not is_possible.all():
        row = int(is_possible.argmin())
        raise InputError(f"{locate(row)}: node {NodeIds(ids).show(row)} {problem}.")
    return spelt


def _new_ids(graph: Graph, new: NewEdges, removed: Integers, locate: Locate) -> IdArray:
    """An edge that the same edit removes can hand its id on, so that an edge can be moved."""
    own, count = edge_ids(graph), len(new.sources)
    if not count:
        return own.take(_NONE)
    if new.ids is None and not own.is_text:
        if own.next_number + count > 2**63:
            raise InputError("No number is left for the id of a new edge. Give the ids of the edges to add.")
        return own.next_number + np.arange(count)
    given = text_ids(own.next_number + np.arange(count)) if new.ids is None else new.ids
    ids, is_possible = _like_edge_ids(graph, given)
    if not is_possible.all():
        row = int(is_possible.argmin())
        raise InputError(f"{locate(row)}: the id {NodeIds(given).show(row)} is no integer, as the graph's others are.")

    edges, rows = _edges_with_ids(graph, ids)
    stays = ~np.isin(edges, removed)
    names = [np.asarray(ids).tolist()]
    if own.are_keys:  # which need only differ among parallel edges
        (source, knows_source), (target, knows_target) = graph.ids.search(new.sources), graph.ids.search(new.targets)
        same_pair = pair_keys(graph.source[edges], graph.target[edges]) == pair_keys(source, target)[rows]
        stays &= same_pair & (knows_source & knows_target)[rows]
        pairs = zip(np.asarray(new.sources).tolist(), np.asarray(new.targets).tolist(), strict=True)
        names.append([frozenset(pair) for pair in pairs])
    if stays.any():
        edge, row = edges[stays.argmax()], int(rows[stays.argmax()])
        raise InputError(f"{locate(row)}: {_show(graph, edge)} has the id {NodeIds(ids).show(row)} already.")
    first_rows: dict[tuple[object, ...], int] = {}
    for row, name in enumerate(zip(*names, strict=True)):
        if (earlier := first_rows.setdefault(name, row)) != row:
            raise InputError(f"{locate(row)}: row {earlier} has the id {NodeIds(ids).show(row)} too.")
    return ids


def _show(graph: Graph, edge: int | np.integer) -> str:
    return f"the edge between {graph.ids.show(graph.source[edge])} and {graph.ids.show(graph.target[edge])}"
