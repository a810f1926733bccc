"""From an edge list on disk to a ready graph, against NetworKit's own reader."""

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
    import networkit

    return timed(lambda: networkit.graphio.EdgeListReader(" ", 0).read(str(path))), peak_memory()


def main(argv: list[str]) -> None:
    scale, random = parser().parse_args(argv).scale, np.random.default_rng(0)
    heading("edges", "weights", "minsum, s", "NetworKit, s", "lead", "minsum's peak, bytes an edge")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "edges.txt")
        path.with_name("small.txt").write_text("1 2\n")
        for edges, weighted in ((int(2e6 * scale), False), (int(2e7 * scale), False), (int(2e7 * scale), True)):
            columns = [
                *random.integers(edges // 4, size=(2, edges)),
                *([random.uniform(1, 9, edges).round(4)] * weighted),
            ]
            table = pa.table(columns, list("abc"[: len(columns)]))
            pyarrow.csv.write_csv(table, path, pyarrow.csv.WriteOptions(include_header=False, delimiter=" "))
            runs = [[in_fresh_process(reader, path) for reader in (ours, theirs)] for _ in range(3)]
            (seconds, memory), (peer, _) = np.median(runs, axis=0)
            times = f"{seconds:.2f}", f"{peer:.2f}", f"{peer / seconds:.1f}×"
            row(f"{edges / 1e6:g}M", "yes" if weighted else "no", *times, f"{memory / edges:.0f}")
