"""What surrounds every call: the token check, status codes instead of tracebacks, and one log line."""

import errno
import hmac
import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import grpc
from grpc import StatusCode

from minsum.protocol import BUSY_KEY
from minsum_server import errors
from minsum_server.compute.cancellation import CancelledError
from minsum_server.service.jobs import IdleError, log_fields
from minsum_server.service.limits import MAX_NAME_LENGTH, shorten

log = logging.getLogger("minsum")

Observer = Callable[[str, str, float], None]  # method, status code, seconds

_CODES: list[tuple[type[Exception], StatusCode]] = [  # subclasses first
    (errors.NotFoundError, StatusCode.NOT_FOUND),
    (errors.LimitError, StatusCode.RESOURCE_EXHAUSTED),
    (errors.ForbiddenError, StatusCode.PERMISSION_DENIED),
    (errors.ChangedError, StatusCode.FAILED_PRECONDITION),
    (errors.InputError, StatusCode.INVALID_ARGUMENT),
    (errors.DamagedError, StatusCode.DATA_LOSS),
    (IdleError, StatusCode.DEADLINE_EXCEEDED),
]


class _UnauthenticatedError(Exception):
    pass


class CallInterceptor(grpc.ServerInterceptor):
    """Wraps every service but health, which probes must reach with no token and without filling the log."""

    def __init__(self, token: str | None) -> None:
        self._expected = None if token is None else token.encode()
        self.observers: list[Observer] = []

    def intercept_service(self, continuation: Any, handler_call_details: grpc.HandlerCallDetails) -> Any:
        handler = continuation(handler_call_details)
        if handler is None or handler_call_details.method.startswith("/grpc.health."):
            return handler
        method = handler_call_details.method.rpartition("/")[2]
        shape = "_".join(
            "stream" if many else "unary" for many in (handler.request_streaming, handler.response_streaming)
        )
        behaviour = getattr(handler, shape)

        def unary(request: Any, context: grpc.ServicerContext) -> Any:
            with self._call(method, request, context) as record:
                return _noted(behaviour(request, context), record)

        def streaming(request: Any, context: grpc.ServicerContext) -> Iterator[Any]:
            with self._call(method, request, context) as record:
                for response in behaviour(request, context):
                    yield _noted(response, record)

        return handler._replace(**{shape: streaming if handler.response_streaming else unary})

    @contextmanager
    def _call(self, method: str, request: Any, context: grpc.ServicerContext) -> Iterator[dict[str, Any]]:
        started = time.perf_counter()
        record: dict[str, Any] = {"method": method, "peer": context.peer()}
        graph = getattr(request, "graph", request)
        if name := getattr(graph, "name", "") or (hasattr(graph, "what_if") and graph.what_if.graph.name):
            record["graph"] = name[:MAX_NAME_LENGTH]
        log_fields.set(record)
        code, unexpected = StatusCode.OK, None
        try:
            self._authenticate(context)
            yield record
        except GeneratorExit:
            code = _ended(context)
            raise
        except Exception as error:
            code, message = _status(error, context)
            record["error"] = shorten(message)
            unexpected = error if code is StatusCode.INTERNAL else None
            if isinstance(error, errors.BusyError):
                context.set_trailing_metadata(((BUSY_KEY, "true"),))
            context.abort(code, record["error"])
        finally:
            seconds = time.perf_counter() - started
            record |= {"code": code.name, "seconds": round(seconds, 6)}
            log.log(
                logging.ERROR if unexpected else logging.INFO, "call", extra={"fields": record}, exc_info=unexpected
            )
            for observe in self.observers:
                observe(method, code.name, seconds)

    def _authenticate(self, context: grpc.ServicerContext) -> None:
        if self._expected is not None:
            header = next((str(value) for key, value in context.invocation_metadata() if key == "authorization"), "")
            scheme, _, token = header.partition(" ")
            if not hmac.compare_digest(token.encode(errors="replace"), self._expected) or scheme.lower() != "bearer":
                raise _UnauthenticatedError


def _noted(response: Any, record: dict[str, Any]) -> Any:
    """Add to the log line what only the response tells."""
    if hasattr(response, "diagnostics") and response.HasField("diagnostics"):
        record |= {"converged": response.diagnostics.converged, "iterations": response.diagnostics.iterations}
    elif hasattr(response, "graph"):
        record["graph"] = response.graph.name
    return response


def _ended(context: grpc.ServicerContext) -> StatusCode:
    # The server's copy of a deadline runs a little behind the client's.
    return StatusCode.DEADLINE_EXCEEDED if context.time_remaining() < 0.05 else StatusCode.CANCELLED


def _status(error: Exception, context: grpc.ServicerContext) -> tuple[StatusCode, str]:
    for kind, code in _CODES:
        if isinstance(error, kind):
            return code, str(error)
    if isinstance(error, _UnauthenticatedError):
        return StatusCode.UNAUTHENTICATED, "The bearer token is missing or wrong."
    if isinstance(error, CancelledError | grpc.RpcError):
        return _ended(context), "The call ended before its answer."
    if isinstance(error, MemoryError):
        return StatusCode.RESOURCE_EXHAUSTED, "The server ran out of memory."
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return StatusCode.RESOURCE_EXHAUSTED, f"The server's disk is full ({error.strerror}). Nothing was changed."
    return StatusCode.INTERNAL, "The server failed unexpectedly. Its log has the details."
