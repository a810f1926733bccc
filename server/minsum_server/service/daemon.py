"""The long-running server: health, reflection, logs, metrics and signals."""

import json
import logging
import os
import resource
import signal
import time
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, suppress
from dataclasses import replace
from datetime import UTC, datetime

from grpc_health.v1 import health, health_pb2, health_pb2_grpc

from minsum.v1 import minsum_pb2 as pb
from minsum_server.cluster import launcher_warning, under_launcher
from minsum_server.compute.allocator import deny_arrow_its_pool, favour_memory
from minsum_server.compute.threads import set_thread_count, thread_count
from minsum_server.service.memory import default_budget
from minsum_server.service.metrics import serve_metrics
from minsum_server.service.private_folder import private_folder
from minsum_server.service.reflection import add_reflection
from minsum_server.service.server import Server
from minsum_server.service.settings import Settings
from minsum_server.service.warm_up import warm_up
from minsum_server.solver import Backend

log = logging.getLogger("minsum")

SERVICE = pb.DESCRIPTOR.services_by_name["MinSumService"].full_name
_POLL_SECONDS = 0.05


class _JsonLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "event": record.getMessage(),
            **getattr(record, "fields", {}),
        }
        if record.exc_info:
            line["traceback"] = self.formatException(record.exc_info)
        return json.dumps(line)


def serve(settings: Settings) -> None:
    """Serve until SIGTERM or SIGINT, then drain. A second signal cancels what is still running."""
    signals: list[int] = []
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda received, _: signals.append(received))
    warming = _serve_on_ranks(settings, signals) if under_launcher() else _serve(settings, Backend(), signals)
    if warming and not warming.done():  # the compiler cannot be interrupted, and an ordinary exit would wait for it
        os._exit(0)


def _serve_on_ranks(settings: Settings, signals: list[int]) -> Future[None] | None:
    from minsum_server.cluster.launch import joined  # imports MPI

    favour_memory()
    deny_arrow_its_pool()
    # Open MPI's launcher passes this signal on at once, whereas it follows SIGTERM with SIGKILL.
    signal.signal(signal.SIGUSR1, lambda received, _: signals.append(received))
    ranks = joined(settings.threads, settings.memory, default_budget(), settings.rank_timeout)
    with ranks as backend, ExitStack() as cleanup:
        if not backend:  # the other ranks have done their work by now
            return None
        if settings.data_dir is None:  # ranks share graphs through files
            settings = replace(settings, data_dir=cleanup.enter_context(private_folder("minsum-ranks-")))
        return _serve(settings, backend, signals)


def _serve(settings: Settings, backend: Backend, signals: list[int]) -> Future[None]:
    """Return the warm-up, which is still running if a signal came early."""
    handler = logging.StreamHandler()
    handler.setFormatter(_JsonLines())
    logging.basicConfig(handlers=[handler])
    log.setLevel(logging.INFO)
    if settings.threads:
        set_thread_count(settings.threads)
    _allow_many_open_files()

    server = Server(settings, backend)
    checks = health.HealthServicer()
    _report_health(checks, health_pb2.HealthCheckResponse.NOT_SERVING)
    health_pb2_grpc.add_HealthServicer_to_server(checks, server.grpc)
    add_reflection(server.grpc, [SERVICE, health.SERVICE_NAME])
    fields = {
        "address": server.address,
        "ranks": backend.size,
        "threads": thread_count(),
        "memory": server.catalog.budget.limit,
    }
    if settings.metrics_port is not None:
        fields["metrics_port"] = serve_metrics(server, settings.host, settings.metrics_port)

    # Calls are taken at once. One that needs a kernel waits for the compiler, and gets progress meanwhile.
    server.grpc.start()
    log.info("starting", extra={"fields": fields})
    if warning := launcher_warning():
        log.warning(warning)
    warming = ThreadPoolExecutor(1, "minsum-warm-up").submit(backend.run_everywhere, warm_up)
    try:
        while not (signals or warming.done()):
            time.sleep(_POLL_SECONDS)
        if not signals:
            warming.result()
            _report_health(checks, health_pb2.HealthCheckResponse.SERVING)
            log.info("listening", extra={"fields": fields})
        while not signals:
            time.sleep(_POLL_SECONDS)
    finally:
        checks.enter_graceful_shutdown()
        _drain(server, settings.drain_seconds, signals)
    return warming


def _allow_many_open_files() -> None:
    """Each stored graph that is in memory holds its file open, and the usual soft limit is only 1,024 files."""
    _, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    with suppress(ValueError, OSError):  # macOS refuses its own hard limit
        resource.setrlimit(resource.RLIMIT_NOFILE, (hard, hard))


def _report_health(checks: health.HealthServicer, status: int) -> None:
    for service in (health.OVERALL_HEALTH, SERVICE):
        checks.set(service, status)


def _drain(server: Server, seconds: float, signals: list[int]) -> None:
    log.info("draining")
    drained = server.grpc.stop(seconds)
    # Watchers of health never hang up, so wait for the real work rather than for every stream.
    while not drained.wait(0.25) and server.gate.admitted and len(signals) < 2:
        pass
    server.stop(0 if len(signals) > 1 else 1)
    log.info("stopped")
