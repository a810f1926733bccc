"""The long-running server: health, reflection, logs, metrics and signals."""

import json
import logging
import signal
import time
from datetime import UTC, datetime

from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from minsum.v1 import minsum_pb2 as pb
from minsum_server.service.engine import Engine
from minsum_server.service.metrics import serve_metrics
from minsum_server.service.server import Server
from minsum_server.service.settings import Settings
from minsum_server.service.warm_up import warm_up
from minsum_server.threads import set_thread_count, thread_count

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


def serve(settings: Settings, engine: Engine | None = None) -> None:
    """Serve until SIGTERM or SIGINT, then drain. A second signal cancels what is still running."""
    handler = logging.StreamHandler()
    handler.setFormatter(_JsonLines())
    logging.basicConfig(handlers=[handler])
    log.setLevel(logging.INFO)
    if settings.threads:
        set_thread_count(settings.threads)

    server = Server(settings, engine)
    checks = health.HealthServicer()
    checks.set(SERVICE, health_pb2.HealthCheckResponse.SERVING)
    health_pb2_grpc.add_HealthServicer_to_server(checks, server.grpc)
    reflection.enable_server_reflection([SERVICE, health.SERVICE_NAME, reflection.SERVICE_NAME], server.grpc)
    fields = {"address": server.address, "threads": thread_count(), "memory": server.catalog.budget.limit}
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
