"""Plain Min-Sum in vectorised NumPy, for graphs without leaves: the baseline of the sweep's speed."""

import numpy as np

from minsum_server.compute.arrays import Floats
from minsum_server.graph import Graph


class NumpySweep:
    def __init__(self, graph: Graph, injections: Floats) -> None:
        ends = np.array([graph.source, graph.target], np.int64)
        self._sender, self._receiver = ends, ends[::-1].ravel()
        self._conductance, self._injections = graph.conductance, injections
        self._weights, self._hs = np.tile(graph.conductance, (2, 1)), np.zeros(ends.shape)

    def _sums(self) -> tuple[Floats, Floats]:
        size = len(self._injections)
        weights, hs = (np.bincount(self._receiver, values.ravel(), size) for values in (self._weights, self._hs))
        return weights, hs - self._injections

    def sweep(self) -> None:
        weights, hs = self._sums()
        cavity = weights[self._sender] - self._weights[::-1]
        gain = self._conductance / (self._conductance + cavity)
        self._weights, self._hs = gain * cavity, gain * (hs[self._sender] - self._hs[::-1])

    def voltages(self) -> Floats:
        weights, hs = self._sums()
        return -hs / weights + (hs / weights).mean()
