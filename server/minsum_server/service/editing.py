"""From the changes in a request to an edited graph and its solver, for an edit and for a what-if alike."""

from collections.abc import Iterator
from contextlib import contextmanager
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
from minsum_server.progress import Reserve, unlimited
from minsum_server.readers import ReadOptions
from minsum_server.service.chunks import TableChunks
from minsum_server.service.wire import check_id_lengths, read_ids
from minsum_server.solver import Solver, edited_solver


class Outcome(NamedTuple):
    edit: Edit
    solver: Solver  # of the edited graph
    notes: tuple[str, ...]


def edited(original: Solver, message: pb.Changes, reserve: Reserve, is_trial: bool) -> Outcome:
    reserve(memory.EDITING(original.graph.nbytes, original.graph.edge_count, message.ByteSize()))
    edit, read_notes = checked_edit(original.graph, message)
    graph, changes = apply_edit(original.graph, edit)
    notes = (*read_notes, *_notes(original.graph, graph, edit))
    if is_trial:  # which has no GraphInfo, so its answers carry what is new about it
        graph = replace(graph, notes=(*graph.notes, *notes))
    return Outcome(edit, edited_solver(original, graph, changes, is_trial), notes)


@contextmanager
def naming_step(number: int, steps: int) -> Iterator[None]:
    """Each step of a chained what-if counts its own rows, so an error says which step it means."""
    try:
        yield
    except InputError as error:
        if steps > 1:
            error.args = (f"What-if {number + 1} of {steps}: {error}",)
        raise


def checked_edit(graph: Graph, message: pb.Changes) -> tuple[Edit, list[str]]:
    """With the notes on how a table was read."""
    changes = _read_changes(message)
    notes: list[str] = []
    if message.HasField("add_table"):
        if message.HasField("add") or message.HasField("add_ids"):
            raise InputError("Give the edges to add as add or as add_table, not both.")
        new_edges, notes = _read_table(graph, message.add_table)
        changes = changes._replace(add=new_edges)
    edit = check_changes(graph, changes)
    for ids in (edit.sources, edit.targets, edit.ids):
        check_id_lengths(ids)
    return edit, notes


def _read_table(graph: Graph, message: pb.Table) -> tuple[NewEdges, list[str]]:
    from minsum_server.readers.change_tables import read_new_edges  # it loads Arrow

    chunks = TableChunks(ReadOptions(), unlimited)  # whose memory is reserved with the message's
    chunks.add(message)
    return read_new_edges(chunks.take_table(), graph.columns, graph.weights)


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
