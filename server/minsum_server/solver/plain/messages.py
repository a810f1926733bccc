"""The state of one plain solve on one rank: the messages, the sweep, and the two read-outs."""

from dataclasses import dataclass

import numpy as np

from minsum_server.compute.arrays import Floats, Indices
from minsum_server.compute.cancellation import checkpoint
from minsum_server.compute.threads import run_blocks
from minsum_server.solver.partition.blocks import Block
from minsum_server.solver.partition.laplacian import find_residual
from minsum_server.solver.partition.ranks import Halo, Ranks
from minsum_server.solver.plain import sweep as kernels
from minsum_server.solver.plain.sweep import TOP_W, H, W

_DWARFING = 100.0  # up to this ratio of weights or of messages, subtracting from a total loses few digits


@dataclass
class EdgeList:
    """A block's inner edges or its crossing ones, with their messages."""

    source: Indices
    target: Indices
    conductance: Floats
    inner: bool
    weights: Floats
    hs: Floats
    gains: Floats | None = None


class Messages:
    def __init__(self, blocks: list[Block], halo: Halo, ranks: Ranks, injections: Floats, guess: Floats | None) -> None:
        """Messages start as (c, 0), or as (c, −c·ν of the sender) from a guess ν."""
        self._blocks, self._halo, self._ranks, self._injections = blocks, halo, ranks, injections
        self._size = len(injections)
        width = len(injections) + len(halo.ghosts)
        if guess is not None:
            guess = np.append(guess, np.empty(len(halo.ghosts)))
            halo.exchange(guess)

        def start(source: Indices, target: Indices, conductance: Floats, inner: bool) -> EdgeList:
            weights = np.repeat(conductance, 2)
            hs = np.zeros_like(weights) if guess is None else -weights * guess[np.c_[source, target].ravel()]
            return EdgeList(source, target, conductance, inner, weights, hs)

        self._lists = run_blocks(len(blocks), lambda k: (start(*blocks[k][2:5], True), start(*blocks[k][5:8], False)))
        self.edges = [edges for pair in self._lists for edges in pair]
        ranges = [(edges.conductance.min(), edges.conductance.max()) for edges in self.edges if len(edges.source)]
        extremes = [value for own in ranks.collect(ranges) for pair in own for value in pair] or [1.0]
        self._apart = max(extremes) > _DWARFING * min(extremes)
        self._sums: Floats = np.zeros((width, 4 if self._apart else 2))
        self._new_sums: Floats = np.empty_like(self._sums)
        self._total_weight: Floats | None = None  # by node, once W has settled
        self._moved = 1
        self._sums[: self._size, H] = -injections
        for edges in self.edges:
            checkpoint()
            kernels.add_up(edges.source, edges.target, edges.inner, edges.weights, edges.hs, self._sums)
        halo.exchange(self._sums)

    @property
    def settled(self) -> bool:
        return self._total_weight is not None

    def sweep(self) -> None:
        sums, new_sums = self._sums, self._new_sums

        def sweep_block(number: int) -> int:
            first = self._blocks[number].first
            last = self._blocks[number].last
            moved = 0
            if self.settled:
                np.negative(self._injections[first:last], out=new_sums[first:last])
            else:
                kernels.clear_sums(first, last, self._injections, new_sums)
            for e in self._lists[number]:
                if e.gains is not None:
                    kernels.settled_sweep(e.source, e.target, e.inner, e.gains, e.hs, sums, new_sums)
                else:
                    moved += kernels.sweep(e.source, e.target, e.conductance, e.inner, e.weights, e.hs, sums, new_sums)
            return moved

        self._moved = sum(run_blocks(len(self._blocks), sweep_block))
        self._halo.exchange(new_sums)
        self._sums, self._new_sums = new_sums, sums

    def try_settling(self) -> None:
        """Stop updating W if the last sweep left it unchanged on every rank."""
        if self.settled or self._ranks.total(self._moved)[0]:
            return
        sums = self._sums
        if self._apart and self._ranks.total(np.count_nonzero(sums[:, TOP_W] > _DWARFING * sums[:, W]))[0]:
            return
        total = self._total(W)

        def settle(number: int) -> None:
            for edges in self._lists[number]:
                edges.gains = kernels.find_gains(edges.source, edges.target, edges.conductance, edges.weights, total)

        run_blocks(len(self._blocks), settle)
        self._total_weight = total
        self._sums = self._total(H)
        self._new_sums = np.empty(len(sums))

    def voltages(self) -> Floats:
        """(b − Σh) / ΣW, for the ghosts too."""
        if self._total_weight is not None:
            return -self._sums / self._total_weight
        return -self._total(H) / self._total(W)

    def flows(self) -> list[Floats]:
        """For each of self.edges: its flows, and below them the spans by which they are averaged."""

        def read(number: int) -> Floats:
            edges = self.edges[number]
            out = np.empty((2, len(edges.source)))
            kernels.read_flows(edges.conductance, edges.weights, edges.hs, out[0], out[1])
            return out

        return run_blocks(len(self.edges), read) if len(self._blocks) > 1 else [read(0), read(1)]

    def voltage_residual(self, voltages: Floats) -> Floats:
        residual, no_leak = np.empty(self._size), np.empty(0)
        run_blocks(
            len(self._blocks), lambda k: find_residual(self._blocks[k], no_leak, self._injections, voltages, residual)
        )
        return residual

    def flow_residual(self, flows: list[Floats]) -> Floats:
        residual = self._injections.copy()

        def subtract(number: int) -> None:
            for edges, values in zip(self._lists[number], flows[2 * number :], strict=False):
                kernels.subtract_flows(edges.source, edges.target, edges.inner, values, residual)

        run_blocks(len(self._blocks), subtract)
        return residual

    def _total(self, column: int) -> Floats:
        return self._sums[:, column] + (self._sums[:, TOP_W + column] if self._apart else 0)
