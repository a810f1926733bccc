"""Work stops when it is cancelled, also inside a kernel, and leaves nothing half done behind."""

import threading

import numpy as np
import pytest

from benchmarks import gallery
from minsum_server.compute import cancellation, sorting
from minsum_server.compute.cancellation import Cancellation, CancelledError, interruptible
from minsum_server.compute.kernels import kernel
from minsum_server.compute.threads import run_blocks
from minsum_server.solver import Method, Options, Solver
from tests.solver.oracles import circuit, plain
from tests.support import eventually


@interruptible
@kernel
def count_for_minutes(stop, counts):
    for step in range(10**11):
        if stop[0]:
            return
        counts[step & 1] += 1


@pytest.mark.usefixtures("two_threads")
def test_kernels_that_are_running_stop_on_every_thread():
    work, counts = Cancellation(), np.zeros((2, 2), np.int64)
    threading.Thread(target=lambda: (eventually(counts.all), work.request())).start()
    with work.applied(), pytest.raises(CancelledError):
        run_blocks(2, lambda block: count_for_minutes(counts[block]))
    assert 0 < counts.min() <= counts.max() < 10**11 // 2


class CancelledAfter:
    """Stands for the cancellation of the running work, which comes after so many looks at it."""

    def __init__(self, looks):
        self.looks = looks

    def get(self):
        self.looks -= 1
        return np.array([self.looks < 0])


@pytest.mark.parametrize(
    "options", [Options(cycles_only=True), Options(Method.EXACT), plain(iterations=3)], ids=["cycles", "exact", "plain"]
)
def test_a_solve_that_is_cancelled_anywhere_leaves_the_next_one_its_bits(options, monkeypatch):
    graph, drive = gallery.shuffled(gallery.wide_weights(3000, decades=1)), circuit({1: 1}, {0: 1})
    with monkeypatch.context() as patch:
        patch.setattr(cancellation, "_stop", never := CancelledAfter(10**9))
        expected = Solver(graph).flows(drive, options).values
    all_looks = 10**9 - never.looks
    assert all_looks >= 20
    for looks in {*range(min(40, all_looks)), *range(0, all_looks, all_looks // 20)}:
        solver = Solver(graph)
        with monkeypatch.context() as patch, pytest.raises(CancelledError):  # noqa: PT012
            patch.setattr(cancellation, "_stop", CancelledAfter(looks))
            solver.flows(drive, options)
        assert np.array_equal(solver.flows(drive, options).values, expected)


@pytest.mark.parametrize("spread", [1, 3, 500, 2**62])
def test_keys_are_numbered_in_parts_as_numpy_numbers_them_at_once(spread, monkeypatch):
    monkeypatch.setattr(sorting, "_KEYS_A_PART", 100)
    keys = np.random.default_rng(0).integers(-spread, spread, 5000)
    for given in (keys, np.sort(keys), keys.view(np.uint64)):
        for found, expected in zip(sorting.number_keys(given), np.unique(given, return_inverse=True), strict=True):
            assert found.dtype == expected.dtype
            assert np.array_equal(found, expected)
