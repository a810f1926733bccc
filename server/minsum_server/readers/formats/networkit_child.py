"""Run as a script: reads a file with one of NetworKit's readers, and saves the graph's neighbour lists as arrays.

Arguments: the reader's class, the file, the most bytes of memory to use, and "weighted" or "unweighted". The arrays go
beside the file: outgoing_degrees.npy and outgoing_entries.npy, and for a directed graph incoming_*.npy too.
"""

import importlib.util
import os
import resource
import sys
from collections.abc import Callable, Iterator
from itertools import chain
from types import ModuleType
from typing import Any

import numpy as np


class _Unused(ModuleType):
    """Stands in for a package that NetworKit imports but that its readers never call."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        return None


def _import_readers() -> Any:
    """NetworKit's graphio alone. The whole package, with SciPy and Matplotlib, takes over ten times as long to load."""
    spec = importlib.util.find_spec("networkit")
    if spec is None:
        raise ModuleNotFoundError("NetworKit is not installed")
    sys.modules["networkit"] = importlib.util.module_from_spec(spec)  # without running its __init__.py
    sys.modules.update({name: _Unused(name) for name in ("scipy", "scipy.io", "scipy.sparse")})
    importlib.import_module("networkit.graph")  # first, as in __init__.py, because the modules import each other
    # At this level it reports the lines that it skips, but does not write a warning for every edge.
    importlib.import_module("networkit.engineering").setLogLevel("ERROR")
    return importlib.import_module("networkit.graphio")


def _save_lists(
    stem: str, nodes: range, degree: Callable[[int], int], entries: Callable[[int], Iterator[Any]], weighted: bool
) -> None:
    """NetworKit has no export to arrays. With map and chain, at least no Python code runs for an edge."""
    degrees = np.fromiter(map(degree, nodes), np.int64, len(nodes))
    kind = [("neighbour", "i8"), ("weight", "f8")] if weighted else "i8"
    np.save(f"{stem}_degrees.npy", degrees)
    np.save(f"{stem}_entries.npy", np.fromiter(chain.from_iterable(map(entries, nodes)), kind, int(degrees.sum())))


def main(reader: str, path: str, memory: str, weights: str) -> None:
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    resource.setrlimit(resource.RLIMIT_DATA, (int(memory), int(memory)))
    try:
        readers = _import_readers()
    except Exception as error:  # no fault of the file's
        print(repr(error))
        sys.exit(os.EX_UNAVAILABLE)
    graph = getattr(readers, reader)().read(path)
    os.chdir(os.path.dirname(path))
    nodes, weighted = range(graph.upperNodeIdBound()), weights == "weighted" and graph.isWeighted()
    outgoing = graph.iterNeighborsWeights if weighted else graph.iterNeighbors
    _save_lists("outgoing", nodes, graph.degreeOut, outgoing, weighted)
    if graph.isDirected():
        incoming = graph.iterInNeighborsWeights if weighted else graph.iterInNeighbors
        _save_lists("incoming", nodes, graph.degreeIn, incoming, weighted)
    os._exit(0)  # freeing the graph list by list can take longer than reading it


if __name__ == "__main__":
    main(*sys.argv[1:])
