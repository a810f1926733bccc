"""Compiles every kernel, or loads it from the cache, so that no client waits for that."""

import tempfile
from contextlib import suppress
from pathlib import Path

import numpy as np

from minsum_server import solver, walks
from minsum_server.analyses.warm_up import warm_up as warm_up_analyses
from minsum_server.graph import distinct_texts
from minsum_server.graph.build_on_disk import build_on_disk
from minsum_server.graph.raster import Average, join_cells
from minsum_server.graph.spool import Spooling
from minsum_server.progress import unlimited


def warm_up() -> None:
    solver.warm_up()
    warm_up_analyses()
    walks.warm_up()
    distinct_texts.warm_up()
    join_cells(np.ones((1, 1)), np.ones((1, 1), np.bool_), 4, Average.CONDUCTANCE)
    with suppress(OSError):  # without a temporary folder, these few are compiled on first use
        build_on_disk(np.arange(2), np.arange(1, 3), None, Spooling(Path(tempfile.gettempdir()), 64), unlimited)
