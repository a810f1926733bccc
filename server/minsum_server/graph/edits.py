"""An edit, and the graph that it makes of another. The first graph stays as it is, and shares what has not changed."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from minsum_server.compute.arrays import Floats, Indices, Integers
from minsum_server.graph.adjacency import are_joined_nearby, build_adjacency, find_components
from minsum_server.graph.build import with_notes_on_odd_edges
from minsum_server.graph.edge_ids import edge_ids, with_edited_ids
from minsum_server.graph.graph import Graph, Weights
from minsum_server.graph.ids import IdArray, NodeIds, index_ids, joined_ids
from minsum_server.graph.own_circuit import carried_over
from minsum_server.graph.reweighting import reweighted
from minsum_server.graph.splicing import FEW, ChangedEdges, spliced_adjacency, without


class Edit(NamedTuple):
    """Checked changes. First edges are added at the end, then some get new conductances, and then some are removed."""

    sources: IdArray  # of the added edges, which may bring new nodes
    targets: IdArray
    ids: IdArray
    added: Floats  # their conductances
    reweighted: Integers  # edges, ascending
    conductances: Floats  # that those get
    removed: Integers  # edges, ascending

    @property
    def is_small(self) -> bool:
        return len(self.added) + len(self.reweighted) + len(self.removed) <= FEW

    @property
    def changes_edge_list(self) -> bool:
        return bool(len(self.added) or len(self.removed))


class Edited(NamedTuple):
    graph: Graph
    changes: ChangedEdges | None  # None if there are many, or if there are new nodes


def apply_edit(graph: Graph, edit: Edit) -> Edited:
    ids, new_place, added_source, added_target = _with_new_nodes(graph.ids, edit)
    source, target = graph.source, graph.target
    if new_place is not None:
        source, target = new_place[source], new_place[target]
    if len(edit.added):
        source, target = np.append(source, added_source), np.append(target, added_target)
    conductance = edit.conductances
    if len(edit.reweighted) < len(source):
        conductance = np.append(graph.conductance, edit.added)
        conductance[edit.reweighted] = edit.conductances

    changes = None
    if new_place is None and edit.is_small:
        changes = _changed_edges(graph, edit, source, target, conductance)
    source, target, conductance = (without(each, edit.removed) for each in (source, target, conductance))

    edited = replace(_with_edges(graph, ids, (source, target, conductance), changes), stored=None)
    if _may_change_components(graph, edited, changes):
        component, count = find_components(len(ids), source, target, conductance)
        if not np.array_equal(component, graph.component):
            edited = replace(edited, component=component, component_count=count)
    edited = carried_over(graph, edited, new_place, edit.removed)
    edited = _with_weights_declared(edited, edit)
    if edit.changes_edge_list:
        edited = with_edited_ids(edited, edge_ids(graph), edit.ids, edit.removed)
    return Edited(with_notes_on_odd_edges(edited) if _touches_odd_edges(graph, edit) else edited, changes)


def composed(edits: Iterable[Edit]) -> Edit:
    """One edit that does what some do in turn. Applying it takes only one pass."""
    removed = np.empty(0, np.int64)  # in a numbering in which removed edges keep their places
    renumbered = []
    for edit in edits:
        kept_before = removed - np.arange(len(removed))  # for each removed edge: how many earlier ones are left
        edges = edit.reweighted + np.searchsorted(kept_before, edit.reweighted, side="right")
        renumbered.append(edit._replace(reweighted=edges))
        if len(edit.removed):
            earlier = np.searchsorted(kept_before, edit.removed, side="right")
            removed = np.insert(removed, earlier, edit.removed + earlier)
    sources, targets, ids, added, all_reweighted, conductances, _ = zip(*renumbered, strict=True)
    edges, latest = np.unique(np.concatenate(all_reweighted)[::-1], return_index=True)
    added_edges = joined_ids(sources), joined_ids(targets), joined_ids(ids), np.concatenate(added)
    return Edit(*added_edges, edges, np.concatenate(conductances)[::-1][latest], removed)


def _with_new_nodes(ids: NodeIds, edit: Edit) -> tuple[NodeIds, Indices | None, Indices, Indices]:
    """All nodes; each old node's place among them, or None if none is new; and the ends of the added edges."""
    ends, known = ids.search(joined_ids([edit.sources, edit.targets]))
    if known.all():
        return ids, None, ends[: len(edit.added)], ends[len(edit.added) :]
    more, source, target = index_ids(ids.values, edit.sources, edit.targets)
    place = np.arange(len(ids)) if more.is_text else np.searchsorted(more.values, ids.values)  # integers ascend
    return more, np.asarray(place, np.uint32), source, target


