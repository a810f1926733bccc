"""What the curves say about the error of plain Min-Sum on a regular graph with equal weights."""

import numpy as np

from minsum_server.compute.arrays import Floats


def bound_factors(curves: Floats, degree: int, conductance: float, edge_count: int) -> Floats:
    """From the four curves up to step T + 1, the factors for sweeps t = 1 to T, in the same order:

        ‖ν* − ν̂‖_L ≤ γ(t+1) √(mω) · osc(ν*)          ‖x* − x̂‖_∞ ≤ 2ω (d−1)/d · γ̃(t) / c(t) · ‖ν*‖_∞

    An average of two sweeps takes the averaged curve, and the mean of c(t−1) and c(t).
    """
    gamma, gamma_ave, gamma_flow, gamma_flow_ave = curves
    c = _flow_constants(degree, len(gamma) - 1)
    voltage, flow = np.sqrt(edge_count) * np.sqrt(conductance), 2 * (degree - 1) / degree * conductance
    return np.stack(
        [
            voltage * gamma[1:],
            voltage * gamma_ave[1:],
            flow * gamma_flow[:-1] / c[1:],
            flow * gamma_flow_ave[:-1] / ((c[:-1] + c[1:]) / 2),
        ]
    )


def _flow_constants(d: int, sweeps: int) -> Floats:
    """c(t) = (d−1)/(d−2) − 2 / (d (d−2) (d−1)^(t−1)) from t = 0, summed as a series so that it holds for d = 2 too."""
    return np.cumsum(np.append(d - 1, 2 * (1 / (d - 1)) ** np.arange(sweeps))) / d
