"""The set-up: a chain of ever coarser graphs. It is never written to again, so solves can share it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from minsum_server.compute.arrays import Floats, Indices
from minsum_server.compute.threads import run_blocks
from minsum_server.progress import Monitor, Progress
from minsum_server.solver.multilevel.aggregation import aggregate
from minsum_server.solver.multilevel.contraction import Members, contract
from minsum_server.solver.multilevel.dense import DenseSolver
from minsum_server.solver.multilevel.elimination import Elimination, eliminate
from minsum_server.solver.multilevel.interleaving import interleave
from minsum_server.solver.multilevel.redistribution import Redistribution, redistribute
from minsum_server.solver.multilevel.sweep import Gains, find_gains
from minsum_server.solver.partition.blocks import Block, split_into_blocks
from minsum_server.solver.partition.ranks import Halo, Ranks
from minsum_server.solver.partition.subdomain import Subdomain

DENSE_NODES = 300
_SHRINKAGE = 0.75  # each level's work over all its visits stays under this share of the level's before
_GATHERED = 20_000, 100_000  # with fewer nodes and edges, ranks would wait for messages longer than they compute


@dataclass(frozen=True, eq=False)
class Smoother:
    """A graph on which messages are passed."""

    size: int
    width: int
    edge_count: int  # on all ranks
    blocks: list[Block]
    gains: list[Gains]
    leak: Floats  # empty if no node has one
    halo: Halo
    ranks: Ranks

    @classmethod
    def of(cls, subdomain: Subdomain) -> "Smoother":
        blocks, leak = split_into_blocks(subdomain), subdomain.rows.leak
        run_blocks(len(blocks), lambda number: interleave(blocks[number]))
        gains = run_blocks(len(blocks), lambda number: find_gains(blocks[number], leak))
        leak = leak if leak.any() else np.empty(0)
        return cls(
            subdomain.rows.size,
            subdomain.width,
            subdomain.whole_size[1],
            blocks,
            gains,
            leak,
            subdomain.halo,
            subdomain.ranks,
        )

    @property
    def nbytes(self) -> int:
        return sum(block.nbytes + 4 * len(block.source) for block in self.blocks) + 8 * self.size + self.leak.nbytes


@dataclass(frozen=True, eq=False)
class Aggregation:
    graph: Smoother
    group: Indices  # nodes that were given to earth point just past the groups
    members: Members
    twice: bool  # whether each visit takes two steps of conjugate gradients rather than one

    @property
    def nbytes(self) -> int:
        return self.graph.nbytes + self.group.nbytes + sum(array.nbytes for array in self.members)


@dataclass(frozen=True, eq=False)
class Gathering:
    """From here on, every rank solves the whole graph."""

    ranks: Ranks
    offset: int
    nbytes: int = 0


@dataclass(frozen=True, eq=False)
class Level:
    size: int
    width: int
    step: Aggregation | Elimination | Gathering | Redistribution | DenseSolver  # to the next level, or the end


def build_levels(subdomain: Subdomain, monitor: Monitor) -> list[Level]:
    levels: list[Level] = []
    allowance = 0.0
    while True:
        monitor(Progress("setup", len(levels)))
        size, width, (nodes, edges) = subdomain.rows.size, subdomain.width, subdomain.whole_size
        is_small = nodes <= DENSE_NODES or (bool(levels) and nodes <= _GATHERED[0] and edges <= _GATHERED[1])
        just_moved = bool(levels) and isinstance(levels[-1].step, Redistribution)
        step: Aggregation | Elimination | Gathering | Redistribution
        if subdomain.ranks.size > 1 and is_small:
            step, subdomain = Gathering(subdomain.ranks, subdomain.offset), subdomain.gathered()
        elif nodes <= DENSE_NODES:
            return [*levels, Level(size, width, DenseSolver(subdomain.rows))]
        elif eliminated := eliminate(subdomain):
            step, subdomain = eliminated
        elif not just_moved and (moved := redistribute(subdomain)):
            step, subdomain = moved
        else:
            # A second step doubles the visits to all coarser graphs, and is taken where the work still shrinks.
            twice = 2 * edges < allowance
            allowance = _SHRINKAGE * (allowance / 2 if twice else allowance or edges)
            step, subdomain = _aggregate(subdomain, twice)
        levels.append(Level(size, width, step))


def _aggregate(subdomain: Subdomain, twice: bool) -> tuple[Aggregation, Subdomain]:
    jobs: list[Callable[[Subdomain], Any]] = [aggregate, Smoother.of]  # side by side, since grouping has only one block
    (group, count), graph = run_blocks(2, lambda number: jobs[number](subdomain))
    coarse, members = contract(subdomain, group, count)
    return Aggregation(graph, np.minimum(group[: subdomain.rows.size], np.uint32(count)), members, twice), coarse
