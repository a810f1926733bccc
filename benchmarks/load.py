"""32 clients mix uploads, solves, cancellations and bad requests against one server on loopback, for a bounded time."""

import tempfile
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor

import grpc
import numpy as np
from grpc_health.v1 import health_pb2, health_pb2_grpc

import minsum
from benchmarks import gallery
from benchmarks.measuring import heading, parser, row, timed
from benchmarks.processes import serving

CLIENTS, SECONDS, MOST_CALLS = 32, 90, 100_000
GRID = gallery.grid(40_000)
LAPLACIAN = gallery.laplacian(GRID)


class AbandonedError(Exception):
    pass


def expect(error: type[Exception], call: object) -> None:
    try:
        call()
    except error:
        return
    raise AssertionError(f"Expected {error.__name__}.")


def abandon(progress: minsum.Progress) -> None:
    if progress.stage == "solve":
        raise AbandonedError


def user(address: str, number: int, until: float, latencies: dict[str, list[float]]) -> None:
    """Each has a graph of its own scale, so that another's answer would be noticed."""
    random, name, scale = np.random.default_rng(number), f"user{number}", 0.0
    with minsum.Client(address) as client:

        def upload() -> None:
            nonlocal scale
            scale = random.uniform(1, 9)
            client.upload(name, (GRID.source, GRID.target, scale * GRID.conductance))

        def solve() -> None:
            b = gallery.random_injections(GRID, int(random.integers(2**32)))
            residual = b - scale * (LAPLACIAN @ client.graph(name).solve_voltage(b).voltages)
            assert np.square(residual).sum() <= 1.001e-16 * np.square(b).sum(), "a wrong answer"

        def cancel() -> None:
            endless = {"method": "plain", "iterations": 10**9, "progress": abandon}
            expect(AbandonedError, lambda: client.graph(name).solve_flow({0: 1, 1: -1}, **endless))

        def bad_request() -> None:
            expect(minsum.InvalidInputError, lambda: client.graph(name).solve_voltage({0: 1}))

        upload()
        for _ in range(MOST_CALLS // CLIENTS):
            if time.monotonic() > until:
                break
            action = random.choice([upload, solve, cancel, bad_request], p=[0.15, 0.65, 0.1, 0.1])
            latencies[action.__name__.replace("_", " ")].append(timed(action))


def main(argv: list[str]) -> None:
    seconds = SECONDS * parser().parse_args(argv).scale
    latencies: dict[str, list[float]] = defaultdict(list)
    memory = []
    with (
        tempfile.TemporaryDirectory() as folder,
        serving("--data-dir", folder) as server,
        ThreadPoolExecutor(CLIENTS) as pool,
    ):
        until = time.monotonic() + seconds
        users = [pool.submit(user, server.address, number, until, latencies) for number in range(CLIENTS)]
        with (
            minsum.Client(server.address) as client,
            grpc.insecure_channel(server.address, [("grpc.enable_http_proxy", 0)]) as channel,
        ):
            check = health_pb2_grpc.HealthStub(channel).Check
            while time.monotonic() < until:
                latencies["health"].append(timed(lambda: check(health_pb2.HealthCheckRequest())))
                latencies["list graphs"].append(timed(client.graphs))
                memory.append(server.ranks()[0].memory_info().rss)
                time.sleep(0.1)
        for finished in users:
            finished.result()
    heading("call", "count", "median, ms", "95%", "99%", "slowest")
    for name, times in sorted(latencies.items()):
        row(name, len(times), *(f"{1e3 * value:.0f}" for value in np.percentile(times, [50, 95, 99, 100])))
    sixths = ", ".join(f"{max(part) / 1e6:.0f}" for part in np.array_split(memory, 6))
    print(f"\nNo wrong answer. The server's largest resident memory in each sixth of the run: {sixths} MB.")
