"""Where nodes are placed, and how values become colours."""

import networkx
import numpy as np
import pytest
from scipy.spatial import KDTree
from scipy.spatial.distance import pdist, squareform

from minsum._plots import lattice, scales
from minsum._plots.layout import place_nodes
from minsum_server.graph.generators import generate


def placed(graph):
    graph = networkx.convert_node_labels_to_integers(graph)
    return place_nodes(len(graph), *np.array(graph.edges).T)


def test_a_cycle_is_a_circle():
    positions = placed(networkx.cycle_graph(12))
    radii = np.linalg.norm(positions - positions.mean(axis=0), axis=1)
    assert radii == pytest.approx(radii.mean(), rel=0.01)


@pytest.mark.parametrize("graph", [networkx.path_graph(300), networkx.hexagonal_lattice_graph(10, 14)])
def test_distances_follow_hops(graph):
    hops = squareform(networkx.floyd_warshall_numpy(graph))
    assert np.corrcoef(pdist(placed(graph)), hops)[0, 1] > 0.97


def test_components_and_twins_keep_apart():
    parts = [networkx.star_graph(9), *[networkx.path_graph(n) for n in (1, 2, 3, 4)] * 30]
    positions = placed(networkx.disjoint_union_all(parts))
    assert KDTree(positions).query(positions, 2)[0][:, 1].min() > 0.3


@pytest.mark.parametrize(
    ("generator", "shape"),
    [
        *{"grid:3x7": (3, 7), "grid:7x2": (7, 2), "grid:2x2": (2, 2), "torus:5x3": (5, 3), "torus:3x8": (3, 8)}.items(),
        *dict.fromkeys(["grid:3x3x3", "cycle:12", "complete:4", "connected-cycle:12,2", "regular:12,4"]).items(),
    ],
)
def test_only_flat_grids_are_images(generator, shape):
    graph = generate(generator)
    found = lattice.of_grid(np.arange(graph.node_count), graph.source.astype(int), graph.target.astype(int))
    assert (found and (len(found.y), len(found.x))) == shape


def test_heavy_tails_get_a_scale_that_tells_the_bulk_apart():
    random = np.random.default_rng(0)
    for fit, values in (
        (scales.for_magnitudes, random.lognormal(0, 2, 5000)),
        (scales.for_potentials, random.standard_cauchy(5000)),
    ):
        lower, upper = fit(values).levels(np.quantile(values, [0.25, 0.75]))
        assert upper - lower > 10 * np.ptp(np.quantile(values, [0.25, 0.75])) / np.ptp(values)
        assert fit(random.random(5000)).kind == ""


def test_a_few_glaring_cells_do_not_darken_an_image():
    values = np.append(np.linspace(0, 1, 10_000), 1000)
    scale = scales.for_magnitudes(values, is_image=True)
    assert (scale.levels(0.5), scale.remark) == (pytest.approx(0.5, abs=0.01), "cut off at the high end")


def test_tick_labels_tell_close_values_apart():
    labels = scales.linear(1000.001, 1000.004).tick_labels()
    assert len(set(labels)) == len(labels) > 2


def test_hubs_with_the_same_neighbours_do_not_cover_each_other():
    assert pdist(placed(networkx.karate_club_graph())).min() > 0.44
