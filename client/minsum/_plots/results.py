"""Which picture each kind of result gets."""

from typing import Any

import numpy as np

from minsum._connection import FilePath
from minsum._plots.canvas import canvas, counted
from minsum._plots.matrix import draw_matrix
from minsum._plots.outages import draw_outages
from minsum._plots.page import HEIGHT, WIDTH, Page
from minsum._plots.picture import Picture
from minsum._plots.scene import Scene
from minsum._plots.terminals import find_terminals
from minsum._plots.walks import draw_walks
from minsum._results import Origin
from minsum.analyses import (
    CentralityResult,
    CurrentMapResult,
    EdgeCentralityResult,
    EdgeCurrents,
    EdgeResistanceResult,
    OutageResult,
)
from minsum.batches import FlowBatchResult, VoltageBatchResult
from minsum.errors import InvalidInputError
from minsum.v1 import minsum_pb2 as pb
from minsum.values import Edges, Floats, FlowResult, ResistanceResult, VoltageResult
from minsum.walks import WalkTVResult


def plot(result: Any, path: FilePath | None, coordinates: Any, title: str | None, peak: bool = False) -> Any:
    if isinstance(result, WalkTVResult):
        with canvas(path, WIDTH, 7, "constrained") as figure:
            draw_walks(figure, result, title)
        return figure
    with canvas(path, WIDTH, HEIGHT) as figure:
        page = Page(figure, title)
        if type(result) is ResistanceResult:
            draw_matrix(page, result)
        else:
            origin = _origin(result)
            scene = Scene(origin.graph, coordinates)
            picture = Picture(page, scene, find_terminals(scene, origin))
            if hasattr(result, "nodes"):
                _draw_nodes(picture, result, origin.request, peak)
            else:
                _draw_edges(picture, result, origin.request)
            picture.finish()
        if hasattr(result, "diagnostics"):
            page.convergence(result.diagnostics)
    return figure


def _origin(result: Any) -> Origin:
    origin: Origin | None = result._origin
    if origin is None or origin.graph._connection.is_closed:
        raise InvalidInputError(
            "plot() fetches the graph from the server. Call it while the client is open, and on the result that the "
            "client returned, not on a copy."
        )
    return origin


def _draw_nodes(picture: Picture, result: Any, request: Any, peak: bool) -> None:
    page, size, nodes = picture.page, picture.scene.size, picture.scene.index(result.nodes)
    match result:
        case VoltageResult():
            page.head("Voltages", size)
            picture.potentials(nodes, result.voltages, "Voltage")
        case VoltageBatchResult():
            page.head("Extreme voltages", size, f"the farthest from 0 in {counted(len(result.voltages), 'circuit')}")
            picture.potentials(nodes, _extremes(result.voltages), "Voltage")
        case CentralityResult():
            measure = "closeness" if request.measure == pb.MEASURE_CLOSENESS else "betweenness"
            page.head(f"Current-flow {measure}", size, _sampling(result))
            picture.node_strengths(nodes, result.scores, measure.capitalize(), from_zero=measure == "betweenness")
            picture.rank_nodes("Highest scores", nodes, result.scores)
        case CurrentMapResult():
            pairs, currents = len(result.pairs.resistances), result.peak if peak else result.currents
            summing = f"{'the largest of' if peak else 'summed over'} {counted(pairs, 'pair')} that each pass 1 A"
            page.head("Where the current goes", size, summing if pairs else "")
            picture.node_strengths(nodes, currents, "Peak current" if peak else "Current")
            picture.rank_pinch_points(nodes, currents)


def _draw_edges(picture: Picture, result: Any, request: Any) -> None:
    page, scene = picture.page, picture.scene
    if isinstance(result, OutageResult):
        has_limits = bool(request.limits.ListFields()) if request.HasField("limits") else scene.graph.has_limits
        draw_outages(picture, result, has_limits)
        return
    ends = scene.index(result.sources), scene.index(result.targets)

    def strengths(title: str, label: str, values: Floats, fact: str = "") -> None:
        page.head(title, scene.size, fact)
        picture.edge_strengths(*ends, values, label, from_zero=False)
        picture.rank_edges("Highest", *ends, values)

    match result:
        case FlowResult():
            page.head("Flows", scene.size)
            picture.flows(*ends, result.flows, "Flow")
        case FlowBatchResult():
            page.head("Peak flows", scene.size, f"the largest in {counted(len(result.flows), 'circuit')}")
            picture.flows(*ends, _extremes(result.flows), "Flow")
        case EdgeCentralityResult():
            strengths("Current-flow betweenness of edges", "Betweenness", result.scores, _sampling(result))
        case EdgeResistanceResult():
            title = "Effective resistance across each edge"
            strengths(title, "Effective resistance", result.resistances, _sampling(result))
        case EdgeCurrents():
            strengths("Where the current goes", "Current", result.currents)
        case Edges():
            strengths("Conductances", "Absolute conductance", abs(result.conductances))


def _sampling(result: Any) -> str:
    return "" if result.exact else f"estimated from {counted(result.samples, 'sample')}"


def _extremes(table: Floats) -> Floats:
    """The entry of each column that is farthest from 0."""
    low, high = table.min(axis=0, initial=0), table.max(axis=0, initial=0)
    return np.asarray(np.where(high >= -low, high, low))
