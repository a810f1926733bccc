import threading
import weakref

import numpy as np
import pytest

from minsum_server.compute import threads

pytestmark = pytest.mark.usefixtures("two_threads")


def test_results_come_in_order_and_errors_reach_the_caller():
    assert threads.run_blocks(50, lambda block: block * block) == [block * block for block in range(50)]
    with pytest.raises(ZeroDivisionError):
        threads.run_blocks(4, lambda block: 1 / (block - 3))


def test_busy_workers_neither_delay_a_caller_nor_keep_its_arrays():
    threads.run_blocks(2, int)
    release = threading.Event()
    for _ in threads._workers:
        threads._requests.put(release.wait)
    try:
        given = np.ones(3)
        results = threads.run_blocks(2, given.__add__)
        assert [result.sum() for result in results] == [3, 6]
        arrays = [weakref.ref(array) for array in (given, *results)]
        del given, results
        assert [array() for array in arrays] == [None] * 3
    finally:
        release.set()
