"""A rank to which the system refuses memory, though its budget allows it, fails the call and not the job."""

import os
import sys
from pathlib import Path

import numpy as np
import psutil
import pytest

import minsum
from benchmarks.processes import mpiexec, open_mpi, running
from tests.cluster.test_parts import weighted_random
from tests.support import fresh_name, require_tools

pytestmark = pytest.mark.filterwarnings("ignore::minsum.ConvergenceWarning")

CALLS = {
    "cycles": lambda graph: graph.solve_flow({0: 1, 9: -1}, max_iterations=8).flows,
    "plain": lambda graph: graph.solve_voltage({0: 1}, fixed={9: 0}, method="plain", iterations=9).voltages,
    "shared out": lambda graph: graph.resistance(among=range(20), max_iterations=1).resistances,
}


@pytest.fixture(scope="module")
def step_file(tmp_path_factory):
    file = tmp_path_factory.mktemp("failing") / "step"
    file.write_text("0")
    return file


@pytest.fixture(scope="module", params=["Open MPI", "MPICH"])
def server(request, step_file):
    if request.param == "Open MPI":
        require_tools("mpiexec.openmpi")
    launcher = open_mpi(2) if request.param == "Open MPI" else mpiexec(3)
    serve = [sys.executable, Path(__file__).with_name("failing_rank.py"), "serve", "--listen", "127.0.0.1:0"]
    with running([*launcher, *serve, "--threads", 1], env=os.environ | {"FAILING_STEP_FILE": str(step_file)}) as server:
        yield server


@pytest.mark.parametrize("call", CALLS)
def test_the_call_is_refused_at_any_step_and_then_succeeds(server, step_file, call):
    """The rank gets ever further, until the call succeeds on whatever the failures have left behind."""
    graph, refusals = weighted_random(20_000), []
    with minsum.Client(server.address) as client:
        edges = graph.source, graph.target, graph.conductance
        spared, failing = (client.upload(fresh_name(), edges) for _ in range(2))
        expected = CALLS[call](spared)
        try:
            for step in np.unique(np.geomspace(1, 1e5, 70).astype(int)):
                step_file.write_text(str(step))
                try:
                    found = CALLS[call](failing)
                    break
                except minsum.ResourceExhaustedError as error:
                    refusals.append(str(error))
        finally:
            step_file.write_text("0")
    assert len(refusals) > 5
    assert all("Rank 1 ran out of memory" in refusal for refusal in refusals)
    np.testing.assert_array_equal(found, expected)


def test_a_real_limit_on_one_rank(server):
    """The limit leaves room for small things, without which NumPy and MPI themselves would crash."""
    worker = server.ranks()[1]
    usual = worker.rlimit(psutil.RLIMIT_AS)
    with minsum.Client(server.address) as client:
        graph, pairs = client.generate(fresh_name(), "cycle:1500000"), [(0, 7), (1, 6)]
        graph.solve_voltage({0: 1, 9: -1})
        worker.rlimit(psutil.RLIMIT_AS, (worker.memory_info().vms + (24 << 20), usual[1]))
        try:
            with pytest.raises(minsum.ResourceExhaustedError, match="Rank 1 ran out of memory"):
                graph.resistance(pairs, max_iterations=9)
        finally:
            worker.rlimit(psutil.RLIMIT_AS, usual)
        assert graph.resistance(pairs[:1]).resistances == pytest.approx([7 * (1 - 7 / 1_500_000)])
