"""What a server tells of a graph, as the attributes of its handle."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from minsum import _wire
from minsum._nodes import NodeCodec
from minsum.circuit import OwnCircuit, OwnInjections
from minsum.protocol import enum_name
from minsum.v1 import minsum_pb2 as pb

_COUNTS = "node_count edge_count component_count largest_component min_degree max_degree mean_degree bytes".split()  # noqa: SIM905

# The attributes that changes can alter.
CHANGING = (*_COUNTS, "text_ids", "weights", "weight_column", "has_limits")


def changing_facts(info: pb.GraphInfo) -> dict[str, Any]:
    return {name: getattr(info, name) for name in CHANGING} | {"weights": enum_name(pb.Weights, info.weights)}


def read_circuit(responses: Sequence[pb.DescribeGraphResponse], codec: NodeCodec) -> OwnCircuit:
    """A node may come several times. Then its injections add, and its leaks are in parallel."""

    def rows(part: str) -> Any:
        chunks = _wire.parts(responses, part)
        return zip(codec.read(chunks, "nodes").tolist(), _wire.read_numbers(chunks, "values").tolist(), strict=True)

    info = responses[0].info
    injections = OwnInjections()
    for node, value in rows("injections"):
        injections[node] = injections.get(node, 0.0) + value
    leaks: dict[Any, float] = {}
    for node, value in rows("leaks"):
        if node in leaks:
            value = _in_parallel(leaks[node], value) if info.weights == pb.WEIGHTS_RESISTANCE else leaks[node] + value
        leaks[node] = value
    limits = _wire.read_numbers(_wire.parts(responses, "limits"), "values") if info.has_limits else None
    return OwnCircuit(injections, dict(rows("fixed")), leaks, limits)


def _in_parallel(*resistances: float) -> float:
    with np.errstate(divide="ignore"):
        return float(1 / (1 / np.array(resistances)).sum())
