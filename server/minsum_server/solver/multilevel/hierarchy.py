"""The set-up: a chain of ever coarser graphs. It is never written to again, so solves can share it.

Each level first chooses its coarsening, which holds no weight, and then applies that to its weights. The coarsenings
of one hierarchy can therefore be applied to other weights on the same pattern.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np

from minsum_server.compute.arrays import Floats
from minsum_server.compute.caching import cached_property
from minsum_server.compute.threads import Result, run_blocks
from minsum_server.progress import Monitor, Progress
from minsum_server.solver.multilevel.aggregation import Groups, aggregate, still_hold
from minsum_server.solver.multilevel.contraction import EARTH, Members, contract
from minsum_server.solver.multilevel.dense import DenseSolver
from minsum_server.solver.multilevel.elimination import Elimination, IndependentSet, eliminate, find_independent_set
from minsum_server.solver.multilevel.interleaving import interleave
from minsum_server.solver.multilevel.redistribution import Destinations, Redistribution, choose_destinations, move
from minsum_server.solver.multilevel.sweep import Gains, find_gains
from minsum_server.solver.partition.blocks import Block, split_into_blocks
from minsum_server.solver.partition.ranks import Halo, Ranks
from minsum_server.solver.partition.rows import nbytes_of
from minsum_server.solver.partition.subdomain import Subdomain

DENSE_NODES = 300
_SHRINKAGE = 0.75  # each level's work over all its visits stays under this share of the level's before
# With fewer nodes and edges, ranks would wait for messages longer than they compute.
_GATHERED_NODES = 20_000
_GATHERED_EDGES = 100_000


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
        blocks = split_into_blocks(subdomain)
        leak = subdomain.rows.leak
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
        return nbytes_of((self.blocks, self.gains, self.leak))


@dataclass(frozen=True, eq=False)
class Aggregation:
    graph: Smoother
    groups: Groups
    members: Members
    twice: bool  # whether each visit takes two steps of conjugate gradients rather than one

    @cached_property
    def nbytes(self) -> int:
        return self.graph.nbytes + nbytes_of((self.groups, self.members))


@dataclass(frozen=True, eq=False)
class Gathering:
    """From here on, every rank solves the whole graph."""

    ranks: Ranks
    offset: int
    nbytes: int = 0


Coarsening = Groups | IndependentSet | Destinations | Gathering


@dataclass(frozen=True, eq=False)
class Level:
    size: int
    width: int
    coarsening: Coarsening | None  # None on the last level
    step: Aggregation | Elimination | Gathering | Redistribution | DenseSolver  # to the next level, or the end


def build_levels(subdomain: Subdomain, monitor: Monitor, analysis: Sequence[Coarsening] = ()) -> list[Level]:
    """The coarsenings of an earlier hierarchy on this pattern are kept, down to the first groups that do not hold."""
    levels: list[Level] = []
    allowance = 0.0
    while True:
        monitor(Progress("setup", len(levels)))
        size, width = subdomain.rows.size, subdomain.width
        nodes, edges = subdomain.whole_size
        if nodes <= DENSE_NODES and subdomain.ranks.size == 1:
            return [*levels, Level(size, width, None, DenseSolver(subdomain.rows))]
        smoother = cache(partial(Smoother.of, subdomain))
        if analysis and _suits(analysis[len(levels)], subdomain, smoother):
            coarsening = analysis[len(levels)]
        else:
            analysis = ()  # the coarser graphs will have other patterns
            coarsening = _choose(subdomain, levels[-1].coarsening if levels else None, smoother)

        step: Aggregation | Elimination | Gathering | Redistribution
        match coarsening:
            case Gathering():
                step, subdomain = coarsening, subdomain.gathered()
            case IndependentSet():
                step, subdomain = eliminate(subdomain, coarsening)
            case Destinations():
                step, subdomain = move(subdomain, coarsening)
            case Groups():
                # A second step doubles the visits to all coarser graphs, and is taken where the work still shrinks.
                twice = 2 * edges < allowance
                allowance = _SHRINKAGE * (allowance / 2 if twice else allowance or edges)
                subdomain, members = _merge(subdomain, coarsening)
                step = Aggregation(smoother(), coarsening, members, twice)
        levels.append(Level(size, width, coarsening, step))


def _choose(subdomain: Subdomain, previous: Coarsening | None, smoother: Callable[[], Smoother]) -> Coarsening:
    nodes, edges = subdomain.whole_size
    is_small = previous is not None and nodes <= _GATHERED_NODES and edges <= _GATHERED_EDGES
    if subdomain.ranks.size > 1 and (is_small or nodes <= DENSE_NODES):
        return Gathering(subdomain.ranks, subdomain.offset)
    if independent := find_independent_set(subdomain):
        return independent
    if not isinstance(previous, Destinations) and (destinations := choose_destinations(subdomain)):
        return destinations
    return _beside(smoother, partial(aggregate, subdomain))


def _suits(coarsening: Coarsening, subdomain: Subdomain, smoother: Callable[[], Smoother]) -> bool:
    """Only groups lose anything. All ranks must agree on them."""
    if not isinstance(coarsening, Groups):
        return True
    return not subdomain.ranks.any(not _beside(smoother, partial(still_hold, coarsening, subdomain.rows)))


def _beside(smoother: Callable[[], Smoother], work: Callable[[], Result]) -> Result:
    """Work on groups has only one block, so the other threads build the level's smoother meanwhile."""
    jobs: list[Callable[[], Any]] = [work, smoother]
    result: Result = run_blocks(2, lambda number: jobs[number]())[0]
    return result


def _merge(subdomain: Subdomain, groups: Groups) -> tuple[Subdomain, Members]:
    group = np.full(subdomain.width, EARTH)
    np.copyto(group[: len(groups.group)], groups.group, where=groups.group < groups.size)
    return contract(subdomain, group, groups.size)
