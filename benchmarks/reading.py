"""From a file on disk to a ready graph, against NetworKit's own readers."""

import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from benchmarks.measuring import heading, in_fresh_process, parser, row, timed
from benchmarks.processes import peak_memory


def ours(path: Path) -> tuple[float, int]:
    from minsum_server.readers import read_graph

    read_graph(path.with_name("small.txt"))
    return timed(lambda: read_graph(path)), peak_memory()


def theirs(path: Path) -> tuple[float, int]:
    from networkit import graphio

    readers = {
        ".txt": graphio.EdgeListReader(" ", 0),
        ".graph": graphio.METISGraphReader(),
        ".gt": graphio.GraphToolBinaryReader(),
        ".nkbg": graphio.NetworkitBinaryReader(),
    }
    return timed(lambda: readers[path.suffix].read(str(path))), peak_memory()


def compare(path: Path) -> tuple[float, float, float]:
    """Our seconds, NetworKit's seconds, and our peak memory."""
    runs = [[in_fresh_process(reader, path) for reader in (ours, theirs)] for _ in range(3)]
    (seconds, memory), (peer, _) = np.median(runs, axis=0)
    return seconds, peer, memory


def edge_lists(folder: Path, scale: float) -> None:
    heading("edges", "weights", "minsum, s", "NetworKit, s", "lead", "minsum's peak, bytes an edge")
    path, random = folder / "edges.txt", np.random.default_rng(0)
    for edges, weighted in ((int(2e6 * scale), False), (int(2e7 * scale), False), (int(2e7 * scale), True)):
        columns = [*random.integers(edges // 4, size=(2, edges)), *([random.uniform(1, 9, edges).round(4)] * weighted)]
        table = pa.table(columns, list("abc"[: len(columns)]))
        pyarrow.csv.write_csv(table, path, pyarrow.csv.WriteOptions(include_header=False, delimiter=" "))
        seconds, peer, memory = compare(path)
        times = f"{seconds:.2f}", f"{peer:.2f}", f"{peer / seconds:.1f}×"
        row(f"{edges / 1e6:g}M", "yes" if weighted else "no", *times, f"{memory / edges:.0f}")


def networkit_formats(folder: Path, scale: float) -> None:
    """NetworKit reads these for us. We add a child process, the export of its edges, checks, and our own graph."""
    from networkit import GraphFromCoo, graphio

    heading("format", "edges", "weights", "minsum, s", "NetworKit's reader alone, s")
    nodes, random = int(5e5 * scale), np.random.default_rng(0)
    pairs = np.unique(np.sort(random.integers(nodes, size=(4 * nodes, 2))), axis=0)
    sources, targets = random.permutation(pairs[pairs[:, 0] != pairs[:, 1]]).T.copy()
    weights = random.uniform(1, 9, len(sources)).round(4)
    for name, file, writer, weighted in (
        ("METIS", "edges.graph", graphio.METISGraphWriter(), False),
        ("METIS", "edges.graph", graphio.METISGraphWriter(), True),
        ("graph-tool", "edges.gt", graphio.GraphToolBinaryWriter(), False),
        ("NetworKit binary", "edges.nkbg", graphio.NetworkitBinaryWriter(), False),
        ("NetworKit binary", "edges.nkbg", graphio.NetworkitBinaryWriter(), True),
    ):
        writer.write(GraphFromCoo((weights, (sources, targets)), nodes, weighted), str(folder / file))
        seconds, peer, _ = compare(folder / file)
        row(name, f"{len(sources) / 1e6:.2g}M", "yes" if weighted else "no", f"{seconds:.2f}", f"{peer:.2f}")


def main(argv: list[str]) -> None:
    scale = parser().parse_args(argv).scale
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "small.txt").write_text("1 2\n")
        edge_lists(folder, scale)
        networkit_formats(folder, scale)
