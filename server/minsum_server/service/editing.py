"""From the changes in a request to an edited graph and its solver, for an edit and for a what-if alike."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from minsum.v1 import minsum_pb2 as pb
from minsum_server.costs import memory
from minsum_server.errors import InputError
from minsum_server.graph import Graph, NodeIds
from minsum_server.graph.changes import Changes, EdgeNames, NewEdges, check_changes
from minsum_server.graph.duplicates import count
from minsum_server.graph.edits import Edit, apply_edit
from minsum_server.progress import Reserve
from minsum_server.service.wire import check_id_lengths, read_ids
from minsum_server.solver import Solver, edited_solver


class Outcome(NamedTuple):
    edit: Edit
    solver: Solver  # of the edited graph
    notes: tuple[str, ...]


def edited(original: Solver, message: pb.Changes, reserve: Reserve, is_trial: bool) -> Outcome:
    reserve(memory.EDITING(original.graph.nbytes, original.graph.edge_count, message.ByteSize()))
    edit = checked_edit(original.graph, message)
    graph, changes = apply_edit(original.graph, edit)
    notes = _notes(original.graph, graph, edit)
    if is_trial:  # which has no GraphInfo, so its answers carry what is new about it
        graph = replace(graph, notes=(*graph.notes, *notes))
    return Outcome(edit, edited_solver(original, graph, changes, is_trial), notes)


def checked_edit(graph: Graph, message: pb.Changes) -> Edit:
    edit = check_changes(graph, _read_changes(message))
    for ids in (edit.sources, edit.targets, edit.ids):
        check_id_lengths(ids)
    return edit


def _read_changes(message: pb.Changes) -> Changes:
    add = message.add
    if add.HasField("nodes"):
        raise InputError("Changes cannot list nodes. A new node comes with an edge to it.")
    weights = np.array(add.weights, np.float64) if add.weights else None
    ids = read_ids(message.add_ids) if message.HasField("add_ids") else None
    return Changes(
        add=NewEdges(read_ids(add.sources), read_ids(add.targets), weights, ids),
        remove=[_read_names(names) for names in message.remove],
        reweight=[_read_names(names) for names in message.reweight],
        weights=np.array(message.weights, np.float64) if message.weights else None,
        allow_negative=message.allow_negative,
    )


def _read_names(message: pb.EdgeNames) -> EdgeNames:
    ids = read_ids(message.ids) if message.HasField("ids") else None
    pairs = (read_ids(message.pairs.sources), read_ids(message.pairs.targets)) if message.HasField("pairs") else None
    return EdgeNames(ids, pairs)


def _notes(before: Graph, after: Graph, edit: Edit) -> tuple[str, ...]:
    """A misspelt node would otherwise pass for a new one in silence."""
    if not (new := after.node_count - before.node_count):
        return ()
    ends = next(ends for ends in (edit.sources, edit.targets) if not before.ids.search(ends)[1].all())
    example = NodeIds(ends).show(before.ids.search(ends)[1].argmin())
    return (f"The added edges bring {count(new, 'new node')}{', such as' if new > 1 else ':'} {example}.",)
