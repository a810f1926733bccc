"""Times minsum and its peers on one graph, with the same matrix and right-hand sides."""

import json
import math
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from benchmarks import gallery, peers
from benchmarks.measuring import in_fresh_process, timed
from minsum import Client
from minsum_server.compute.allocator import share_one_heap
from minsum_server.graph import Graph
from minsum_server.graph.build import assemble_graph
from minsum_server.graph.ids import NodeIds
from minsum_server.solver import Circuit, Method, NodeValues, Options, Solver, warm_up
from minsum_server.solver.exact.cost import forecast
from minsum_server.solver.system.system import build_system

REPEATS = 3
PATIENCE_SECONDS = 12  # for each of a peer's steps
WORKS = "first", "further", "resistances"


@dataclass
class Record:
    """The figures of each attempt, by name."""

    figures: dict[str, list[float]] = field(default_factory=dict)
    failure: str = "crashed"

    def add(self, **figures: float) -> None:
        for name, value in figures.items():
            self.figures.setdefault(name, []).append(value)

    def __getitem__(self, name: str) -> float:
        return float(np.median(self.figures.get(name, math.inf)))


@dataclass
class Contest:
    ours: Record
    theirs: dict[str, Record]
    exact: dict[str, bool]  # by work: whether elimination did ours

    def best_peer(self, work: str) -> tuple[float, str]:
        return min((record[work], name) for name, record in self.theirs.items())


def compete(graph: Graph, client: Client) -> Contest:
    """All take turns. A peer is tried again only if it is within 1.3 times the best at something."""
    matrix, sides = gallery.laplacian(graph), [gallery.random_injections(graph, seed) for seed in (0, 1)]
    pairs = np.random.default_rng(0).choice(graph.node_count, (2, peers.PAIRS), replace=False)
    contest, contenders = Contest(Record(), {name: Record() for name in peers.PEERS}, {}), list(peers.PEERS)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        sparse.save_npz(folder / "matrix.npz", sparse.csr_matrix(matrix), compressed=False)
        np.savez(folder / "problem.npz", sides=sides, pairs=pairs)
        for repeat in range(REPEATS):
            for peer in contenders:
                time_peer(peer, folder, contest.theirs[peer])
            _time_in_process(matrix, sides, contest)
            _time_through_client(
                client, graph, matrix, sides, None if repeat and contest.ours["resistances"] > 5 else pairs, contest
            )
            close = [contest.best_peer(work)[0] * 1.3 for work in WORKS]
            contenders = [
                peer
                for peer in contenders
                if any(contest.theirs[peer][w] < c for w, c in zip(WORKS, close, strict=True))
            ]
        if contest.exact["further"]:
            contest.ours.add(memory=in_fresh_process(_memory_of_elimination, folder))
    return contest


def _graph_of(matrix: Any) -> Graph:
    row = np.repeat(np.arange(matrix.shape[0], dtype=np.uint32), np.diff(matrix.indptr))
    upper = np.flatnonzero(matrix.indices > row)
    ids = NodeIds(np.arange(matrix.shape[0]))
    return assemble_graph(ids, row[upper], matrix.indices[upper].view(np.uint32), -matrix.data[upper])


def _time_in_process(matrix: Any, sides: list[Any], contest: Contest) -> None:
    """Without the bound, which the peers do not have either. The residual is still checked."""

    def solve(b: Any, options: Options) -> float:
        started = time.perf_counter()
        answer = solver.voltages(Circuit(NodeValues(None, b)), options)
        seconds = time.perf_counter() - started
        assert peers.is_solved(matrix, b, answer.values)
        return seconds

    started = time.perf_counter()
    solver = Solver(_graph_of(matrix))
    contest.ours.add(first=time.perf_counter() - started + solve(sides[0], Options(certify=False)))
    contest.exact["further"] = exact = solver.cost(Circuit(), peers.PAIRS).exact
    best = Options(Method.EXACT if exact else Method.MULTILEVEL, certify=False)
    solve(sides[0], best)
    contest.ours.add(further=solve(sides[1], best))
    system = build_system(solver.graph)
    contest.ours.add(deciding=timed(lambda: forecast(system)))


def _time_through_client(
    client: Client, graph: Graph, matrix: Any, sides: list[Any], pairs: Any, contest: Contest
) -> None:
    """With default options. Each upload starts without a set-up."""

    def upload() -> Any:
        return client.upload("contest", (graph.source, graph.target, graph.conductance))

    started = time.perf_counter()
    handle = upload()
    uploaded = time.perf_counter()
    answer = handle.solve_voltage(sides[0])
    contest.ours.add(client=time.perf_counter() - uploaded, uploaded=time.perf_counter() - started)
    contest.exact["first"] = answer.diagnostics.exact
    assert peers.is_solved(matrix, sides[0], answer.voltages)
    if pairs is not None:
        handle, asked = upload(), list(zip(*pairs.tolist(), strict=True))
        started = time.perf_counter()
        report = handle.resistance(asked).diagnostics
        contest.ours.add(resistances=time.perf_counter() - started)
        contest.exact["resistances"] = report.exact
        assert report.converged


def _memory_of_elimination(folder: Path) -> int:
    share_one_heap()  # as the server does
    warm_up()
    solver, sides = Solver(_graph_of(sparse.load_npz(folder / "matrix.npz"))), np.load(folder / "problem.npz")["sides"]
    before = peers.reset_peak_memory()
    for b in sides:
        solver.voltages(Circuit(NodeValues(None, b)), Options(Method.EXACT, certify=False))
    return peers.memory("VmHWM") - before


def time_peer(name: str, folder: Path, record: Record, *mode: str) -> None:
    """In a process of its own, since a peer may take all the time and memory there is."""
    report, command, environment = folder / "report", [sys.executable], dict(os.environ)
    report.write_text("")
    if name == "BoomerAMG":  # from Debian's python3-petsc4py-real and python3-scipy
        found = sorted(Path("/usr/lib/petscdir").glob("*/*-real/lib/python3/dist-packages"))
        if found:
            command, environment["PYTHONPATH"] = ["/usr/bin/python3"], str(found[-1])
            environment |= {"OMPI_MCA_btl": "self", "OMPI_MCA_ess_singleton_isolated": "1"}  # it needs no network
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}  # some peers warn once for each node
    with subprocess.Popen([*command, "-P", peers.__file__, name, folder, *mode], env=environment, **quiet) as process:
        while process.poll() is None:
            time.sleep(0.05)
            status = report.stat()
            if status.st_size and time.time() - status.st_mtime > PATIENCE_SECONDS:
                process.kill()
                record.failure = "timed out"
    for line in map(json.loads, report.read_text().splitlines()):
        record.failure = line.pop("failure", record.failure)
        record.add(**line)
