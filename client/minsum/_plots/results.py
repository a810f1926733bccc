"""Which picture each kind of result gets."""

from typing import Any

import numpy as np

from minsum._plots.canvas import canvas, counted
from minsum._plots.matrix import draw_matrix
from minsum._plots.outages import draw_outages
from minsum._plots.page import HEIGHT, WIDTH, Page
from minsum._plots.picture import Picture
from minsum._plots.scene import Scene
from minsum._plots.terminals import find_terminals
from minsum._plots.walks import draw_walks
from minsum._types import FilePath, Floats
from minsum.errors import InvalidInputError
from minsum.v1 import minsum_pb2 as pb


def plot(result: Any, path: FilePath | None, coordinates: Any, title: str | None, peak: bool = False) -> Any:
    if result._picture == "walks":
        with canvas(path, WIDTH, 7, "constrained") as figure:
            draw_walks(figure, result, title)
        return figure
    with canvas(path, WIDTH, HEIGHT) as figure:
        page = Page(figure, title)
        if result._picture == "matrix":
            draw_matrix(page, result)
        else:
            picture = _empty_picture(page, result._origin, coordinates)
            if hasattr(result, "nodes"):
                _draw_nodes(picture, result, peak)
            else:
                _draw_edges(picture, result)
            picture.finish()
        if hasattr(result, "diagnostics"):
            page.convergence(result.diagnostics)
    return figure


def _empty_picture(page: Page, origin: Any, coordinates: Any) -> Picture:
    if origin is None or origin.graph._connection.is_closed:
        raise InvalidInputError(
            "plot() fetches the graph from the server. Call it while the client is open, and on the result that the "
            "client returned, not on a copy."
        )
    scene = Scene(origin.graph, coordinates)
    return Picture(page, scene, find_terminals(scene, origin.request, origin.region_names))


def _draw_nodes(picture: Picture, result: Any, peak: bool) -> None:
    page, size, nodes = picture.page, picture.scene.size, picture.scene.index(result.nodes)
    match result._picture:
        case "voltages":
            page.head("Voltages", size)
            picture.potentials(nodes, result.voltages, "Voltage")
        case "voltage batch":
            page.head("Extreme voltages", size, f"the farthest from 0 in {counted(len(result.voltages), 'circuit')}")
            picture.potentials(nodes, _extremes(result.voltages), "Voltage")
        case "centrality":
            measure = "closeness" if result._origin.request.measure == pb.MEASURE_CLOSENESS else "betweenness"
            page.head(f"Current-flow {measure}", size, _sampling(result))
            picture.node_strengths(nodes, result.scores, measure.capitalize(), from_zero=measure == "betweenness")
            picture.rank_nodes("Highest scores", nodes, result.scores)
        case "current map":
            pairs, currents = len(result.pairs.resistances), result.peak if peak else result.currents
            summing = f"{'the largest of' if peak else 'summed over'} {counted(pairs, 'pair')} that each pass 1 A"
            page.head("Where the current goes", size, summing if pairs else "")
            picture.node_strengths(nodes, currents, "Peak current" if peak else "Current")
            picture.rank_pinch_points(nodes, currents)
        case _:
            page.head(_label(result), size)
            picture.node_strengths(nodes, result._column(result._main), _label(result))
            picture.rank_nodes("Highest", nodes, result._column(result._main))


def _draw_edges(picture: Picture, result: Any) -> None:
    page, scene = picture.page, picture.scene
    if result._picture == "outages":
        draw_outages(picture, result)
        return
    ends = scene.index(result.sources), scene.index(result.targets)

    def strengths(title: str, label: str, values: Floats, fact: str = "") -> None:
        page.head(title, scene.size, fact)
        picture.edge_strengths(*ends, values, label, from_zero=False)
        picture.rank_edges("Highest", *ends, values)

    match result._picture:
        case "flows":
            page.head("Flows", scene.size)
            picture.flows(*ends, result.flows, "Flow")
        case "flow batch":
            page.head("Peak flows", scene.size, f"the largest in {counted(len(result.flows), 'circuit')}")
            picture.flows(*ends, _extremes(result.flows), "Flow")
        case "edge betweenness":
            strengths("Current-flow betweenness of edges", "Betweenness", result.scores, _sampling(result))
        case "edge resistances":
            title = "Effective resistance across each edge"
            strengths(title, "Effective resistance", result.resistances, _sampling(result))
        case "edge currents":
            strengths("Where the current goes", "Current", result.currents)
        case "conductances":
            strengths("Conductances", "Absolute conductance", abs(result.conductances))
        case _:
            strengths(_label(result), _label(result), result._column(result._main))


def _label(result: Any) -> str:
    return str(result._main).replace("_", " ").capitalize()


def _sampling(result: Any) -> str:
    return "" if result.exact else f"estimated from {counted(result.samples, 'sample')}"


def _extremes(table: Floats) -> Floats:
    """The entry of each column that is farthest from 0."""
    low, high = table.min(axis=0, initial=0), table.max(axis=0, initial=0)
    return np.asarray(np.where(high >= -low, high, low))
