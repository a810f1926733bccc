"""The connection to a server, and its catalog of graphs."""

import warnings
from typing import Any, Literal, Self, TypedDict, Unpack

import grpc

from minsum._connection import Connection, FilePath, read_file
from minsum._upload import Messages, upload_messages
from minsum._wire import checked_arguments, enum_value
from minsum.errors import InvalidInputError
from minsum.graph import Graph
from minsum.v1 import minsum_pb2 as pb


class ReadOptions(TypedDict, total=False):
    """How to read a graph; see the message of the same name in the proto file."""

    format: str | None
    weights: Literal["conductance", "resistance", "none"] | None
    weight_column: str | None
    duplicates: Literal["auto", "sum", "once"] | None
    source_column: str | None
    target_column: str | None
    encoding: str | None
    header: bool | None
    decimal: Literal[".", ","] | None


class Client:
    """A connection to a minsum server, safe to share between threads. Timeouts are in seconds.

    TLS is used if tls is true or any tls_ file is given: tls_ca is the authority to trust instead of the system's,
    and tls_cert with tls_key identify this client. token is sent as a bearer token with each call.
    """

    def __init__(
        self,
        address: str = "127.0.0.1:50051",
        *,
        token: str | None = None,
        tls: bool = False,
        tls_ca: FilePath | None = None,
        tls_cert: FilePath | None = None,
        tls_key: FilePath | None = None,
    ) -> None:
        if (tls_cert is None) != (tls_key is None):
            raise InvalidInputError("A client certificate needs both tls_cert and tls_key.")
        credentials = None
        if tls or tls_ca or tls_cert:
            credentials = grpc.ssl_channel_credentials(read_file(tls_ca), read_file(tls_key), read_file(tls_cert))
        self._connection = Connection(address, credentials, token)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self._connection.close()

    def upload(
        self, name: str, graph: Any, *, nodes: Any = None, timeout: float | None = None, **options: Unpack[ReadOptions]
    ) -> Graph:
        """Store a graph under name, replacing any earlier one.

        graph is (sources, targets[, weights]), an iterator of such batches, a file's path, a SciPy sparse adjacency
        matrix or Laplacian, or a NetworkX or NetworKit graph. With arrays, nodes lists ids that no edge need touch.
        """
        with checked_arguments():
            messages = upload_messages(pb.UploadHeader(name=name, options=_read_options(options)), graph, nodes)
        failures: list[Exception] = []

        def guarded() -> Messages:
            # gRPC would log and hide a failure. An empty message makes the server refuse what it has so far.
            try:
                yield from messages
            except Exception as error:
                failures.append(error)
                yield pb.UploadGraphRequest()

        try:
            return Graph(self._connection, self._connection.call("UploadGraph", guarded(), timeout).graph)
        except InvalidInputError:
            if failures:
                raise failures[0] from None
            raise

    def load(self, name: str, path: str, *, timeout: float | None = None, **options: Unpack[ReadOptions]) -> Graph:
        """Store the graph in a file on the server; path is relative to its import folder."""
        return self._describe("LoadGraph", timeout, name=name, path=str(path), options=_read_options(options))

    def generate(self, name: str, generator: str, *, timeout: float | None = None) -> Graph:
        """Store a generated graph, such as "torus:100x100"."""
        return self._describe("LoadGraph", timeout, name=name, generator=generator)

    def graph(self, name: str, *, timeout: float | None = None) -> Graph:
        """The graph stored under name."""
        return self._describe("GetGraph", timeout, name=name)

    def graphs(self, *, timeout: float | None = None) -> list[Graph]:
        """All stored graphs, ordered by name. Each damaged file gives a warning."""
        graphs: list[Graph] = []
        request = pb.ListGraphsRequest()
        while True:
            page = self._connection.call("ListGraphs", request, timeout)
            graphs += (Graph(self._connection, info) for info in page.graphs)
            for message in page.damaged:
                warnings.warn(message, stacklevel=2)
            if not page.next_page_token:
                return graphs
            request.page_token = page.next_page_token

    def delete(self, name: str, *, timeout: float | None = None) -> None:
        self._connection.call("DeleteGraph", pb.DeleteGraphRequest(name=name), timeout)

    def _describe(self, method: str, timeout: float | None, **fields: Any) -> Graph:
        with checked_arguments():
            request = getattr(pb, f"{method}Request")(**fields)
        return Graph(self._connection, self._connection.call(method, request, timeout).graph)


def _read_options(options: ReadOptions) -> pb.ReadOptions:
    fields: dict[str, Any] = dict(options)
    fields["weights"] = enum_value(pb.Weights, options.get("weights"))
    fields["duplicates"] = enum_value(pb.Duplicates, options.get("duplicates"))
    with checked_arguments():
        return pb.ReadOptions(**fields)
