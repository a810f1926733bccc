"""Current-flow closeness, which is also called information centrality."""

import numpy as np

from minsum_server.analyses.farness import find_all_resistances
from minsum_server.analyses.work import Sampling, Scores, Work
from minsum_server.solver import Solver


def find_closeness(solver: Solver, sampling: Sampling, work: Work) -> Scores:
    """1 over the sum of a node's resistances to the others of its component; 0 if there are none."""
    found = find_all_resistances(solver, False, sampling, work)
    farness, errors = found.farness
    scores = np.divide(1, farness, out=np.zeros(len(farness)), where=farness > 0)
    if errors is None:
        return Scores(scores, None, 0, work.diagnostics(), *found.kirchhoff)
    return Scores(scores, errors * scores * scores, sampling.count, work.diagnostics(), *found.kirchhoff)
