import numpy as np

from minsum_server.analyses.resistance import find_point_resistances
from minsum_server.analyses.work import Work
from minsum_server.graph.generators import generate
from minsum_server.solver import Options, Solver


def all_pairs(nodes):
    nodes = np.array(nodes, np.uint32)
    return tuple(nodes[side] for side in np.triu_indices(len(nodes), 1))


def resistances(graph, pairs, options=Options()):  # noqa: B008
    """The solution, and the number of solves that it planned."""
    totals = []
    work = Work(options, lambda progress: totals.append(progress.total))
    return find_point_resistances(Solver(graph), *pairs, work), max(totals)


def test_one_unconverged_solve_fails_the_whole_request():
    answer, _ = resistances(generate("grid:60x60"), all_pairs([0, 5, 900, 3599]), Options(max_iterations=2))
    assert not answer.diagnostics.converged
    assert answer.diagnostics.error_bound > 1e-8
