import os
import subprocess

import pytest
import trustme

import minsum
import minsum_server
from benchmarks.processes import MINSUM, serving
from minsum import Client
from minsum_server.errors import InputError
from minsum_server.service.catalog import Catalog
from minsum_server.service.settings import Settings
from tests.support import GUARD, eventually

TOKEN = "a-secret-of-some-length"


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    folder, authority, stranger = tmp_path_factory.mktemp("keys"), trustme.CA(), trustme.CA()
    authority.cert_pem.write_to_path(folder / "ca.pem")
    for name, issuer in (("server", authority), ("client", authority), ("stranger", stranger)):
        certificate = issuer.issue_cert("127.0.0.1")
        certificate.cert_chain_pems[0].write_to_path(folder / f"{name}.pem")
        certificate.private_key_pem.write_to_path(folder / f"{name}.key")
    (folder / "token").write_text(TOKEN + "\n")
    return folder


def test_a_token_guards_everything_but_health_and_is_never_logged():
    with serving(environment={"MINSUM_TOKEN": TOKEN}) as server:
        with Client(server.address, token=TOKEN) as client:
            assert client.generate("g", "cycle:4").solve_voltage({0: 1, 1: -1}).diagnostics.converged
        for token in (None, TOKEN[:-1], TOKEN + "x"):
            with Client(server.address, token=token) as client:
                for call in (client.graphs, lambda: client.upload("g", ([1], [2]))):
                    with pytest.raises(minsum.AuthenticationError):
                        call()
        assert subprocess.run([*MINSUM, "health", "--server", server.address]).returncode == 0
        listing = [*MINSUM, "graph", "list", "--server", server.address]
        assert subprocess.run(listing).returncode == 1
        assert "g,4,4,1" in subprocess.check_output(listing, env=os.environ | {"MINSUM_TOKEN": TOKEN}, text=True)
        eventually(lambda: len(server.events("call")) == 10)
        solve = next(line for line in server.events("call") if line["method"] == "SolveVoltage")
        assert (solve["graph"], solve["code"], solve["converged"]) == ("g", "OK", True)
        assert TOKEN[:-1] not in server.log_file.read_text()


def test_tls_with_client_certificates_and_a_token(keys):
    tls = ["--tls-cert", keys / "server.pem", "--tls-key", keys / "server.key", "--tls-client-ca", keys / "ca.pem"]
    with serving(*tls, "--token-file", keys / "token") as server:

        def connect(name, authority=keys / "ca.pem"):
            own = {"tls_cert": keys / f"{name}.pem", "tls_key": keys / f"{name}.key"} if name else {}
            return Client(server.address, token=TOKEN, tls_ca=authority, **own)

        with connect("client") as client:
            assert client.graphs() == []
        for client in (connect(None), connect("stranger"), connect("client", None), connect(None, None)):
            with client, pytest.raises(minsum.UnavailableError):
                client.graphs()
        own = ["--tls-ca", keys / "ca.pem", "--tls-cert", keys / "client.pem", "--tls-key", keys / "client.key"]
        command = [*MINSUM, "resistance", "grid:3", "--pair", "0", "2", "--server", server.address]
        assert subprocess.check_output([*command, *own, "--token-file", keys / "token"], text=True).endswith(
            "0,2,2.0\n"
        )


def test_tls_alone(keys):
    tls = ["--tls-cert", keys / "server.pem", "--tls-key", keys / "server.key"]
    with serving(*tls) as server, Client(server.address, tls_ca=keys / "ca.pem") as client:
        assert client.graphs() == []


@pytest.mark.parametrize("listen", ["0.0.0.0:50051", "[::]:50051", "minsum.invalid:50051"])
def test_listening_beyond_loopback_needs_authentication_or_a_flag(listen):
    """Settings are only checked here; nothing is bound."""
    with pytest.raises(InputError, match="--allow-unauthenticated"):
        Settings(listen=listen)
    assert Settings(listen=listen, allow_unauthenticated=True).listen == Settings(listen=listen, token=TOKEN).listen


def test_bad_settings_are_named(keys, tmp_path):
    (tmp_path / "empty").write_text("\n")
    for flags, variables, cause in (
        (["--token-file", tmp_path / "empty"], {}, "empty must be one line"),
        (["--tls-cert", keys / "server.pem", "--tls-key", keys / "client.key"], {}, "TLS files"),
        (["--tls-client-ca", keys / "ca.pem"], {}, "--tls-cert"),
        ([], {"MINSUM_MEMORY": "plenty"}, "MINSUM_MEMORY"),
        (["--max-solves", "0"], {}, "--max-solves"),
    ):
        command = [*MINSUM, "serve", "--listen", "127.0.0.1:0", *flags]
        done = subprocess.run(command, env=os.environ | variables, capture_output=True, text=True, timeout=GUARD)
        assert (done.returncode, cause in done.stderr, "Traceback" in done.stderr) == (2, True, False), done.stderr


def test_an_unexpected_failure_tells_the_client_nothing(monkeypatch, caplog):
    monkeypatch.setattr(Catalog, "summaries", lambda self: {}["an internal detail"])
    with minsum_server.embedded() as client, pytest.raises(minsum.ServerError) as caught:
        client.graphs()
    assert "internal detail" not in str(caught.value)
    assert eventually(lambda: "internal detail" in caplog.text)
