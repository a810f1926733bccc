"""Sweeps until the residual is small, the sweeps run out, or the estimates are seen to oscillate."""

import math
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple, Protocol

import numpy as np

from minsum_server.compute.arrays import Floats
from minsum_server.compute.cancellation import checkpoint
from minsum_server.progress import Monitor, Progress
from minsum_server.solver.partition.blocks import split_into_blocks
from minsum_server.solver.partition.rows import nbytes_of
from minsum_server.solver.partition.subdomain import Subdomain
from minsum_server.solver.plain.messages import Messages

_FIRST_VERDICT = 32  # sweeps before oscillation or stalling is judged


class Ending(Enum):
    SMALL_RESIDUAL = auto()
    LIMIT = auto()
    ROUNDING = auto()
    BIPARTITE = auto()
    CYCLE = auto()
    PLATEAU = auto()


class Task(NamedTuple):
    want_flows: bool
    average: bool
    limit: int
    run_to_limit: bool


class Inputs(NamedTuple):
    """Arrays by node of the core."""

    injections: Floats
    guess: Floats | None
    scale: Floats  # the solve is done when ‖scale · residual‖ ≤ 1
    side: Floats  # ±1 in bipartite components, else 0
    on_cycle: Floats  # 1 in components that are one cycle, else 0


@dataclass
class CoreEstimate:
    voltages: Floats
    source: np.typing.NDArray[np.int64]  # the edges that flows belong to, each once, from the lower number
    target: np.typing.NDArray[np.int64]
    flows: Floats
    history: list[tuple[int, float]]  # sweep and ‖scale · residual‖
    ending: Ending


class Sweeper(Protocol):
    @property
    def nbytes(self) -> int: ...

    def iterate(self, inputs: Inputs, task: Task, monitor: Monitor) -> CoreEstimate: ...


class _Reading(NamedTuple):
    voltages: Floats
    flows: list[Floats]


class _Check(NamedTuple):
    sweep: int
    size: float
    alternating: float  # the part of the residual whose sign follows the side
    on_cycles: float


class LocalSweeper:
    """The sweeper of one rank."""

    def __init__(self, subdomain: Subdomain) -> None:
        self._blocks = split_into_blocks(subdomain)
        self._halo, self._ranks, self._offset = subdomain.halo, subdomain.ranks, subdomain.offset
        self.nbytes = nbytes_of(self._blocks)

    def iterate(self, inputs: Inputs, task: Task, monitor: Monitor) -> CoreEstimate:
        messages = Messages(self._blocks, self._halo, self._ranks, inputs.injections, inputs.guess)
        sided, cyclic = self._ranks.total(np.count_nonzero(inputs.side), inputs.on_cycle.sum())
        checks: list[_Check] = []
        sweep = 0
        due = 0
        earlier = None
        while True:
            if sweep == due:
                reading = _read(messages, task.want_flows)
                voltages, flows = _estimate(reading, earlier)
                checkpoint()
                residual = messages.flow_residual(flows) if task.want_flows else messages.voltage_residual(voltages)
                checkpoint()
                residual *= inputs.scale
                squares = residual * residual
                total, alternating, on_cycles = self._ranks.total(
                    squares.sum(),
                    (residual * inputs.side).sum() / math.sqrt(sided) if sided else 0,
                    (squares * inputs.on_cycle).sum() if cyclic else 0,
                )
                checks.append(_Check(sweep, math.sqrt(total), alternating, math.sqrt(on_cycles)))
                if ending := _ending(checks, task):
                    break
                # A check costs a few sweeps, so they thin out. An odd stride sees both phases of an oscillation.
                due = min(task.limit, sweep + (min(sweep // 32, 30) | 1))
                earlier = reading if task.average else None
                messages.try_settling()
            elif task.average and sweep + 1 == due:
                earlier = _read(messages, task.want_flows)
            monitor(Progress("solve", sweep, task.limit if task.run_to_limit else 0, checks[-1].size))
            messages.sweep()
            sweep += 1
        history = [(check.sweep, check.size) for check in checks]
        return CoreEstimate(
            voltages[: len(residual)], *self._list_flows(messages, flows, len(residual)), history, ending
        )

    def _list_flows(
        self, messages: Messages, flows: list[Floats], size: int
    ) -> tuple[np.typing.NDArray[np.int64], np.typing.NDArray[np.int64], Floats]:
        if not flows:
            return np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0)
        numbers = np.append(np.arange(size) + self._offset, self._halo.ghosts)
        checkpoint()
        source = numbers[np.concatenate([edges.source for edges in messages.edges])]
        checkpoint()
        target = numbers[np.concatenate([edges.target for edges in messages.edges])]
        checkpoint()
        once = source < target
        return source[once], target[once], np.concatenate(flows)[once]


def _read(messages: Messages, want_flows: bool) -> _Reading:
    return _Reading(messages.voltages(), messages.flows() if want_flows else [])


def _estimate(reading: _Reading, earlier: _Reading | None) -> tuple[Floats, list[Floats]]:
    """Averaged voltages take equal weights; averaged flows are weighted by their spans, edge by edge."""
    if earlier is None:
        return reading.voltages, [flows for flows, _ in reading.flows]
    pairs = zip(reading.flows, earlier.flows, strict=True)
    averages = [
        (flows * span + old_flows * old_span) / (span + old_span) for (flows, span), (old_flows, old_span) in pairs
    ]
    return (reading.voltages + earlier.voltages) / 2, averages


def _ending(checks: list[_Check], task: Task) -> Ending | None:
    latest = checks[-1]
    at_limit = latest.sweep >= task.limit
    if task.run_to_limit and not at_limit:
        return None
    if latest.size <= 1:
        return Ending.SMALL_RESIDUAL
    if not math.isfinite(latest.size):
        return Ending.ROUNDING
    is_due = latest.sweep >= _FIRST_VERDICT and len(checks) % 8 == 1
    if is_due or (at_limit and latest.sweep >= 4):
        later = [check for check in checks if 2 * check.sweep >= latest.sweep]
        if not task.want_flows and latest.on_cycles > 1:
            return Ending.CYCLE
        if not task.average and _alternates(later):
            return Ending.BIPARTITE
        lowest = min(check.size for check in later)
        if lowest > 0.999 * min(check.size for check in checks[: -len(later)]):
            if max(check.size for check in later) < 1e-10 * checks[0].size:
                return Ending.ROUNDING
            if at_limit and latest.sweep >= _FIRST_VERDICT:  # earlier, messages may just be crossing a long chain
                return Ending.PLATEAU
    return Ending.LIMIT if at_limit else None


def _alternates(checks: list[_Check]) -> bool:
    """Whether a part of the residual that alone exceeds the goal flips its sign with each sweep, undiminished."""
    signed = np.array([check.alternating * (-1) ** check.sweep for check in checks])
    return bool(abs(signed[-1]) > 1 and (np.abs(signed / signed[-1] - 1) < 0.01).all())
