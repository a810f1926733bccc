"""Puts the service together and binds it to a port."""

import secrets
import ssl
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import grpc

from minsum import Client
from minsum.v1.minsum_pb2_grpc import add_MinSumServiceServicer_to_server
from minsum_server.errors import InputError
from minsum_server.service.calls import CallInterceptor
from minsum_server.service.catalog import Catalog
from minsum_server.service.handlers import Handlers
from minsum_server.service.jobs import Gate
from minsum_server.service.memory import default_budget
from minsum_server.service.settings import Settings, read_token
from minsum_server.service.store import Store
from minsum_server.solver import Backend

_SPARE_THREADS = 32  # beyond what the gate admits, so that health and catalog calls always find one

_KEEPALIVE = [
    # Our pings find clients that have died, and keep nginx from resetting a call that has no progress to send.
    ("grpc.keepalive_time_ms", 3_000),
    ("grpc.http2.max_pings_without_data", 0),
    # A client may be slow to answer them, as Node.js is while it computes.
    ("grpc.keepalive_timeout_ms", 300_000),
    ("grpc.http2.ping_timeout_ms", 300_000),
    # Clients may ping as often as they like, with or without calls.
    ("grpc.http2.max_ping_strikes", 0),
]


class Server:
    """A server that has bound its port and opened its data folder. Start it with self.grpc.start()."""

    def __init__(self, settings: Settings, backend: Backend | None = None) -> None:
        backend = backend or Backend()
        credentials = _credentials(settings)
        self.calls = CallInterceptor(read_token(settings.token_file, settings.token))
        self.gate = Gate(settings.max_solves, settings.max_queue)
        self._store = Store(settings.data_dir) if settings.data_dir else None
        backend.scratch = self._store.scratch if self._store else None
        self.catalog = Catalog(self._store, backend, backend.memory or settings.memory or default_budget())
        self._threads = ThreadPoolExecutor(self.gate.capacity + _SPARE_THREADS, "minsum-call")
        options = [("grpc.so_reuseport", 0), ("grpc.max_receive_message_length", settings.max_request), *_KEEPALIVE]
        self.grpc = grpc.server(self._threads, interceptors=[self.calls], options=options)
        handlers = Handlers(settings, self.catalog, self.gate, self._store.scratch if self._store else None)
        add_MinSumServiceServicer_to_server(handlers, self.grpc)  # type: ignore[no-untyped-call]
        try:
            if credentials:
                port = self.grpc.add_secure_port(settings.listen, credentials)
            else:
                port = self.grpc.add_insecure_port(settings.listen)
        except RuntimeError:
            self.stop(0)
            raise OSError(f"Cannot listen on {settings.listen}. Is another server using that port?") from None
        self.address = f"{settings.host}:{port}"

    def stop(self, grace: float) -> None:
        """Refuse new calls, cancel those still running after grace seconds, and release the data folder."""
        self.grpc.stop(grace).wait()
        self._threads.shutdown()
        if self._store:
            self._store.close()


@contextmanager
def embedded(*, data_dir: str | Path | None = None, import_dir: str | Path | None = None) -> Iterator[Client]:
    """Yield a Client with a private server behind it, in this process. Graphs outlast it only under data_dir."""
    settings = Settings(
        listen="127.0.0.1:0",
        token=secrets.token_urlsafe(),  # keeps other users of this machine out
        data_dir=Path(data_dir) if data_dir else None,
        import_dir=Path(import_dir) if import_dir else None,
        max_request=2**31 - 1,
    )
    server = Server(settings)
    server.grpc.start()
    try:
        with Client(server.address, token=settings.token) as client:
            yield client
    finally:
        server.stop(1)


def _credentials(settings: Settings) -> grpc.ServerCredentials | None:
    if not (settings.tls_cert and settings.tls_key):
        return None
    try:  # gRPC reports a bad certificate only as a failure to bind
        check = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        check.load_cert_chain(settings.tls_cert, settings.tls_key, password="")
        if settings.tls_client_ca:
            check.load_verify_locations(settings.tls_client_ca)
    except OSError as error:
        files = ", ".join(str(path) for path in (settings.tls_cert, settings.tls_key, settings.tls_client_ca) if path)
        raise InputError(f"Cannot use the TLS files ({files}); they must be unencrypted PEM: {error}") from None
    authority = settings.tls_client_ca.read_bytes() if settings.tls_client_ca else None
    pair = (settings.tls_key.read_bytes(), settings.tls_cert.read_bytes())
    return grpc.ssl_server_credentials([pair], authority, require_client_auth=authority is not None)
