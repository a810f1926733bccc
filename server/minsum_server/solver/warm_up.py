"""Runs every kernel of the solver on a small graph."""

import numpy as np

from minsum_server.graph.build import assemble_graph
from minsum_server.graph.generators import generate
from minsum_server.solver.edited.warm_up import warm_up_edits
from minsum_server.solver.multilevel.redistribution import redistribute
from minsum_server.solver.partition.ranks import Ranks
from minsum_server.solver.partition.threaded import on_threads
from minsum_server.solver.problem import Circuit, Method, NodeValues, Options
from minsum_server.solver.solver import Solver
from minsum_server.solver.system.system import build_system


def warm_up() -> None:
    drive = Circuit(
        NodeValues(np.array([1], np.uint32), np.ones(1)), fixed=NodeValues(np.zeros(1, np.uint32), np.ones(1))
    )
    for generator in ("grid:80x80", "grid:500x2"):
        solver = Solver(generate(generator))
        for options in (Options(cycles_only=True), Options(Method.EXACT)):
            solver.flows(drive, options)
            list(solver.solve_many(drive, [drive.injections] * 2, 2, options, flows=True))
        solver.all_resistances()
    Solver(generate("grid:18x18x18")).voltages(drive, Options(Method.EXACT))  # threads share its widest cliques
    mixed = Solver(generate("regular:9000,8"))
    for count in (1, 2):
        list(mixed.solve_many(drive, [drive.injections] * count, count, Options(cycles_only=True)))
    for generator in ("complete:8", "cycle:4"):
        Solver(generate(generator)).flows(drive, Options(Method.PLAIN, iterations=60))
    warm_up_edits(drive)
    _warm_up_ranks(drive)


def _warm_up_ranks(drive: Circuit) -> None:
    ring = generate("regular:1000,4")  # many of whose heaviest edges cross between ranks
    graph = assemble_graph(ring.ids, ring.source, ring.target, np.resize(np.logspace(0, 4, 7), ring.edge_count))

    def work(ranks: Ranks) -> None:
        Solver(graph, ranks=ranks).flows(drive, Options(cycles_only=True, max_iterations=1))
        redistribute(build_system(graph, ranks=ranks).subdomain())

    on_threads(2, work)
