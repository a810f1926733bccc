"""Between protobuf messages and the server's values. Users' ids become indices here, and turn back here."""

from collections.abc import Generator, Iterator, Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any, TypeVar

import numpy as np

from minsum.protocol import enum_name, enum_value, write_packed
from minsum.v1 import minsum_pb2 as pb
from minsum_server.compute.arrays import Floats, Indices
from minsum_server.errors import InputError, LimitError
from minsum_server.graph import Graph, IdArray
from minsum_server.graph.ids import text_ids
from minsum_server.graph.storage import Summary
from minsum_server.progress import Progress, Reserve
from minsum_server.readers.source import NodeGroups
from minsum_server.service.limits import MAX_ID_BYTES, MAX_NOTES, MAX_PAIRS, MAX_RESPONSE_BYTES, shorten
from minsum_server.service.own_circuit import completed
from minsum_server.solver import Circuit, Diagnostics, Method, NodeValues, Options, Values

Result = TypeVar("Result")

Vector = TypeVar("Vector", bound=Values)

_CHUNK_VALUES = 3 * 32768  # numbers and integer ids, of 8 bytes each


def read_ids(message: pb.NodeIds) -> IdArray:
    if message.integers and message.texts:
        raise InputError("A list of node ids holds both integers and texts; fill only one.")
    return text_ids(message.texts[:]) if message.texts else np.array(message.integers, np.int64)


def write_ids(message: pb.NodeIds, ids: IdArray) -> None:
    if isinstance(ids, np.ndarray):
        write_packed(message, "integers", ids)
    else:
        message.texts.extend(ids.to_pylist())


def id_bytes(ids: IdArray) -> Any:
    """The length of each text id in UTF-8."""
    return np.diff(np.frombuffer(ids.buffers()[1], np.int64, len(ids) + 1, 8 * ids.offset))


def check_ids(graph: Graph) -> Graph:
    if graph.ids.is_text and graph.node_count and (lengths := id_bytes(graph.ids.values)).max() > MAX_ID_BYTES:
        node = graph.ids.show(lengths.argmax())
        raise LimitError(f"The node id {node} has {lengths.max():,} bytes; the limit is {MAX_ID_BYTES:,}.")
    return graph


def check_pair_count(count: int) -> None:
    if count > MAX_PAIRS:
        raise LimitError(f"The request asks for {count:,} pairs; the limit is {MAX_PAIRS:,}.")


def read_pairs(graph: Graph, message: pb.NodePairs) -> tuple[Indices, Indices]:
    sources, targets = read_ids(message.sources), read_ids(message.targets)
    if len(sources) != len(targets):
        raise InputError(f"The pairs have {len(sources):,} sources but {len(targets):,} targets.")
    check_pair_count(len(sources))
    return graph.ids.find(sources, "A pair"), graph.ids.find(targets, "A pair")


def read_selection(graph: Graph, request: Any, reserve: Reserve) -> tuple[Indices, Indices]:
    """The pairs of a request that has pairs, among or regions. A region goes by its first node."""
    if request.HasField("pairs"):
        return read_pairs(graph, request.pairs)
    if request.HasField("regions"):
        nodes = np.array([members[0] for members in read_regions(graph, request.regions)], np.uint32)
    elif request.HasField("among"):
        nodes = graph.ids.find(read_ids(request.among))
    else:
        raise InputError("Give the pairs, or the nodes among which to take all pairs.")
    count = len(nodes) * (len(nodes) - 1) // 2
    check_pair_count(count)
    reserve(32 * count)
    first, second = np.triu_indices(len(nodes), 1)
    return nodes[first], nodes[second]


def read_regions(graph: Graph, message: pb.NodeGroups) -> list[Indices]:
    """The nodes of each, in the order of their numbers."""
    ids, groups = read_groups(message)
    nodes, order = graph.ids.find(ids, "A region"), np.argsort(groups, kind="stable")
    sizes = np.unique(groups, return_counts=True)[1]
    check_pair_count(len(sizes) * (len(sizes) - 1) // 2)
    return np.split(nodes[order], np.cumsum(sizes))[:-1]


class ChosenEdges:
    """The edges whose flows a request wants: all, or those that join its pairs, turned to point as the pairs do."""

    def __init__(self, graph: Graph, request: pb.SolveFlowRequest) -> None:
        self._chosen = graph.find_edges(*read_pairs(graph, request.edges)) if request.HasField("edges") else None
        sources, targets = graph.source, graph.target
        if self._chosen:
            edges, turned = self._chosen
            sources, targets = np.where(turned, [targets[edges], sources[edges]], [sources[edges], targets[edges]])
        self.ends = {"sources": sources, "targets": targets}

    def flows(self, of_all: Vector) -> Vector | Floats:
        if not self._chosen:
            return of_all
        edges, turned = self._chosen
        flows = of_all[edges]
        return np.where(turned, 0.0 - flows, flows)


class AllNodes:
    """A column of every node's index, which is made a slice at a time and so takes no memory."""

    def __init__(self, graph: Graph) -> None:
        self._count = graph.node_count

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, rows: slice) -> Indices:
        return np.arange(*rows.indices(self._count), dtype=np.uint32)


NodeColumn = Indices | AllNodes


