"""Real Neo4j servers with the jar, each beside a real minsum service. Each release starts once in a run."""

from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import cache

import neo4j
import pytest
import trustme
from cryptography.hazmat.primitives import serialization

from minsum import Client
from minsum_server.service.server import Server
from minsum_server.service.settings import Settings
from scripts.neo4j_server import NEWEST, MissingToolError, Neo4j, build_jar, running_neo4j
from tests.support import skip_outside_ci

TOKEN = "only-for-this-test"
# So that the tests of time-outs and of locks do not wait long
IMPATIENT = {"db.transaction.monitor.check.interval": "100ms", "db.lock.acquisition.timeout": "500ms"}


class Service:
    """A minsum server that can be stopped, and started again on the same port."""

    def __init__(self, settings):
        self.start(settings)
        self.settings = replace(settings, listen=self.server.address)

    def start(self, settings=None):
        self.server = Server(settings or self.settings)
        self.server.grpc.start()

    def stop(self):
        self.server.stop(0)


@dataclass
class Pair:
    neo4j: Neo4j
    driver: neo4j.Driver
    service: Service
    client: Client

    def run(self, query, **parameters):
        """The rows of a query, in a transaction of its own that is never retried."""
        with self.driver.session() as session:
            return [list(record) for record in session.run(query, parameters)]

    def clear(self):
        self.run("CALL minsum.graph.list() YIELD graphName AS n CALL minsum.graph.drop(n) YIELD stale RETURN count(*)")
        self.run("MATCH (n) DETACH DELETE n")


def _mutual_tls(folder):
    """Writes the files for both sides, and returns those of the service and those of a client."""
    authority = trustme.CA()
    authority.cert_pem.write_to_path(folder / "ca.pem")
    for side in ("service", "client"):
        issued = authority.issue_cert("127.0.0.1")
        issued.cert_chain_pems[0].write_to_path(folder / f"{side}.pem")
        key = serialization.load_pem_private_key(issued.private_key_pem.bytes(), None)
        form = serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
        (folder / f"{side}.key").write_bytes(key.private_bytes(*form))
    return (
        {"tls_client_ca": folder / "ca.pem", "tls_cert": folder / "service.pem", "tls_key": folder / "service.key"},
        {"tls_ca": folder / "ca.pem", "tls_cert": folder / "client.pem", "tls_key": folder / "client.key"},
    )


def _start_pair(release, folder, cleanup):
    # One release reaches its service in the clear and the other over TLS, so that both ways are run.
    service_files, client_files = _mutual_tls(folder) if release is NEWEST else ({}, {})
    service = Service(Settings(listen="127.0.0.1:0", token=TOKEN, **service_files))
    cleanup.callback(service.stop)
    (folder / "token").write_text(TOKEN + "\n")
    ours = {"address": service.server.address, "token_file": folder / "token", **client_files}
    settings = {f"dbms.minsum.{key}": value for key, value in ours.items()}
    server = cleanup.enter_context(running_neo4j(release, settings | IMPATIENT))
    client = cleanup.enter_context(Client(service.server.address, token=TOKEN, **client_files))
    return Pair(server, cleanup.enter_context(server.driver()), service, client)


@pytest.fixture(scope="session")
def neo4j_pair(tmp_path_factory):
    """A function from a release to its pair of servers, with an empty database."""
    with ExitStack() as cleanup:
        build_once = cache(build_jar)
        started = {}

        def pair_of(release):
            if release not in started:
                try:
                    build_once()
                    started[release] = None
                    started[release] = _start_pair(release, tmp_path_factory.mktemp("neo4j"), cleanup)
                except MissingToolError as error:
                    started.pop(release, None)
                    skip_outside_ci(f"for the tests in Neo4j {release.version}, {error}")
            assert started[release], f"Neo4j {release.version} did not start; an earlier test shows why"
            started[release].clear()
            return started[release]

        yield pair_of
