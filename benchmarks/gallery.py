"""Families of graphs, for tests and benchmarks. Each takes a rough edge count and returns a Graph."""

import numpy as np
from scipy import sparse, spatial
from scipy.sparse import csgraph

from minsum_server.compute.arrays import Floats, Integers
from minsum_server.graph import Graph, build_graph
from minsum_server.graph.generators import generate


def _random() -> np.random.Generator:
    return np.random.default_rng(7)


def _reweighted(graph: Graph, weights: Floats) -> Graph:
    return build_graph(graph.source.astype(np.int64), graph.target.astype(np.int64), weights)


def _giant(source: Integers, target: Integers) -> Graph:
    """The largest component, without loops and repeats."""
    size = max(source.max(), target.max()) + 1
    keys = np.sort((np.minimum(source, target) * size + np.maximum(source, target))[source != target])
    keys = keys[np.append(True, keys[1:] != keys[:-1])]
    graph = build_graph(keys // size, keys % size)
    keep = graph.component[graph.source] == np.bincount(graph.component).argmax()
    return build_graph(keys[keep] // size, keys[keep] % size)


def shuffled(graph: Graph) -> Graph:
    """The same graph with its nodes and its edges in random order."""
    random = _random()
    name, order = random.permutation(graph.node_count), random.permutation(graph.edge_count)
    return build_graph(name[graph.source[order]], name[graph.target[order]], graph.conductance[order], nodes=name)


def grid(edges: int, dimensions: int = 2) -> Graph:
    return generate("grid:" + "x".join([str(round((edges / dimensions) ** (1 / dimensions)))] * dimensions))


def anisotropic(edges: int, dimensions: int = 2) -> Graph:
    graph = grid(edges, dimensions)
    return _reweighted(graph, np.where(graph.target - graph.source == 1, 1.0, 1e-3))


def checkerboard(edges: int, dimensions: int = 2) -> Graph:
    """Eight tiles a side, alternately a million times more conductive."""
    graph = grid(edges, dimensions)
    side = round(graph.node_count ** (1 / dimensions))
    tile = sum(axis * 8 // side for axis in np.unravel_index(graph.source, [side] * dimensions))
    return _reweighted(graph, np.where(tile % 2, 1e3, 1e-3))


def wide_weights(edges: int, dimensions: int = 2, decades: float = 8) -> Graph:
    graph = grid(edges, dimensions)
    return _reweighted(graph, 10 ** _random().uniform(-decades / 2, decades / 2, graph.edge_count))


def regular(edges: int, degree: int = 8) -> Graph:
    return generate(f"regular:{edges // degree * 2},{degree}")


def power_law(edges: int) -> Graph:
    """Chung and Lu's model, with exponent 2.5 and a mean degree near 8."""
    weights = np.arange(1, edges // 4 + 1) ** (-1 / 1.5)
    source, target = _random().choice(len(weights), (2, edges), p=weights / weights.sum())
    return _giant(source, target)


def hyperbolic(edges: int) -> Graph:
    import networkit

    networkit.setSeed(7, False)
    graph = networkit.generators.HyperbolicGenerator(edges // 5, 10, 2.7).generate()
    ends = np.fromiter(graph.iterEdges(), "i8,i8", graph.numberOfEdges())
    return _giant(ends["f0"], ends["f1"])


def roads(edges: int) -> Graph:
    """Random points in strips, joined by their shortest spanning tree and some further short links.

    Like real road networks it is planar, with many dead ends and chains, and a mean degree near 2.55.
    """
    random, size = _random(), int(edges / 1.275)
    points = random.random((size, 2))
    points = points[np.lexsort((points[:, 0], (points[:, 1] * 64).astype(int)))]
    lengths, near = spatial.KDTree(points).query(points, 6, workers=-1)
    links = sparse.csr_array((lengths[:, 1:].ravel(), near[:, 1:].ravel(), np.arange(size + 1) * 5), (size, size))
    tree = csgraph.minimum_spanning_tree(links).tocoo()
    more = random.choice(size, int(0.42 * size))
    source, target = np.append(tree.row, more), np.append(tree.col, near[more, random.integers(2, 6, len(more))])
    return _giant(source.astype(np.int64), target.astype(np.int64))


def path(edges: int) -> Graph:
    return generate(f"grid:{edges + 1}")


def cycle(edges: int) -> Graph:
    return generate(f"cycle:{edges}")


def ladder(edges: int) -> Graph:
    return generate(f"grid:{edges // 3}x2")


def star_of_cliques(edges: int, size: int = 50) -> Graph:
    """A hub with one edge to each of many cliques."""
    one, other = np.triu_indices(size, 1)
    first = 1 + size * np.arange(edges // len(one))
    source, target = (first[:, None] + one).ravel(), (first[:, None] + other).ravel()
    return build_graph(np.append(source, np.zeros_like(first)), np.append(target, first))


FAMILIES = {
    "grid-2d": grid,
    "grid-3d": lambda edges: grid(edges, 3),
    "anisotropic-2d": anisotropic,
    "anisotropic-3d": lambda edges: anisotropic(edges, 3),
    "checkerboard-2d": checkerboard,
    "checkerboard-3d": lambda edges: checkerboard(edges, 3),
    "eight-decades-2d": wide_weights,
    "eight-decades-3d": lambda edges: wide_weights(edges, 3),
    "regular": regular,
    "power-law": power_law,
    "hyperbolic": hyperbolic,
    "roads": roads,
    "path": path,
    "cycle": cycle,
    "ladder": ladder,
    "star-of-cliques": star_of_cliques,
}


def laplacian(graph: Graph) -> sparse.csr_array:
    size, links = graph.node_count, graph.source != graph.target
    ends = graph.source[links].astype(np.int32), graph.target[links].astype(np.int32)
    weights = sparse.coo_array((graph.conductance[links], ends), (size, size)).tocsr()
    weights = weights + weights.T
    return (sparse.diags_array(weights.sum(axis=1)) - weights).tocsr()


def random_injections(graph: Graph, seed: int = 0) -> Floats:
    """Normal currents that sum to zero in each component."""
    currents = np.random.default_rng(seed).standard_normal(graph.node_count)
    return currents - (np.bincount(graph.component, currents) / np.bincount(graph.component))[graph.component]
