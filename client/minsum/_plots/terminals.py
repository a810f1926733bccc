"""The nodes at which a request lets current in and out."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from minsum._plots.layout import Indices
from minsum._plots.scene import Scene
from minsum._types import Floats
from minsum.v1 import minsum_pb2 as pb

_MOST_MARKED = 60  # of the sources, and of the sinks
_IN, _OUT, _FOCAL = "#1fa855", "#2f6fed", "#12b5cb"


@dataclass(frozen=True)
class Terminals:
    kind: str  # as the legend names them
    nodes: Indices
    marker: str
    colour: str
    shares: Floats | None = None  # of the largest one's current
    names: dict[int, Any] = field(default_factory=dict)  # by node, where that is not its id
    regions: Indices | None = None  # all the nodes that those marked stand for

    @property
    def members(self) -> Indices:
        return self.nodes if self.regions is None else self.regions


def find_terminals(scene: Scene, request: Any, region_names: tuple[Any, ...]) -> list[Terminals]:
    given = {described.name for described, _ in request.ListFields()} if request else set()
    found = []
    if "circuit" in given:
        found = _of_circuit(scene, request.circuit)
    elif "regions" in given:
        found = [_of_regions(scene, request.regions, region_names)]
    elif "region_pairs" in given and region_names:
        found = [_of_regions(scene, request.region_pairs.regions, region_names)]
    elif given & {"pairs", "among"}:
        lists = [request.pairs.sources, request.pairs.targets] if "pairs" in given else [request.among]
        nodes = np.unique(np.concatenate([_nodes(scene, ids) for ids in lists]))
        found = [Terminals("focal node", nodes, "o", _FOCAL)]
    return [terminals for terminals in found if len(terminals.nodes)]


def _of_circuit(scene: Scene, circuit: pb.Circuit) -> list[Terminals]:
    if scene.graph.has_circuit and not circuit.ListFields():
        injections = _own_injections(scene)
    else:
        injections = np.bincount(*_values(scene, circuit.injections), len(scene.nodes)).astype(np.float64)
    largest = abs(injections).max(initial=0)
    found = []
    for kind, sign, marker, colour in (("source", 1, "^", _IN), ("sink", -1, "v", _OUT)):
        nodes = np.flatnonzero(sign * injections > 1e-6 * largest)
        if len(nodes) > _MOST_MARKED:
            kind = f"largest {_MOST_MARKED} of {len(nodes):,} {kind}s"
            nodes = nodes[np.argsort(-sign * injections[nodes], kind="stable")[:_MOST_MARKED]]
        found.append(Terminals(kind, nodes, marker, colour, abs(injections[nodes]) / largest))
    fixed, voltages = _values(scene, circuit.fixed)
    found.append(Terminals("fixed voltage", fixed[voltages != 0], "s", _IN))
    found.append(Terminals("ground", fixed[voltages == 0], "s", _OUT))
    leaking = _values(scene, circuit.leaks)[0]
    return [*found, Terminals("leak to earth", leaking, "D", _OUT)] if len(leaking) <= _MOST_MARKED else found


def _own_injections(scene: Scene) -> Floats:
    """The client does not have the circuit that a file brought, but the flows out of each node add up to it."""
    flows = scene.graph.solve_flow().flows
    leaving, arriving = (np.bincount(end, flows, len(scene.nodes)) for end in scene.ends)
    return np.asarray(leaving - arriving, np.float64)


def _of_regions(scene: Scene, regions: pb.NodeGroups, names: tuple[Any, ...]) -> Terminals:
    """Each region is marked at its most central node."""
    members, groups = _nodes(scene, regions.nodes), np.asarray(regions.groups)
    centres = []
    for nodes in np.split(members, np.flatnonzero(np.diff(groups)) + 1):
        places = scene.positions[nodes]
        centres.append(int(nodes[np.linalg.norm(places - places.mean(axis=0), axis=1).argmin()]))
    named = dict(zip(centres, names, strict=True))
    return Terminals("focal node", np.array(centres), "o", _FOCAL, names=named, regions=members)


def _nodes(scene: Scene, ids: pb.NodeIds) -> Indices:
    return scene.index(scene.graph._codec.read([pb.NodeValues(nodes=ids)], "nodes"))


def _values(scene: Scene, message: pb.NodeValues) -> tuple[Indices, Floats]:
    values = np.asarray(message.values, np.float64)
    return _nodes(scene, message.nodes) if message.HasField("nodes") else np.arange(len(values)), values
