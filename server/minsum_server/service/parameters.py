"""From a request to the plain values that its question takes. Users' ids become indices here.

A number, a text or a flag stays as it is, and an enum becomes its name in lower case. NodeIds becomes an array of
indices, NodeGroups a list of such arrays, and NodePairs becomes Pairs. Other messages have a value of the same name.
A message or an optional field that is absent is None. Circuit and Sampling have defaults, unless they are in a oneof.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from minsum.v1 import minsum_pb2 as pb
from minsum_server.analyses.question import EdgeValues, Pairs, RegionPairs, check_pair_count
from minsum_server.analyses.work import Sampling
from minsum_server.compute.arrays import Indices
from minsum_server.errors import InputError, LimitError
from minsum_server.graph import Graph
from minsum_server.service.own_circuit import completed
from minsum_server.service.wire import checked_enum_name, read_groups, read_ids
from minsum_server.solver import Circuit, Method, NodeValues, Options

_FOR_THE_SERVICE = {"graph", "options", "work_limit", "omit_ids", "include_edge_ids"}
_MAX_REGIONS = 100_000  # each takes an array of its own


def read_parameters(graph: Graph, request: Any, in_batch: bool) -> dict[str, Any]:
    fields = [field for field in request.DESCRIPTOR.fields if field.name not in _FOR_THE_SERVICE]
    return {field.name: _read_field(graph, request, field, in_batch) for field in fields}


def _read_field(graph: Graph, request: Any, field: Any, in_batch: bool) -> Any:
    value = getattr(request, field.name)
    has_default = isinstance(value, pb.Circuit | pb.Sampling) and not field.containing_oneof
    if field.has_presence and not (request.HasField(field.name) or has_default):
        return None
    match value:
        case pb.NodeIds():
            return graph.ids.find(read_ids(value))
        case pb.NodePairs():
            return _read_pairs(graph, value)
        case pb.NodeGroups():
            return _read_regions(graph, value)
        case pb.RegionPairs():
            return _read_region_pairs(graph, value)
        case pb.NodeValues():
            return _read_node_values(graph, request, field.name, f"The field {field.name}")
        case pb.EdgeValues():
            return _read_edge_values(graph, value)
        case pb.Circuit():
            return _read_circuit(graph, value, in_batch)
        case pb.Sampling():
            return Sampling(given(value, "samples"), value.seed, given(request.options, "tolerance"))
    return checked_enum_name(getattr(pb, field.enum_type.name), value) if field.enum_type else value


def given(message: Any, field: str) -> Any:
    """An optional field's value. None if it is absent, or if this kind of message has no such field."""
    return getattr(message, field) if hasattr(message, field) and message.HasField(field) else None


def read_options(request: Any, graph: Graph | None = None) -> Options:
    """Without the graph, which may take long to build, all but the initial voltages."""
    message = given(request, "options") or pb.SolverOptions()
    fields = {field.name: value for field, value in message.ListFields() if field.name != "initial"}
    if "method" in fields:
        fields["method"] = Method(checked_enum_name(pb.Method, message.method))
    options = Options(**fields)
    if graph is None or not message.HasField("initial"):
        return options
    return replace(options, initial=_read_node_values(graph, message, "initial", "An initial voltage"))


def _read_pairs(graph: Graph, message: pb.NodePairs) -> Pairs:
    sources, targets = read_ids(message.sources), read_ids(message.targets)
    _check_pairs(len(sources), len(targets))
    return Pairs(graph.ids.find(sources, "A pair"), graph.ids.find(targets, "A pair"))


def _check_pairs(sources: int, targets: int) -> None:
    if sources != targets:
        raise InputError(f"The pairs have {sources:,} sources but {targets:,} targets.")
    check_pair_count(sources)


def _read_regions(graph: Graph, message: pb.NodeGroups) -> list[Indices]:
    """The nodes of each, in the order of their numbers."""
    ids, groups = read_groups(message)
    nodes, order = graph.ids.find(ids, "A region"), np.argsort(groups, kind="stable")
    sizes = np.unique(groups, return_counts=True)[1]
    if len(sizes) > _MAX_REGIONS:
        raise LimitError(f"The request has {len(sizes):,} regions; the limit is {_MAX_REGIONS:,}.")
    return np.split(nodes[order], np.cumsum(sizes))[:-1]


def _read_region_pairs(graph: Graph, message: pb.RegionPairs) -> RegionPairs:
    _check_pairs(len(message.sources), len(message.targets))
    numbers = np.unique(np.array(message.regions.groups, np.int64))
    ends = np.array([message.sources, message.targets], np.int64)
    if len(unknown := np.setdiff1d(ends, numbers)):
        raise InputError(f"A pair names the region {unknown[0]}, but no node has that number.")
    sources, targets = np.searchsorted(numbers, ends)
    return RegionPairs(_read_regions(graph, message.regions), sources, targets)


def _read_node_values(graph: Graph, parent: Any, field: str, what: str) -> NodeValues:
    if not parent.HasField(field):
        return NodeValues()
    message = getattr(parent, field)
    nodes = graph.ids.find(read_ids(message.nodes), what) if message.HasField("nodes") else None
    return NodeValues(nodes, np.array(message.values, np.float64))


def _read_edge_values(graph: Graph, message: pb.EdgeValues) -> EdgeValues:
    pairs = _read_pairs(graph, message.edges) if message.HasField("edges") else None
    if not message.HasField("uniform"):
        return EdgeValues(pairs, np.array(message.values, np.float64))
    if pairs is not None or message.values:
        raise InputError("Give one uniform number for all edges, or else values, not both.")
    return EdgeValues(None, np.full(graph.edge_count, message.uniform))


def _read_circuit(graph: Graph, message: pb.Circuit, in_batch: bool) -> Circuit:
    """With the graph's own circuit for what the message leaves out. A batch brings its injections later."""
    if in_batch and message.keep_phase_shifts:
        raise InputError("A batch cannot keep the phase shifts. Solve its circuits one by one.")
    circuit = Circuit(
        injections=_read_node_values(graph, message, "injections", "An injection"),
        fixed=_read_node_values(graph, message, "fixed", "A fixed voltage"),
        leaks=_read_node_values(graph, message, "leaks", "A leak"),
        balance=message.balance,
    )
    return completed(graph, circuit, message, in_batch or message.HasField("injections"))
