"""The long-running server: health, reflection, logs, metrics and signals."""

import json
import logging
import signal
import time
from contextlib import ExitStack
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory

from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from minsum.v1 import minsum_pb2 as pb
from minsum_server.cluster import under_launcher
from minsum_server.compute.threads import set_thread_count, thread_count
from minsum_server.service.metrics import serve_metrics
from minsum_server.service.server import Server
from minsum_server.service.settings import Settings
from minsum_server.service.warm_up import warm_up
from minsum_server.solver import Backend

log = logging.getLogger("minsum")

SERVICE = pb.DESCRIPTOR.services_by_name["MinSumService"].full_name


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
    if not under_launcher():
        _serve(settings, Backend())
        return
    from minsum_server.cluster.launch import joined  # imports MPI

    with joined(settings.threads) as backend, ExitStack() as cleanup:
        if backend:  # the other ranks have done their work by now
            if settings.data_dir is None:  # ranks share graphs through files
                folder = cleanup.enter_context(TemporaryDirectory(prefix="minsum-ranks-"))
                settings = replace(settings, data_dir=Path(folder))
            _serve(settings, backend)


def _serve(settings: Settings, backend: Backend) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_JsonLines())
    logging.basicConfig(handlers=[handler])
    log.setLevel(logging.INFO)
    if settings.threads:
        set_thread_count(settings.threads)

    server = Server(settings, backend)
    checks = health.HealthServicer()
    checks.set(SERVICE, health_pb2.HealthCheckResponse.SERVING)
    health_pb2_grpc.add_HealthServicer_to_server(checks, server.grpc)
    reflection.enable_server_reflection([SERVICE, health.SERVICE_NAME, reflection.SERVICE_NAME], server.grpc)
    fields = {
        "address": server.address,
        "ranks": backend.size,
        "threads": thread_count(),
        "memory": server.catalog.budget.limit,
    }
    if settings.metrics_port is not None:
        fields["metrics_port"] = serve_metrics(server, settings.host, settings.metrics_port)
    warm_up()

    signals: list[int] = []
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda received, _: signals.append(received))
    server.grpc.start()
    log.info("listening", extra={"fields": fields})
    while not signals:
        time.sleep(0.05)

    log.info("draining")
    checks.enter_graceful_shutdown()
    drained = server.grpc.stop(settings.drain_seconds)
    # Watchers of health never hang up, so wait for the real work rather than for every stream.
    while not drained.wait(0.25) and server.gate.admitted and len(signals) < 2:
        pass
    server.stop(0 if len(signals) > 1 else 1)
    log.info("stopped")
