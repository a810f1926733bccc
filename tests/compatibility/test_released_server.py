"""Today's client, against a server of release 1.0.0."""

import os
import sys

import pytest

from benchmarks.processes import running
from minsum import Client, InvalidInputError
from minsum._watchdog import Watchdog
from tests.support import eventually

# The test needs no kernels, so the server need not compile them.
SERVE = """
from minsum_server.service import daemon, settings
daemon.warm_up = lambda: None
daemon.serve(settings.Settings(listen="127.0.0.1:0"))
"""


@pytest.mark.usefixtures("impatient_client")
def test_watching_a_quiet_call_does_not_make_the_server_drop_it(unpacked, monkeypatch):
    probes, probe = [], Watchdog._answers

    def counted(watchdog):
        probes.append(probe(watchdog))
        return probes[-1]

    monkeypatch.setattr(Watchdog, "_answers", counted)

    def batches():
        yield [1], [2], [1.0]
        eventually(lambda: len(probes) > 25 or not all(probes))  # longer than its patience with a frozen server
        yield [2], [3]

    release = unpacked("1.0.0")
    variables = os.environ | {"PYTHONPATH": f"{release}/client{os.pathsep}{release}/server"}
    with (
        running([sys.executable, "-c", SERVE], env=variables) as server,
        Client(server.address) as client,
        pytest.raises(InvalidInputError, match="Some chunks have weights"),  # so the server heard the call out
    ):
        client.upload("slow", batches())
