import numpy as np
import pytest
from scipy import sparse

from minsum_server.errors import InputError
from minsum_server.walks import tv_normalised_norm
from tests.walks.oracle import graph_of, laplacian


def test_a_case_to_check_by_hand():
    """The first edge has Mν differing by 1 at distance 1/2. The second has equal rows, and the loop too."""
    matrix = [[1, 0, 0], [0.5, 0.5, 0], [0.5, 0.5, 0]]
    assert tv_normalised_norm(graph_of([(0, 1), (1, 2), (2, 2)], [9, 1, 1]), matrix, [0, 2, 5]) == pytest.approx(6)


@pytest.mark.parametrize("seed", range(20))
def test_the_stated_properties(seed):
    random = np.random.default_rng(seed)
    graph = graph_of(random.integers(12, size=(30, 2)), 10 ** random.uniform(-2, 2, 30))
    size, form = graph.node_count, laplacian(graph)
    matrix = random.dirichlet(np.full(size, 0.3), size)
    values, other = random.normal(size=(2, size))
    norm = tv_normalised_norm(graph, matrix, values)
    distances = abs(matrix[graph.source] - matrix[graph.target]).sum(axis=1) / 2
    root_weight, l_norm = np.sqrt(graph.conductance.sum()), np.sqrt(values @ form @ values)

    assert tv_normalised_norm(graph, sparse.eye_array(size), values) == pytest.approx(l_norm)
    assert np.sqrt((matrix @ values) @ form @ (matrix @ values)) <= distances.max() * norm
    assert (
        l_norm <= root_weight * abs(values[graph.source] - values[graph.target]).max() <= root_weight * np.ptp(values)
    )
    assert norm <= root_weight * np.ptp(values)

    assert tv_normalised_norm(graph, matrix, 100 - 3 * values) == pytest.approx(3 * norm)
    assert tv_normalised_norm(graph, matrix, values + other) <= norm + tv_normalised_norm(graph, matrix, other)


@pytest.mark.parametrize(
    ("matrix", "values", "message"),
    [
        (np.eye(3), [0, 1], "2 nodes"),
        (np.eye(2), [0, np.nan], "node 8 is not finite"),
        ([[1, 0], [0.5, 0.6]], [0, 1], "row of node 8"),
        ([[2, -1], [0, 1]], [0, 1], "row of node 7"),
    ],
)
def test_bad_input_is_named(matrix, values, message):
    with pytest.raises(InputError, match=message):
        tv_normalised_norm(graph_of([(7, 8)]), matrix, values)
