import tracemalloc

import numpy as np
import pytest

from benchmarks import gallery
from minsum_server.analyses.betweenness import find_betweenness
from minsum_server.analyses.current_map import find_current_map
from minsum_server.analyses.edge_resistance import find_edge_resistances
from minsum_server.analyses.outages import find_outages
from minsum_server.analyses.warm_up import warm_up
from minsum_server.analyses.work import Sampling, Work
from minsum_server.solver import Solver
from tests.solver.oracles import circuit

FOCAL = np.arange(0, 9000, 1000, dtype=np.uint32)
QUESTIONS = {
    "exact resistances": lambda solver, work: find_edge_resistances(solver, Sampling(), work),
    "estimated resistances": lambda solver, work: find_edge_resistances(solver, Sampling(16), work),
    "estimated betweenness": lambda solver, work: find_betweenness(solver, False, Sampling(32), work),
    "map": lambda solver, work: find_current_map(solver, FOCAL[:-1], FOCAL[1:], work),
    "outages": lambda solver, work: find_outages(solver, circuit({0: 1}, {9: 0}), FOCAL.astype(int), None, work),
}


@pytest.mark.parametrize("question", QUESTIONS)
@pytest.mark.parametrize("family", ["grid-2d", "roads"])
def test_reservations_cover_what_analyses_allocate(family, question):
    warm_up()
    solver, reserved = Solver(gallery.FAMILIES[family](60_000)), []
    tracemalloc.start()
    try:
        QUESTIONS[question](solver, Work(reserve=reserved.append))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak <= max(reserved) + solver.nbytes <= 4 * peak
