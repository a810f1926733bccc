"""Run as a script: reads a file with one of NetworKit's readers, and saves the graph as arrays.

Arguments: the reader's class, the file, the .npz to write, and the most bytes of memory to use.
"""

import resource
import sys

reader, path, output, memory = sys.argv[1:]
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
resource.setrlimit(resource.RLIMIT_DATA, (int(memory), int(memory)))
sys.modules.update(dict.fromkeys(("matplotlib", "pandas", "seaborn", "networkx", "IPython")))  # type: ignore[arg-type]

import networkit  # noqa: E402 - without those optional packages it loads three times sooner
import numpy as np  # noqa: E402

graph = getattr(networkit.graphio, reader)().read(path)
np.savez(
    output,
    nodes=np.fromiter(graph.iterNodes(), np.int64, graph.numberOfNodes()),
    edges=np.fromiter(graph.iterEdgesWeights(), "i8,i8,f8"),
    # Files hold each weight at both ends of its edge, and iterating shows only one of the two.
    total=sum(
        graph.weightedDegree(v, not graph.isDirected()) + graph.weightedDegreeIn(v, not graph.isDirected())
        for v in graph.iterNodes()
    )
    / (2 if graph.isDirected() else 4),
)