class ChosenNodes:
    """The nodes whose voltages a request wants: all, or those that it lists."""

    def __init__(self, graph: Graph, request: pb.SolveVoltageRequest) -> None:
        self.column = graph.ids.find(read_ids(request.nodes)) if request.HasField("nodes") else AllNodes(graph)

    def voltages(self, of_all: Vector) -> Vector | Floats:
        return of_all if isinstance(self.column, AllNodes) else of_all[self.column]


def _read_node_values(graph: Graph, parent: Any, field: str, what: str) -> NodeValues:
    if not parent.HasField(field):
        return NodeValues()
    message = getattr(parent, field)
    nodes = graph.ids.find(read_ids(message.nodes), what) if message.HasField("nodes") else None
    return NodeValues(nodes, np.array(message.values, np.float64))


def read_circuit(graph: Graph, message: pb.Circuit, in_batch: bool = False) -> Circuit:
    """With the graph's own circuit for what the message leaves out. A batch brings its injections later."""
    circuit = Circuit(
        injections=_read_node_values(graph, message, "injections", "An injection"),
        fixed=_read_node_values(graph, message, "fixed", "A fixed voltage"),
        leaks=_read_node_values(graph, message, "leaks", "A leak"),
        balance=message.balance,
    )
    return completed(graph, circuit, message, in_batch or message.HasField("injections"))


def read_solver_options(graph: Graph, message: pb.SolverOptions) -> Options:
    options = read_graphless_options(message)
    if not message.HasField("initial"):
        return options
    return replace(options, initial=_read_node_values(graph, message, "initial", "An initial voltage"))


def read_graphless_options(message: pb.SolverOptions) -> Options:
    """All but the initial voltages, which name nodes."""
    given = {field.name: value for field, value in message.ListFields() if field.name != "initial"}
    if "method" in given:
        given["method"] = Method(checked_enum_name(pb.Method, message.method))
    return Options(**given)


def read_groups(message: pb.NodeGroups) -> NodeGroups:
    nodes, groups = read_ids(message.nodes), np.array(message.groups, np.int64)
    if len(nodes) != len(groups):
        raise InputError(f"The lengths differ: there are {len(nodes):,} nodes, but groups for {len(groups):,}.")
    return NodeGroups(nodes, groups)


def checked_enum_name(enum: Any, value: int) -> Any:
    if value not in enum.values():
        raise InputError(f"{value} is not a value of {enum.DESCRIPTOR.name}.")
    return enum_name(enum, value)


def _notes(notes: Sequence[str]) -> list[str]:
    return [shorten(note) for note in notes[:MAX_NOTES]]


def graph_info(summary: Summary) -> pb.GraphInfo:
    changed = {"weights": enum_value(pb.Weights, summary.weights), "notes": _notes(summary.notes)}
    return pb.GraphInfo(**asdict(summary) | changed)


def progress_message(progress: Progress) -> pb.Progress:
    return pb.Progress(**progress._asdict())


def with_progress(response: Any, running: Generator[Progress, None, Result]) -> Generator[Any, None, Result]:
    """Yield the progress of running work as responses, unless response is None; return its result."""
    while True:
        try:
            progress = next(running)
        except StopIteration as finished:
            result: Result = finished.value
            return result
        if response:
            yield response(progress=progress_message(progress))


def diagnostics_message(diagnostics: Diagnostics, graph_notes: Sequence[str]) -> pb.Diagnostics:
    changed = {
        "status": enum_value(pb.Status, diagnostics.status),
        "converged": diagnostics.converged,
        "method": enum_value(pb.Method, diagnostics.method),
        "notes": _notes([*graph_notes, *diagnostics.notes]),
    }
    return pb.Diagnostics(**vars(diagnostics) | changed)


def row_chunks(
    graph: Graph, rows: int, columns: Sequence[NodeColumn], numbers: int = 1
) -> Iterator[tuple[slice, list[IdArray]]]:
    """Cut rows, of some numbers and the nodes in columns, into runs that fit a response; yield them with their ids."""
    first = 0
    while first < rows:
        last = min(rows, first + _CHUNK_VALUES // max(3, numbers + len(columns)))
        ids = [graph.ids.take(column[first:last]) for column in columns]
        if ids and graph.ids.is_text:
            sizes = np.cumsum(sum(id_bytes(column) + 3 for column in ids) + 8 * numbers)
            last = first + int(np.searchsorted(sizes, MAX_RESPONSE_BYTES - 1024))
        yield slice(first, last), [column[: last - first] for column in ids]
        first = last


def value_chunks(
    response: Any, part: str, graph: Graph, values: dict[str, Any], nodes: Mapping[str, NodeColumn]
) -> Iterator[Any]:
    """Responses whose part holds the next rows of a table. Its columns of values and of nodes go by their fields."""
    count = len(next(iter((values or nodes).values())))
    for rows, columns in row_chunks(graph, count, list(nodes.values()), len(values)):
        message = response()
        chunk = getattr(message, part)
        for name, ids in zip(nodes, columns, strict=True):
            write_ids(getattr(chunk, name), ids)
        for name, column in values.items():
            if (cells := column[rows]).dtype == np.bool_:
                getattr(chunk, name).extend(cells.tolist())
            else:
                write_packed(chunk, name, cells)
        yield message


def last_message(response: Any, request: Any, graph: Graph, diagnostics: Diagnostics) -> Any:
    graph_notes = () if request.graph.HasField("name") else graph.notes  # a stored graph's are in its GraphInfo
    return response(diagnostics=diagnostics_message(diagnostics, graph_notes))
