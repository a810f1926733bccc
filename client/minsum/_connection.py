"""The channel, its credentials, and the translation of status codes."""

import ipaddress
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import grpc

from minsum import errors
from minsum.v1.minsum_pb2_grpc import MinSumServiceStub
from minsum.values import Progress

FilePath = str | os.PathLike[str]
OnProgress = Callable[[Progress], None]

BUSY_KEY = "minsum-busy"  # trailing metadata of a refusal that is worth retrying

_ERRORS: dict[grpc.StatusCode, type[errors.MinSumError]] = {
    grpc.StatusCode.INVALID_ARGUMENT: errors.InvalidInputError,
    grpc.StatusCode.PERMISSION_DENIED: errors.InvalidInputError,
    grpc.StatusCode.NOT_FOUND: errors.NotFoundError,
    grpc.StatusCode.FAILED_PRECONDITION: errors.GraphChangedError,
    grpc.StatusCode.RESOURCE_EXHAUSTED: errors.ResourceExhaustedError,
    grpc.StatusCode.UNAUTHENTICATED: errors.AuthenticationError,
    grpc.StatusCode.DEADLINE_EXCEEDED: errors.DeadlineExceededError,
    grpc.StatusCode.UNAVAILABLE: errors.UnavailableError,
    grpc.StatusCode.CANCELLED: errors.UnavailableError,
}


def is_loopback(address: str) -> bool:
    """Whether a HOST:PORT address, or a Unix socket, stays on this machine."""
    host = address.rpartition(":")[0].strip("[]")
    try:
        return host == "localhost" or address.startswith("unix:") or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def read_file(path: FilePath | None) -> bytes | None:
    try:
        return None if path is None else Path(path).read_bytes()
    except OSError as error:
        raise errors.InvalidInputError(f"Cannot read {path}: {error.strerror}.") from None


class Connection:
    def __init__(self, address: str, credentials: grpc.ChannelCredentials | None, token: str | None) -> None:
        if token is not None and not (token and token.isascii() and token.isprintable()):
            raise errors.InvalidInputError("The token must be one line of printable ASCII.")
        options = [("grpc.enable_http_proxy", 0)] if is_loopback(address) else []
        self.address = address
        self.channel = (
            grpc.secure_channel(address, credentials, options)
            if credentials
            else grpc.insecure_channel(address, options)
        )
        self._stub = MinSumServiceStub(self.channel)  # type: ignore[no-untyped-call]
        self._metadata = (("authorization", f"Bearer {token}"),) if token else ()

    def call(self, method: str, request: Any, timeout: float | None) -> Any:
        with self._calling(getattr(self._stub, method).future, request, timeout) as call:
            return call.result()

    def stream(self, method: str, request: Any, timeout: float | None, progress: OnProgress | None) -> Iterator[Any]:
        """The responses that are not progress."""
        with self._calling(getattr(self._stub, method), request, timeout) as call:
            for response in call:
                if response.WhichOneof("part") != "progress":
                    yield response
                elif progress:
                    part = response.progress
                    residual = part.relative_residual if part.HasField("relative_residual") else None
                    progress(Progress(part.stage, part.done, part.total, residual))

    @contextmanager
    def _calling(self, start: Callable[..., Any], request: Any, timeout: float | None) -> Iterator[Any]:
        """Leaving by any exception, such as Ctrl-C, cancels the call on the server."""
        try:
            call = start(request, timeout=timeout, metadata=self._metadata)
        except ValueError as error:
            raise errors.UnavailableError(f"The client is closed: {error}") from None
        try:
            yield call
        except grpc.RpcError as error:
            raise self.translate(error) from None
        finally:
            call.cancel()

    def translate(self, error: Any) -> errors.MinSumError:
        if any(key == BUSY_KEY for key, _ in error.trailing_metadata() or ()):
            return errors.BusyError(error.details())
        kind = _ERRORS.get(error.code(), errors.ServerError)
        if kind is errors.UnavailableError:
            return kind(f"No answer from the server at {self.address}: {error.details()}")
        return kind(error.details())
