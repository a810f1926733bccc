"""What sets an edited graph's Laplacian apart from the one that a set-up was built for."""

from typing import NamedTuple

import numpy as np

from minsum_server.compute.arrays import NONE, Floats, Indices
from minsum_server.graph.graph import pair_keys
from minsum_server.graph.splicing import ChangedEdges
from minsum_server.solver.system.system import System


class Differences(NamedTuple):
    """Distinct pairs of nodes in ascending order, and the conductance added between each, which may be negative."""

    source: Indices
    target: Indices
    conductance: Floats

    @classmethod
    def none(cls) -> "Differences":
        return cls(np.empty(0, np.uint32), np.empty(0, np.uint32), np.empty(0))

    def followed_by(self, changes: ChangedEdges) -> "Differences":
        source = np.append(self.source, np.minimum(changes.source, changes.target))
        target = np.append(self.target, np.maximum(changes.source, changes.target))
        added = np.append(self.conductance, changes.after - changes.before)
        _, first, pair = np.unique(pair_keys(source, target), return_index=True, return_inverse=True)
        return Differences(source[first], target[first], np.bincount(pair, added).astype(np.float64))

    def join_regions(self, system: System) -> bool:
        is_free = (system.position[self.source] != NONE) & (system.position[self.target] != NONE)
        return bool((is_free & (system.regions.label[self.source] != system.regions.label[self.target])).any())

    def in_order(self, system: System) -> "Differences":
        """Between places in the system's order. The source is free, and a fixed target is NONE."""
        source, target = system.position[self.source], system.position[self.target]
        near, far = np.minimum(source, target), np.maximum(source, target)
        matters = near != NONE
        return Differences(near[matters], far[matters], self.conductance[matters])
