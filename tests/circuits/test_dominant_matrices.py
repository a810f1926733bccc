"""A symmetric diagonally dominant matrix A brings its excess as leaks, so that a solve for b gives A⁻¹b."""

import numpy as np
import pytest
from scipy import io, sparse

from minsum import InvalidInputError
from tests.support import fresh_name


def dominant(seed, positive):
    random = np.random.default_rng(seed)
    signs = random.choice([-1, 1], (12, 12), p=[1 - positive, positive])
    upper = np.triu(random.uniform(0.1, 2, (12, 12)) * signs * (random.random((12, 12)) < 0.3), 2)
    upper -= np.eye(12, k=1)
    matrix = upper + upper.T
    matrix[-1] = matrix[:, -1] = 0  # a node with nothing but a leak
    excess = random.uniform(0.1, 1, 12) * (random.random(12) < 0.4)
    excess[[0, -1]] = 0.5
    return matrix + np.diag(np.abs(matrix).sum(axis=1) + excess)


@pytest.mark.parametrize("positive", [0, 0.3])
@pytest.mark.parametrize("seed", range(4))
def test_a_solve_inverts_the_matrix_in_every_form(client, tmp_path, seed, positive):
    matrix, b = dominant(seed, positive), np.random.default_rng(seed).normal(size=12)
    io.mmwrite(tmp_path / "a.mtx", sparse.coo_array(matrix))
    sparse.save_npz(tmp_path / "a.npz", sparse.csr_array(matrix))
    for form in (matrix, sparse.csr_array(matrix), tmp_path / "a.mtx", tmp_path / "a.npz"):
        graph = client.upload(fresh_name(), form)
        assert graph.solve_voltage(b).voltages == pytest.approx(np.linalg.solve(matrix, b), abs=1e-7)
        assert [note for note in graph.notes if "as leaks" in note]


def test_a_tiny_excess_counts_unless_the_rows_show_rounding(client):
    matrix = np.array([[2, -1, 0, 0], [-1, 2 + 1e-7, -1, 0], [0, -1, 2, -1], [0, 0, -1, 1]])
    exact = client.upload(fresh_name(), matrix).solve_voltage({3: 1}, tolerance=1e-12)
    assert exact.voltages == pytest.approx(np.linalg.solve(matrix, [0, 0, 0, 1]), rel=1e-10)
    matrix[2, 2] -= 1e-7
    printed = client.upload(fresh_name(), matrix)
    assert printed.solve_voltage({3: 1}).voltages == pytest.approx([1, 2, 3, 4], rel=1e-10)
    assert [note for note in printed.notes if "which was ignored" in note]


def test_a_row_that_is_not_dominant_is_refused(client):
    with pytest.raises(InvalidInputError, match=r"row 1 sums to -0\.5"):
        client.upload(fresh_name(), sparse.csr_array([[3, -1], [-1, 0.5]]))


def test_with_the_option_a_matrix_may_have_negative_edges(client):
    adjacency = np.array([[0, 1, 0, -0.25], [1, 0, 2, 0], [0, 2, 0, 2], [-0.25, 0, 2, 0]])
    for matrix in (adjacency, np.diag(adjacency.sum(axis=1)) - adjacency):
        with pytest.raises(InvalidInputError, match="allow_negative"):
            client.upload(fresh_name(), matrix)
        assert client.upload(fresh_name(), matrix, allow_negative=True).resistance([(0, 3)])[0, 3] == pytest.approx(4)


def path_laplacian(weights, shift=0.0):
    degrees = np.append(weights, 0) + np.append(0, weights)
    return sparse.diags_array([-weights, degrees + shift, -weights], offsets=[-1, 0, 1]).tocsr()


def test_a_small_shift_is_a_leak_at_every_node(client, tmp_path):
    matrix = path_laplacian(np.ones(1999), 1e-6)
    io.mmwrite(tmp_path / "a.mtx", matrix)
    rate = np.arccosh(1 + 1e-6 / 2)  # the voltages go as sinh(rate × distance from the middle)
    expected = np.sinh(999.5 * rate) / (np.sinh(1000.5 * rate) - np.sinh(999.5 * rate))
    assert round(expected, 2) == 761.09
    for form, first in ((matrix, 0), (tmp_path / "a.mtx", 1)):
        voltages = client.upload(fresh_name(), form).solve_voltage({first: 1, first + 1999: -1})
        assert voltages[first] == pytest.approx(expected)


@pytest.mark.parametrize("weights", [np.random.default_rng(0).uniform(0.5, 1, 50), np.ones(50, np.float32)])
def test_a_shift_counts_as_far_as_the_type_can_hold_it(client, weights):
    assert client.upload(fresh_name(), path_laplacian(weights, 2e-6).astype(weights.dtype)).has_circuit
    assert not client.upload(fresh_name(), path_laplacian(weights).astype(np.float32)).has_circuit


def test_an_excess_that_printing_made_is_no_leak(client, tmp_path):
    io.mmwrite(tmp_path / "a.mtx", path_laplacian(np.full(9, 1 / 3)), precision=6)
    for form in (tmp_path / "a.mtx", io.mmread(tmp_path / "a.mtx")):
        graph = client.upload(fresh_name(), form)
        assert (graph.has_circuit, "which was ignored" in graph.notes[0]) == (False, True)