def _changed_edges(graph: Graph, edit: Edit, source: Indices, target: Indices, conductance: Floats) -> ChangedEdges:
    """Those that matter to the solver. The arrays still hold the edges that are to be removed."""
    edges = np.unique(np.concatenate([edit.reweighted, edit.removed, np.arange(graph.edge_count, len(source))]))
    is_old = edges < graph.edge_count
    before = np.zeros(len(edges))
    before[is_old] = graph.conductance[edges[is_old]]
    after = np.where(np.isin(edges, edit.removed), 0, conductance[edges])
    matters = (before != after) & (source[edges] != target[edges])
    return ChangedEdges(source[edges[matters]], target[edges[matters]], before[matters], after[matters])


def _with_edges(
    graph: Graph, ids: NodeIds, edges: tuple[Indices, Indices, Floats], changes: ChangedEdges | None
) -> Graph:
    source, target, conductance = edges
    if changes is not None:
        adjacency = spliced_adjacency(graph.adjacency, changes)
    elif source is graph.source and np.array_equal(conductance == 0, graph.conductance == 0):
        return reweighted(graph, conductance)
    else:
        adjacency = build_adjacency(len(ids), *edges)
    return replace(
        graph, ids=ids, source=source, target=target, conductance=conductance, adjacency=adjacency, slot_edges=None
    )


def _may_change_components(graph: Graph, edited: Graph, changes: ChangedEdges | None) -> bool:
    if changes is None:
        return not edited.has_pattern_of(graph)
    if (graph.component[changes.source] != graph.component[changes.target]).any():
        return True
    cut = np.flatnonzero(changes.after == 0)
    if len(cut) != 1:
        return len(cut) > 1
    return not are_joined_nearby(edited.adjacency, int(changes.source[cut[0]]), int(changes.target[cut[0]]))


def _with_weights_declared(graph: Graph, edit: Edit) -> Graph:
    """A graph that was read without weights must not go on saying so once it has some."""
    lacks_column = bool(graph.columns.source) and not graph.columns.weight
    is_unweighted = lacks_column or graph.weights is Weights.NONE
    if not is_unweighted or ((edit.added == 1).all() and (edit.conductances == 1).all()):
        return graph
    columns = graph.columns._replace(weight="weight") if lacks_column else graph.columns
    return replace(
        graph, columns=columns, weights=Weights.CONDUCTANCE if graph.weights is Weights.NONE else graph.weights
    )


def _touches_odd_edges(graph: Graph, edit: Edit) -> bool:
    """Whether the notes on loops, shorts and weights that are not positive may no longer hold."""
    if not edit.is_small:  # counting them all again is quicker
        return True
    old = np.append(edit.reweighted, edit.removed)
    old = old[old < graph.edge_count]
    weights = np.concatenate([graph.conductance[old], edit.conductances, edit.added])
    had_loops = (graph.source[old] == graph.target[old]).any()
    adds_loops = (np.asarray(edit.sources) == np.asarray(edit.targets)).any()
    return bool(had_loops or adds_loops or not ((weights > 0) & (weights < np.inf)).all())
