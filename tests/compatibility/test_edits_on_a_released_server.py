"""A server that knows no changes must say so, and never answer for the unchanged graph."""

import os
import sys

import pytest

from benchmarks.processes import running
from minsum import Client, ServerError
from tests.compatibility.test_released_server import SERVE


def test_it_is_told_to_upgrade(unpacked):
    release = unpacked("1.1.0")
    variables = os.environ | {
        "PYTHONPATH": f"{release}/client{os.pathsep}{release}/server",
    }
    with running([sys.executable, "-c", SERVE], env=variables) as server, Client(server.address) as client:
        graph = client.generate("ring", "cycle:4")
        trial = graph.what_if(remove=[1])
        for ask in (
            lambda: graph.edit(remove=[1]),
            lambda: trial.solve_flow({0: 1, 1: -1}),
            lambda: trial.solve_flow_batch([{0: 1, 1: -1}]),
            lambda: trial.edge_count,
            trial.edges,
        ):
            with pytest.raises(ServerError, match="Upgrade"):
                ask()
        assert graph.edges().ids.tolist() == [1, 2, 3, 4]
