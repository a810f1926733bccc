"""32 clients mix every kind of call against one server on loopback for ten minutes, and check each answer."""

import tempfile
import threading
import time
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from typing import Any
from urllib.request import ProxyHandler, build_opener

import grpc
import numpy as np
import pyarrow as pa
from grpc_health.v1 import health_pb2, health_pb2_grpc

import minsum
from benchmarks import gallery
from benchmarks.measuring import heading, parser, row, timed
from benchmarks.oracle import Oracle, centralities
from benchmarks.processes import serving

CLIENTS, SECONDS, PERIODS = 32, 600, 10
GRID = gallery.wide_weights(40_000, decades=1)
MESH = gallery.wide_weights(1_200, decades=1)  # small enough for an oracle that takes every pair
ORACLE = Oracle(GRID)
CLOSENESS, BETWEENNESS = centralities(MESH)


class AbandonedError(Exception):
    pass


def abandon(progress: minsum.Progress) -> None:
    if progress.stage == "solve":
        raise AbandonedError


def check(answer: Any, right: Any) -> None:
    np.testing.assert_allclose(answer, right, rtol=0, atol=1e-6 * np.abs(right).max(), err_msg="A wrong answer.")


class User:
    """Each has graphs of its own scale, so that another's answer would be noticed. Only the calls are timed."""

    def __init__(self, client: minsum.Client, number: int, latencies: dict[str, list[float]]) -> None:
        self._client, self._name, self._latencies = client, f"user{number}", latencies
        self._random = np.random.default_rng(number)
        self._mesh_scale = self._random.uniform(1, 9)
        self._mesh = client.upload(f"mesh{number}", (MESH.source, MESH.target, self._mesh_scale * MESH.conductance))
        self.upload()

    def act(self) -> None:
        actions = [self.upload, self.upload_table, self.cancel, self.bad_request, self.exact_solve, self.batch]
        actions += [self.edge_resistances, self.closeness, self.betweenness, self.current_map, self.outages]
        self._random.choice([*actions, *[self.solve] * 5])()

    def _call(self, title: str, call: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        started = time.perf_counter()
        try:
            return call(*arguments, **options)
        finally:
            self._latencies[title].append(time.perf_counter() - started)

    def _expect(self, error: type[Exception], *call: Any, **options: Any) -> None:
        try:
            self._call(*call, **options)
        except error:
            return
        raise AssertionError(f"Expected {error.__name__}.")

    def _injections(self) -> Any:
        return gallery.random_injections(GRID, int(self._random.integers(2**32)))

    def _new_edges(self) -> tuple[Any, ...]:
        self._scale = self._random.uniform(1, 9)
        return GRID.source, GRID.target, self._scale * GRID.conductance

    def upload(self) -> None:
        self._grid = self._call("upload", self._client.upload, self._name, self._new_edges())

    def upload_table(self) -> None:
        table = pa.table(list(self._new_edges()), ["source", "target", "weight"])
        self._grid = self._call("upload a table", self._client.upload, self._name, table)

    def cancel(self) -> None:
        endless = {"method": "plain", "iterations": 10**9, "progress": abandon}
        self._expect(AbandonedError, "cancel", self._grid.solve_flow, {0: 1, 1: -1}, **endless)

    def bad_request(self) -> None:
        self._expect(minsum.InvalidInputError, "bad request", self._grid.solve_voltage, {0: 1})

    def solve(self) -> None:
        b = self._injections()
        voltages = self._call("solve", self._grid.solve_voltage, b).voltages
        residual = b - self._scale * (ORACLE.laplacian @ voltages)
        assert np.square(residual).sum() <= 1.001e-16 * np.square(b).sum(), "A wrong answer."

    def exact_solve(self) -> None:
        b = self._injections()
        check(self._call("exact solve", self._grid.solve_flow, b, method="exact").flows, ORACLE.flows(b))

    def batch(self) -> None:
        rows = np.array([self._injections() for _ in range(6)])
        voltages = self._call("batch of 6", self._grid.solve_voltage_batch, rows).voltages
        check(self._scale * (voltages - voltages[:, :1]), [ORACLE.voltages(b) for b in rows])

    def edge_resistances(self) -> None:
        """A few by themselves, and all by Foster's theorem."""
        resistances = self._scale * self._call("edge resistances", self._grid.edge_resistance).resistances
        edges = self._random.choice(GRID.edge_count, 3)
        check(resistances[edges], [ORACLE.resistance(GRID.source[edge], GRID.target[edge]) for edge in edges])
        check((resistances * GRID.conductance).sum(), GRID.node_count - 1)

    def closeness(self) -> None:
        check(self._call("closeness", self._mesh.closeness).scores, self._mesh_scale * CLOSENESS)

    def betweenness(self) -> None:
        check(self._call("betweenness", self._mesh.betweenness).scores, BETWEENNESS)

    def current_map(self) -> None:
        a, b, c = self._random.choice(GRID.node_count, 3, replace=False).tolist()
        currents = self._call("current map", self._grid.current_map, among=[a, b, c]).currents
        check(currents, sum(ORACLE.node_currents(*pair) for pair in ((a, b), (a, c), (b, c))))

    def outages(self) -> None:
        b, edges = self._injections(), np.sort(self._random.choice(GRID.edge_count, 3, replace=False))
        pairs = list(zip(GRID.source[edges].tolist(), GRID.target[edges].tolist(), strict=True))
        loadings = self._call("outages", self._grid.outages, b, edges=pairs).loadings
        check(loadings, [np.abs(ORACLE.flows_without(edge, b)).max() for edge in edges])


def use(address: str, number: int, finished: threading.Event, latencies: dict[str, list[float]]) -> None:
    with minsum.Client(address) as client:
        user = User(client, number, latencies)
        while not finished.is_set():
            user.act()


def budget_used(port: int) -> float:
    with build_opener(ProxyHandler({})).open(f"http://127.0.0.1:{port}/metrics") as page:
        return float(page.read().partition(b"\nminsum_memory_used_bytes ")[2].split()[0])


def main(argv: list[str]) -> None:
    seconds = SECONDS * parser().parse_args(argv).scale
    latencies: dict[str, list[float]] = defaultdict(list)
    memory: dict[int, list[tuple[float, float]]] = defaultdict(list)  # by period: resident, and in the budget
    with (
        tempfile.TemporaryDirectory() as folder,
        serving("--data-dir", folder, "--metrics-port", 0) as server,
        ThreadPoolExecutor(CLIENTS) as pool,
    ):
        process, started, finished = server.ranks()[0], time.monotonic(), threading.Event()
        users = [pool.submit(use, server.address, number, finished, latencies) for number in range(CLIENTS)]
        with (
            ExitStack() as ending,
            minsum.Client(server.address) as client,
            grpc.insecure_channel(server.address, [("grpc.enable_http_proxy", 0)]) as channel,
        ):
            ending.callback(finished.set)
            metrics_port = server.events("listening")[0]["metrics_port"]
            health = health_pb2_grpc.HealthStub(channel).Check
            while (elapsed := time.monotonic() - started) < seconds and not any(user.done() for user in users):
                memory[int(PERIODS * elapsed / seconds)].append((process.memory_info().rss, budget_used(metrics_port)))
                latencies["health"].append(timed(lambda: health(health_pb2.HealthCheckRequest())))
                latencies["list graphs"].append(timed(client.graphs))
                time.sleep(0.2)
        for user in users:
            user.result()
    print("No answer was wrong.")
    heading("call", "count", "median, ms", "95%", "99%", "slowest")
    for name, times in sorted(latencies.items()):
        row(name, len(times), *(f"{1e3 * value:.0f}" for value in np.percentile(times, [50, 95, 99, 100])))
    heading("the server's memory, in MB, up to second", *(f"{(period + 1) * seconds / PERIODS:g}" for period in memory))
    periods = [np.transpose(samples) / 1e6 for samples in memory.values()]
    row("resident, median", *(f"{np.median(resident):.0f}" for resident, _ in periods))
    row("resident, largest", *(f"{resident.max():.0f}" for resident, _ in periods))
    row("graphs, set-ups and reservations, median", *(f"{np.median(used):.0f}" for _, used in periods))
