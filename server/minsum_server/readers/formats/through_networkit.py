"""NetworKit's readers, run in a child process because they can crash on a damaged file."""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from minsum_server.compute.arrays import Floats, Integers
from minsum_server.readers.source import Source


class Loaded(NamedTuple):
    nodes: Integers  # counting from 0
    sources: Integers
    targets: Integers
    weights: Floats
    total: float  # of the weights, from the nodes' side


def load(source: Source, reader: str, nodes: int, edges: int, data: bytes) -> Loaded:
    """nodes and edges are the counts in the file's header."""
    memory = 150 * nodes + 150 * edges + 2 * len(data)
    source.need(memory, nodes=nodes)
    deadline = time.monotonic() + 60 + len(data) / 1e6
    with tempfile.TemporaryDirectory(prefix="minsum-read-") as folder:
        given, output = Path(folder, "graph"), Path(folder, "graph.npz")
        given.write_bytes(data)
        script = Path(__file__).with_name("networkit_child.py")
        command = [sys.executable, "-P", str(script), reader, str(given), str(output), str((1 << 30) + 2 * memory)]
        variables = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        quiet = subprocess.DEVNULL
        with subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=subprocess.PIPE, env=variables) as child:
            complaint = b""
            try:
                while child.returncode is None and time.monotonic() < deadline:
                    source.need()
                    with suppress(subprocess.TimeoutExpired):
                        complaint = child.communicate(timeout=0.2)[1]
            finally:
                child.kill()
        if child.returncode:
            last = complaint.decode(errors="replace").strip().rpartition("\n")[2].replace(str(given), source.name)
            raise source.error(f"it is damaged: NetworKit's reader failed on it ({last[:200] or 'it crashed'}).")
        with np.load(output) as saved:
            rows = saved["edges"]
            loaded = Loaded(
                saved["nodes"], rows["f0"].copy(), rows["f1"].copy(), rows["f2"].copy(), float(saved["total"])
            )
    if (
        len(rows) != edges
        or len(loaded.nodes) > nodes
        or not np.isin([loaded.sources, loaded.targets], loaded.nodes).all()
    ):
        raise source.error(
            f"its header says {edges:,} edges among {nodes:,} nodes, but NetworKit read {len(rows):,} among "
            f"{len(loaded.nodes):,}. It is damaged, or has parallel edges, which that reader drops: export a table."
        )
    return loaded
