"""The connection to a server, and its catalog of graphs."""

import os
import warnings
from pathlib import Path
from typing import Any, Literal, Self, TypedDict, Unpack

import grpc
import numpy as np

from minsum._connection import Connection, read_file
from minsum._groups import Shorts, shorts_message
from minsum._keywords import check_keywords
from minsum._nodes import NodeCodec
from minsum._notes import log_notes
from minsum._types import FilePath
from minsum._upload import Messages, prepare_upload, side_files
from minsum._wire import checked_arguments, option_value
from minsum.errors import InvalidInputError, ServerError
from minsum.graph import Graph
from minsum.v1 import minsum_pb2 as pb

# The standard health check, called without its stubs so that the client needs no further package.
_HEALTH_CHECK = "/grpc.health.v1.Health/Check"
_SERVING = b"\x08\x01"  # a response whose field 1, the status, is 1


class ReadOptions(TypedDict, total=False):
    """How to read a graph; see the message of the same name in the proto file.

    >>> options: minsum.client.ReadOptions = {"weights": "resistance", "duplicates": "two-way"}
    >>> client.upload("streets", [(1, 2, 100), (2, 1, 100), (2, 3, 50)], **options).edge_count
    2
    """

    format: str | None
    weights: Literal["conductance", "resistance", "none"] | None
    weight_column: str | None
    duplicates: Literal["auto", "sum", "once", "two-way"] | None
    source_column: str | None
    target_column: str | None
    edge_id_column: str | None
    encoding: str | None
    header: bool | None
    decimal: Literal[".", ","] | None
    sheet: str | None
    allow_negative: bool | None
    shorts: Shorts | None
    neighbours: Literal[4, 8] | None
    average_of: Literal["conductance", "resistance"] | None
    nodata: float | None


