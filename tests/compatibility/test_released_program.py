"""A program written against a release works with today's server, through the released client and today's."""

import itertools
import json

import pytest
import trustme

import minsum_server
from benchmarks.processes import serving
from minsum import Client
from minsum.v1 import minsum_pb2 as pb
from tests.compatibility.running import PROGRAMS, run_python
from tests.support import ROOT


def names_in(enum):
    return [name.partition("_")[2].lower().replace("_", "-") for name, number in enum.items() if number]


def use_every_enum_value(client):
    """Leave behind what today's users might. None of it may show as a value that the released client lacks."""
    for weights, duplicates in itertools.product(names_in(pb.Weights), names_in(pb.Duplicates)):
        path = ([0, 1], [1, 2], [1, 1])
        graph = client.upload(f"today {weights} {duplicates}", path, weights=weights, duplicates=duplicates)
        for method in names_in(pb.Method):
            graph.solve_voltage({0: 1, 2: -1}, method=method)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """What a program needs to know of today's server, which asks for every kind of credential."""
    folder, authority = tmp_path_factory.mktemp("served"), trustme.CA()
    authority.cert_pem.write_to_path(ca := str(folder / "ca.pem"))
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(pem := str(folder / "both.pem"))
    credentials = {"token": "only-for-this-test", "tls_ca": ca, "tls_cert": pem, "tls_key": pem}
    for name in ("data", "import"):
        (folder / name).mkdir()
    (folder / "import" / "ohms.csv").write_text("from,to,resistance\na,b,2\nb,c,4\n")
    flags = ["--data-dir", folder / "data", "--import-dir", folder / "import", "--max-solves", 1, "--max-queue", 3]
    flags += ["--tls-cert", pem, "--tls-key", pem, "--tls-client-ca", ca]
    variables = {"MINSUM_TOKEN": credentials["token"]}
    with minsum_server.embedded(data_dir=folder / "data") as client:
        client.generate("damaged", "cycle:3")
    (damaged,) = (folder / "data").glob("damaged-*")
    damaged.write_bytes(damaged.read_bytes()[:-1])
    with serving(*flags, environment=variables) as served, Client(served.address, **credentials) as client:
        use_every_enum_value(client)
        yield {"address": served.address, "credentials": credentials}


@pytest.mark.parametrize(
    ("program", "client_release"),
    [
        ("written_for_1_0.py", "1.0.0"),
        ("written_for_1_0.py", "1.1.0"),
        ("written_for_1_0.py", "today"),
        ("written_for_1_1.py", "1.1.0"),
        ("written_for_1_1.py", "today"),
    ],
)
def test_a_released_program_works(server, unpacked, program, client_release):
    tree = ROOT if client_release == "today" else unpacked(client_release)
    setting = server | {"tree": str(tree), "samples": str(unpacked("1.1.0") / "examples/data")}
    isolated = ["--noconftest", "--config-file=/dev/null", f"--rootdir={PROGRAMS}", "-p", "no:cacheprovider"]
    harness = ["-o", f"pythonpath={PROGRAMS}", "-p", "harness"]
    variables = {"SETTING": json.dumps(setting), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1", "MPLBACKEND": "agg"}
    command = ["-m", "pytest", "-q", "--tb=short", *isolated, *harness, PROGRAMS / program]
    assert "[100%]" in run_python(tree, *command, **variables)
