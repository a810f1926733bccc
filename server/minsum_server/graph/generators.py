"""Graphs made from a short description such as "torus:100x100". Nodes count from 0; conductances are 1."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from minsum_server.compute.arrays import Integers
from minsum_server.compute.cancellation import checkpoint
from minsum_server.costs import memory
from minsum_server.errors import InputError, LimitError
from minsum_server.graph.build import MAX_EDGES, assemble_graph
from minsum_server.graph.graph import Graph
from minsum_server.graph.ids import MAX_NODES, NodeIds

Ends = tuple[Integers, Integers]

FORMS = {
    "complete": "complete:N",
    "cycle": "cycle:N with N at least 3",
    "connected-cycle": "connected-cycle:N,K with N above 2K",
    "torus": "torus:AxB... with every side at least 3",
    "grid": "grid:AxB...",
    "regular": "regular:N,D[,SEED] with D below N and N·D even",
}


@dataclass(frozen=True)
class Generator:
    """A checked description, whose size is known before anything is built."""

    node_count: int
    edge_count: int
    _ends: Callable[[], Ends]

    @property
    def peak_bytes(self) -> int:
        return memory.ASSEMBLY.of(self) + memory.GENERATING(self.edge_count)

    def build(self) -> Graph:
        source, target = (ends.astype(np.uint32) for ends in self._ends())
        return assemble_graph(NodeIds(np.arange(self.node_count)), source, target, np.ones(len(source)))


def generate(text: str) -> Graph:
    return parse_generator(text).build()


def parse_generator(text: str) -> Generator:
    kind, _, arguments = text.partition(":")
    if kind not in FORMS:
        raise InputError(f"Unknown generator {text[:80]!r}. Use one of: {', '.join(FORMS)}, as in 'torus:100x100'.")
    parts = arguments.split("x" if kind in ("torus", "grid") else ",")
    well_formed = len(parts) <= 30 and all(re.fullmatch(r" *[0-9]{1,18} *", part) for part in parts)
    generator = _choose(kind, [int(part) for part in parts]) if well_formed else None
    if generator is None or generator.node_count < 1:
        raise InputError(f"Cannot generate {text[:80]!r}. The form is {FORMS[kind]}.")
    if generator.node_count > MAX_NODES or generator.edge_count > MAX_EDGES:
        raise LimitError(
            f"{text[:80]!r} has {generator.node_count:,} nodes and {generator.edge_count:,} edges; "
            f"the limit is {MAX_EDGES:,} of each."
        )
    return generator


def _choose(kind: str, numbers: list[int]) -> Generator | None:
    match kind, numbers:
        case "complete", [n]:
            return Generator(n, n * (n - 1) // 2, partial(_complete, n))
        case "cycle", [n] if n >= 3:
            return Generator(n, n, partial(_connected_cycle, n, 1))
        case "connected-cycle", [n, reach] if 0 < 2 * reach < n:
            return Generator(n, n * reach, partial(_connected_cycle, n, reach))
        case "torus", sides if min(sides) >= 3:
            return Generator(math.prod(sides), math.prod(sides) * len(sides), partial(_lattice, sides, wrap=True))
        case "grid", sides if min(sides) >= 1:
            n = math.prod(sides)
            return Generator(n, sum(n - n // side for side in sides), partial(_lattice, sides, wrap=False))
        case "regular", [n, degree, *seed] if 0 < degree < n and n * degree % 2 == 0 and len(seed) <= 1:
            return Generator(n, n * degree // 2, partial(_regular, n, degree, *seed))
    return None


def _complete(n: int) -> Ends:
    source, target = np.triu_indices(n, 1)
    return source, target


def _connected_cycle(n: int, reach: int) -> Ends:
    source = np.repeat(np.arange(n), reach)
    return source, (source + np.tile(np.arange(1, reach + 1), n)) % n


def _lattice(sides: list[int], wrap: bool) -> Ends:
    sides = [side for side in sides if side > 1] or [1]  # the others have no edges, but would take memory
    nodes = np.arange(math.prod(sides)).reshape(sides)
    following = np.stack([np.roll(nodes, -1, axis).ravel() for axis in reversed(range(len(sides)))], axis=1).ravel()
    source = np.repeat(nodes.ravel(), len(sides))
    keep = slice(None) if wrap else following > source
    return source[keep], following[keep]


def _regular(n: int, degree: int, seed: int = 0) -> Ends:
    """Pair up edge ends at random, then shuffle loops and repeats with a few other edges until none is left."""
    if 2 * degree >= n:  # too dense for that: take the complement of a sparse one
        absent = np.triu(np.ones((n, n), np.bool_), 1)
        absent[_regular(n, n - 1 - degree, seed)] = False
        source, target = np.nonzero(absent)
        return source, target
    random = np.random.default_rng(seed)
    ends = np.sort(random.permutation(np.repeat(np.arange(n), degree)).reshape(-1, 2), axis=1)
    checkpoint()
    keys = np.sort(ends[:, 0] * n + ends[:, 1])
    while (faulty := np.flatnonzero((keys // n == keys % n) | (keys == np.append(keys[1:], -1)))).size:
        checkpoint()
        keys = _switch_edges(keys, faulty, n, random)
    return keys // n, keys % n


def _switch_edges(keys: Integers, faulty: Integers, n: int, random: np.random.Generator) -> Integers:
    """Swap ends between each faulty edge and a random one, where that makes two edges that are new."""
    partners = random.integers(len(keys), size=len(faulty))
    uses = np.bincount(np.concatenate([faulty, partners]), minlength=len(keys))
    chosen = (uses[partners] == 1) | (random.random(len(faulty)) < 0.5)
    faulty, partners = faulty[chosen], partners[chosen]
    uses = np.bincount(np.concatenate([faulty, partners]), minlength=len(keys))
    (a, b), (c, d) = np.divmod(keys[faulty], n), random.permuted(np.divmod(keys[partners], n), axis=0)
    made = np.minimum([a, b], [c, d]) * n + np.maximum([a, b], [c, d])
    fresh = keys[np.searchsorted(keys, made) % len(keys)] != made
    # One swap in twenty is made regardless, which frees the search from dead ends in tiny graphs.
    good = (fresh.all(axis=0) & (a != c) & (b != d)) | (random.random(len(faulty)) < 0.05)
    good &= (uses[faulty] == 1) & (uses[partners] == 1)
    keys[faulty[good]], keys[partners[good]] = made[:, good]
    keys.sort(kind="stable")
    return keys
