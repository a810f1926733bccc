"""A cumulative current map among 20 focal points, against CHOLMOD, and its time and memory on a large raster."""

import os
import subprocess
import tempfile
import time
from itertools import combinations
from pathlib import Path

import numpy as np
import rasterio
from scipy import ndimage, sparse

import minsum_server
from benchmarks.measuring import heading, parser, row
from benchmarks.processes import MINSUM
from minsum_server.compute.arrays import Floats
from minsum_server.graph import Graph, Weights
from minsum_server.readers import ReadOptions, read_graph

_SITES = 20
_PLACE = rasterio.Affine(30, 0, 500_000, 0, -30, 4_200_000)


def write_landscape(folder: Path, cells: float) -> np.typing.NDArray[np.int64]:
    """Resistances from 1 to 1,000 in patches of many sizes, with lakes of NODATA. Returns the sites' cell ids."""
    side, random = round(cells**0.5), np.random.default_rng(0)

    def patches(*widths: int) -> Floats:
        layers = (ndimage.gaussian_filter(random.normal(size=(side, side)), width) for width in widths)
        field = sum(layer / layer.std() for layer in layers)
        return field / field.std()

    resistance = np.clip(10 ** (1.5 + 0.75 * patches(1, 4, 16)), 1, 1000).astype(np.float32)
    resistance[patches(8) > 2] = -9999
    size = {"height": side, "width": side, "count": 1, "dtype": "float32", "nodata": -9999}
    with rasterio.open(
        folder / "landscape.tif", "w", driver="GTiff", transform=_PLACE, crs="EPSG:32610", **size
    ) as file:
        file.write(resistance, 1)
    land, _ = ndimage.label(resistance > 0, np.ones((3, 3)))
    sites = random.choice(np.flatnonzero(land == np.bincount(land.ravel()).argmax()), _SITES, replace=False)
    points = zip(*rasterio.transform.xy(_PLACE, *np.divmod(sites, side)), strict=True)
    (folder / "sites.csv").write_text("id,x,y\n" + "".join(f"{k},{x},{y}\n" for k, (x, y) in enumerate(points, 1)))
    return sites


def run_command(folder: Path) -> tuple[float, int]:
    """The seconds and the peak bytes of the whole command, from its start to the map on disk."""
    arguments = ["currents", "landscape.tif", "--weights", "resistance", "--among", "sites.csv", "-o", "corridors.tif"]
    started = time.perf_counter()
    with subprocess.Popen([*MINSUM, *arguments], cwd=folder) as process:
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return time.perf_counter() - started, 1024 * usage.ru_maxrss


class Cholmod:
    """One factorisation, with a node of each component grounded, in CHOLMOD's fastest order."""

    def __init__(self, graph: Graph) -> None:
        from cvxopt import cholmod, matrix, spmatrix

        self._cholmod, self._matrix = cholmod, matrix
        ends, edges = np.append(graph.source, graph.target), np.tile(np.arange(graph.edge_count), 2)
        incidence = sparse.csr_array((np.repeat([1.0, -1.0], graph.edge_count), (edges, ends)))
        self._ohm, self._touching = sparse.diags_array(graph.conductance) @ incidence, abs(incidence).T.tocsr() / 2
        grounds = np.zeros(graph.node_count)
        grounds[np.unique(graph.component, return_index=True)[1]] = 1
        lower = sparse.tril(incidence.T @ self._ohm + sparse.diags_array(grounds)).tocoo()
        laplacian = spmatrix(matrix(lower.data), matrix(lower.row.astype(int)), matrix(lower.col.astype(int)))
        cholmod.options["supernodal"] = 1  # it chooses
        started = time.perf_counter()
        self._factor = cholmod.symbolic(laplacian)
        cholmod.numeric(laplacian, self._factor)
        self.factoring, self.solving, self.adding = time.perf_counter() - started, 0.0, 0.0
        self.currents = np.zeros(graph.node_count)

    def solve(self, inlets: list[int], outlet: int) -> Floats:
        currents = np.zeros((len(self.currents), len(inlets)))
        currents[inlets, range(len(inlets))], currents[outlet] = 1, -1
        columns, started = self._matrix(currents), time.perf_counter()
        self._cholmod.solve(self._factor, columns)
        self.solving += time.perf_counter() - started
        return np.asarray(columns)

    def add(self, voltages: Floats, pair: tuple[int, int]) -> None:
        started = time.perf_counter()
        passing = self._touching @ np.abs(self._ohm @ voltages)
        passing[list(pair)] = 1
        self.currents += passing
        self.adding += time.perf_counter() - started


def compare(folder: Path, cells: float) -> None:
    sites, path = write_landscape(folder, cells), folder / "landscape.tif"
    run_command(folder)  # it compiles what is not yet on disk
    command, _ = run_command(folder)
    with minsum_server.embedded() as client:
        client.generate("warm", "grid:300x300").current_map(among=range(0, 90_000, 9001))
        stored, started = client.upload("land", path, weights="resistance"), time.perf_counter()
        ours = stored.current_map(among=sites, edge_currents=False)
        seconds = time.perf_counter() - started

    graph = read_graph(path, ReadOptions(weights=Weights.RESISTANCE))
    peer, nodes = Cholmod(graph), graph.ids.find(sites).tolist()
    peer.solve(nodes[1:], nodes[0])
    together, peer.solving = peer.solving, 0.0
    for pair in combinations(nodes, 2):
        peer.add(peer.solve([pair[0]], pair[1])[:, 0], pair)

    print(f"{graph.node_count:,} nodes, {graph.edge_count:,} edges; exact: {ours.diagnostics.exact}.")
    print(f"The maps differ by at most {np.abs(ours.currents - peer.currents).max():.0e} A.")
    heading("way to the map", "seconds", "minsum's share of that")
    row("minsum: `current_map` through the client, with its set-up", f"{seconds:.1f}", "")
    row("minsum: the whole command, from file to file", f"{command:.1f}", "")
    for name, theirs in {
        "CHOLMOD pair by pair, with the map": peer.factoring + peer.solving + peer.adding,
        "CHOLMOD pair by pair, its factorisation and 190 solves alone": peer.factoring + peer.solving,
        "CHOLMOD by superposition, its factorisation and 19 solves alone": peer.factoring + together,
    }.items():
        row(name, f"{theirs:.1f}", f"{seconds / theirs:.2f}")


def main(argv: list[str]) -> None:
    arguments = parser()
    arguments.add_argument("--part", choices=["peer", "large"], help="run only this")
    args = arguments.parse_args(argv)
    with tempfile.TemporaryDirectory() as folder:
        if args.part != "large":
            compare(Path(folder), 1e6 * args.scale)
        if args.part != "peer":
            write_landscape(Path(folder), 12e6 * args.scale)
            seconds, peak = run_command(Path(folder))
            heading("cells", "seconds of the whole command", "peak memory, GB")
            row(f"{12e6 * args.scale:,.0f}", f"{seconds:.0f}", f"{peak / 1e9:.1f}")
