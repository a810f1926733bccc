"""The channel, its credentials, and the translation of status codes."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import grpc

from minsum import _wire, errors
from minsum._types import FilePath
from minsum._watchdog import Watchdog
from minsum.protocol import BUSY_KEY, is_loopback
from minsum.v1.minsum_pb2_grpc import MinSumServiceStub
from minsum.values import Progress

OnProgress = Callable[[Progress], None]

# These pings only let go of a connection that the network has lost, so that later calls make a new one. The watchdog
# ends the calls on it much sooner. A server of release 1.0.0 allows a ping every five minutes.
_KEEPALIVE = [("grpc.keepalive_time_ms", 360_000), ("grpc.keepalive_timeout_ms", 60_000)]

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


def read_file(path: FilePath | None) -> bytes | None:
    try:
        return None if path is None else Path(path).read_bytes()
    except OSError as error:
        raise errors.InvalidInputError(f"Cannot read {path}: {error.strerror}.") from None


def _guarded(messages: Iterator[Any], failures: list[Exception]) -> Iterator[Any]:
    """gRPC would log and hide a failure to make a message. An empty one makes the server refuse what it has so far."""
    message = None
    try:
        for message in messages:
            yield message
    except Exception as error:
        failures.append(error)
        if message is not None:
            yield type(message)()


class Connection:
    def __init__(self, address: str, credentials: grpc.ChannelCredentials | None, token: str | None) -> None:
        if token is not None and not (token and token.isascii() and token.isprintable()):
            raise errors.InvalidInputError("The token must be one line of printable ASCII.")
        options = _KEEPALIVE + ([("grpc.enable_http_proxy", 0)] if is_loopback(address) else [])
        self.address = address
        self.channel = (
            grpc.secure_channel(address, credentials, options)
            if credentials
            else grpc.insecure_channel(address, options)
        )
        self._stub = MinSumServiceStub(self.channel)  # type: ignore[no-untyped-call]
        self._metadata = (("authorization", f"Bearer {token}"),) if token else ()
        self._watchdog = Watchdog(self.channel)
        self.is_closed = False

    def close(self) -> None:
        self.is_closed = True
        self._watchdog.close()
        self.channel.close()

    def call(self, method: str, request: Any, timeout: float | None) -> Any:
        with self._calling(getattr(self._stub, method).future, request, timeout) as call:
            response = call.result()
        self._watchdog.heard()
        return response

    def stream(self, method: str, request: Any, timeout: float | None, progress: OnProgress | None) -> Iterator[Any]:
        """The responses that are not progress."""
        with self._calling(getattr(self._stub, method), request, timeout) as call:
            for response in call:
                self._watchdog.heard()
                if response.WhichOneof("part") != "progress":
                    yield response
                elif progress:
                    progress(Progress(**_wire.read_fields(response.progress)))

    @contextmanager
    def _calling(self, start: Callable[..., Any], request: Any, timeout: float | None) -> Iterator[Any]:
        """Leaving by any exception, such as Ctrl-C, cancels the call on the server."""
        failures: list[Exception] = []
        if isinstance(request, Iterator):
            request = _guarded(request, failures)
        try:
            call = start(request, timeout=timeout, metadata=self._metadata)
        except ValueError as error:
            raise errors.UnavailableError(f"The client is closed: {error}") from None
        with self._watchdog.watching(call) as watched:
            try:
                yield call
            except (grpc.RpcError, grpc.FutureCancelledError) as error:
                if failures:
                    raise failures[0] from None
                if watched.given_up:
                    raise errors.UnavailableError(
                        f"The server at {self.address} has stopped answering. It may be frozen, or the network is down."
                    ) from None
                raise self.translate(error) from None
            finally:
                call.cancel()

    def translate(self, error: Any) -> errors.MinSumError:
        if any(key == BUSY_KEY for key, _ in error.trailing_metadata() or ()):
            return errors.BusyError(error.details())
        # Every request of ours has a graph, so a server that finds none does not know the field of a what-if.
        lacks_what_if = (error.details() or "").startswith("The request has no graph.")
        if lacks_what_if or error.code() is grpc.StatusCode.UNIMPLEMENTED:
            return errors.ServerError(f"The server at {self.address} is too old for this request. Upgrade it.")
        kind = _ERRORS.get(error.code(), errors.ServerError)
        if kind is errors.UnavailableError:
            return kind(f"No answer from the server at {self.address}: {error.details()}")
        if kind is errors.ResourceExhaustedError and "larger than max" in error.details():
            return kind(
                f"The request is larger than the server's --max-request: {error.details()}. A number takes 8 bytes. "
                "Raise that limit, or send less at a time."
            )
        return kind(error.details())