class Client:
    """A connection to a minsum server, safe to share between threads. Timeouts are in seconds.

    TLS is used if tls is true or any tls_ file is given: tls_ca is the authority to trust instead of the system's,
    and tls_cert with tls_key identify this client. token is sent as a bearer token with each call.

    >>> with minsum.Client(address, token=token) as client:
    ...     client.upload("pair", [("a", "b", 4)]).resistance([("a", "b")]).resistances.tolist()
    [0.25]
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
        """End the connection. The graphs stay on the server.

        >>> other = minsum.Client(address, token=token)
        >>> other.close()
        """
        self._connection.close()

    def is_serving(self, *, timeout: float | None = None) -> bool:
        """Whether the server takes calls. One that cannot be reached raises UnavailableError.

        >>> client.is_serving(timeout=60)
        True
        """
        check: Any = self._connection.channel.unary_unary(_HEALTH_CHECK)
        try:
            return bool(check(b"", timeout=timeout) == _SERVING)
        except grpc.RpcError as error:
            if error.code() is not grpc.StatusCode.UNIMPLEMENTED:
                raise self._connection.translate(error) from None
        self._connection.call("ListGraphs", pb.ListGraphsRequest(), timeout)  # an embedded server has no health service
        return True

    def upload(
        self, name: str, graph: Any, *, nodes: Any = None, timeout: float | None = None, **options: Unpack[ReadOptions]
    ) -> Graph:
        """Store a graph under name, replacing any earlier one.

        graph is a file's path; a list of edges; a tuple (sources, targets[, weights]), or an iterator of such batches;
        a pandas, Polars or Arrow table; an adjacency matrix or a Laplacian, sparse or dense; or a NetworkX, igraph or
        NetworKit graph. With a list or a tuple, nodes lists ids that no edge need touch.

        >>> client.upload("path", [("a", "b", 2), ("b", "c", 4)], weights="resistance")
        <Graph 'path': 3 nodes, 2 edges; weights as resistances>
        >>> client.upload("lattice", networkx.grid_2d_graph(2, 2)).nodes.tolist()
        [(0, 0), (0, 1), (1, 0), (1, 1)]
        """
        check_keywords(self.upload, options, ReadOptions)
        with checked_arguments():
            upload = prepare_upload(pb.UploadHeader(name=name, options=_read_options(options)), graph, nodes)
            shorts = _shorts(options, upload.spellings)

        def messages() -> Messages:
            for message in upload.messages:
                if shorts and message.HasField("header"):  # only now is it known how the nodes are spelt
                    message.header.options.shorts.CopyFrom(shorts)
                yield message

        info = self._connection.call("UploadGraph", messages(), timeout).graph
        _check_edge_ids(options, info)
        stored = Graph(self._connection, info)
        stored._codec.reordered = upload.reordered
        if upload.spellings:
            stored._codec.spellings = upload.spellings
        log_notes(stored.name, stored.notes)
        return stored

    def load(self, name: str, path: str, *, timeout: float | None = None, **options: Unpack[ReadOptions]) -> Graph:
        """Store the graph in a file on the server; path is relative to its import folder.

        >>> client.load("lines", "lines.csv").weights
        'resistance'
        """
        check_keywords(self.load, options, ReadOptions)
        read_options = _read_options(options)
        if shorts := _shorts(options, None):
            read_options.shorts.CopyFrom(shorts)
        with checked_arguments():
            request = pb.LoadGraphRequest(name=name, path=str(path), options=read_options)
        info = self._connection.call("LoadGraph", request, timeout).graph
        _check_edge_ids(options, info)
        stored = Graph(self._connection, info)
        log_notes(stored.name, stored.notes)
        return stored

    def generate(self, name: str, generator: str, *, timeout: float | None = None) -> Graph:
        """Store a generated graph, such as "torus:100x100".

        >>> client.generate("torus", "torus:10x10").edge_count
        200
        """
        return self._describe("LoadGraph", timeout, name=name, generator=generator)

    def graph(self, name: str, *, timeout: float | None = None) -> Graph:
        """The graph stored under name.

        >>> stored = client.generate("ring", "cycle:4")
        >>> client.graph("ring").version == stored.version
        True
        """
        return self._describe("GetGraph", timeout, name=name)

    def graphs(self, *, timeout: float | None = None) -> list[Graph]:
        """All stored graphs, ordered by name. Each damaged file gives a warning.

        >>> stored = client.generate("ring", "cycle:4")
        >>> "ring" in [graph.name for graph in client.graphs()]
        True
        """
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
        """Remove a stored graph. Calls that are using it finish normally.

        >>> stored = client.generate("ring", "cycle:4")
        >>> client.delete("ring")
        >>> "ring" in [graph.name for graph in client.graphs()]
        False
        """
        self._connection.call("DeleteGraph", pb.DeleteGraphRequest(name=name), timeout)

    def _describe(self, method: str, timeout: float | None, **fields: Any) -> Graph:
        with checked_arguments():
            request = getattr(pb, f"{method}Request")(**fields)
        return Graph(self._connection, self._connection.call(method, request, timeout).graph)


def _read_options(options: ReadOptions) -> pb.ReadOptions:
    """All but the shorts."""
    fields: dict[str, Any] = {**options, "shorts": None}
    fields["average_of"] = option_value(pb.Weights, options.get("average_of"))
    fields["weights"] = option_value(pb.Weights, options.get("weights"))
    fields["duplicates"] = option_value(pb.Duplicates, options.get("duplicates"))
    for name in ("source_column", "target_column", "weight_column", "edge_id_column"):
        if isinstance(fields.get(name), tuple):  # a heading in several levels
            fields[name] = str(fields[name])
    with checked_arguments():
        return pb.ReadOptions(**fields)


def _check_edge_ids(options: ReadOptions, info: pb.GraphInfo) -> None:
    """A server passes over an option that it does not know."""
    if options.get("edge_id_column") and not info.edge_id_column:
        raise ServerError(
            f"This server does not know edge_id_column, and stored {info.name!r} as if it had not been given. "
            "Upgrade the server to minsum 1.2 or later, and send the graph again."
        )


def _shorts(options: ReadOptions, spellings: dict[Any, str] | None) -> pb.Shorts | None:
    if (shorts := options.get("shorts")) is None:
        return None
    codec = NodeCodec(lambda: np.empty(0), literal=bool(spellings))
    codec.spellings = spellings or {}
    message = shorts_message(codec, shorts)
    if isinstance(shorts, str | os.PathLike):
        message.side_files.extend(side_files(Path(shorts)))
    return message
