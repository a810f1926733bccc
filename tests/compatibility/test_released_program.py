"""A program written against release 1.0.0 works with today's server, through the released client and today's."""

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


def run_program(tree, server):
    program = PROGRAMS / "written_for_1_0.py"
    isolated = [
        "--tb=short",
        "--noconftest",
        "--config-file=/dev/null",
        f"--rootdir={PROGRAMS}",
        "-p",
        "no:cacheprovider",
    ]
    setting = json.dumps(server | {"tree": str(tree)})
    return run_python(
        tree, "-m", "pytest", "-q", *isolated, program, SETTING=setting, PYTEST_DISABLE_PLUGIN_AUTOLOAD="1"
    )


def test_with_the_released_client(release, server):
    assert "[100%]" in run_program(release, server)


def test_with_todays_client(server):
    assert "[100%]" in run_program(ROOT, server)
