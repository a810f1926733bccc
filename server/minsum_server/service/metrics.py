"""Prometheus metrics."""

from collections.abc import Callable

from prometheus_client import Counter, Gauge, Histogram, start_http_server

from minsum_server.service.server import Server

_SECONDS = (0.001, 0.005, 0.025, 0.1, 0.25, 1, 2.5, 10, 30, 120, 600)


def serve_metrics(server: Server, host: str, port: int) -> int:
    """Start the endpoint, and return its port."""
    calls = Counter("minsum_calls", "Finished calls", ["method", "code"])
    durations = Histogram("minsum_call_seconds", "Duration of calls", ["method"], buckets=_SECONDS)

    def observe(method: str, code: str, seconds: float) -> None:
        calls.labels(method, code).inc()
        durations.labels(method).observe(seconds)

    server.calls.observers.append(observe)
    gate, catalog = server.gate, server.catalog
    gauges: list[tuple[str, str, Callable[[], float]]] = [
        ("running_calls", "Calls that are computing", lambda: gate.running),
        ("waiting_calls", "Calls that wait for their turn", lambda: gate.waiting),
        ("graphs", "Stored graphs", lambda: catalog.graph_count),
        ("damaged_graphs", "Stored files that cannot be opened", lambda: len(catalog.damaged())),
        ("memory_used_bytes", "Memory held by graphs, set-ups and reservations", lambda: catalog.budget.used),
        ("memory_budget_bytes", "The memory budget", lambda: catalog.budget.limit),
    ]
    for name, meaning, read in gauges:
        Gauge(f"minsum_{name}", meaning).set_function(read)
    try:
        return start_http_server(port, host.strip("[]"))[0].server_port
    except (OSError, OverflowError) as error:
        raise OSError(f"Cannot serve metrics on {host}:{port}: {error}.") from None
