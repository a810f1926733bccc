"""The result of WalkTV."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from minsum import _wire
from minsum._nodes import NodeCodec
from minsum._results import Tabular
from minsum.errors import ServerError
from minsum.v1 import minsum_pb2 as pb
from minsum.values import Floats, Ids

CURVES = ("gamma", "gamma_ave", "gamma_flow", "gamma_flow_ave")

_FAR_FORECAST = 3  # times the steps walked. The server's notes follow the same rule.
_POOR_FIT = 0.9  # R²


@dataclass(frozen=True)
class WalkFit:
    """The law scale·exp(−rate·t) or scale·t^(−rate), fitted from first_step to last_step.

    quality is R² on a logarithmic scale. forecast_steps is the step from which the curve stays within the target, or
    None if it is not expected to get there.

    >>> client.generate("six", "complete:6").walk_tv(40).fits["gamma"].decay
    'exponential'
    """

    decay: Literal["exponential", "polynomial", "none"]
    rate: float
    scale: float
    quality: float
    first_step: int
    last_step: int
    forecast_steps: int | None


@dataclass(frozen=True, eq=False, repr=False)
class WalkTVResult(Tabular):
    """Index 0 of every array is step 1, and the dicts are keyed by curve name. The proto file defines each field.

    >>> result = client.generate("six", "complete:6").walk_tv(4)
    >>> result.exact, result.gamma[[0, 3]].round(6).tolist()
    (True, [0.2, 0.025])
    """

    gamma: Floats
    gamma_ave: Floats
    gamma_flow: Floats
    gamma_flow_ave: Floats
    attaining_edges: dict[str, Ids]  # a row of source and target for each step; no rows if the graph has no cycle
    bound_factors: dict[str, Floats]  # empty unless theorem_applies; guaranteed only if exact
    fits: dict[str, WalkFit]
    exact: bool  # if not, the curves are lower bounds on the graph's
    measured_edge_count: int
    core_edge_count: int
    bipartite: bool
    theorem_applies: bool
    target: float
    notes: list[str]

    _headings = "step", *CURVES
    _picture = "walks"

    @property
    def steps(self) -> np.typing.NDArray[np.int64]:
        """The step of each entry of the curves.

        >>> client.generate("six", "complete:6").walk_tv(3).steps.tolist()
        [1, 2, 3]
        """
        return np.arange(1, len(self.gamma) + 1, dtype=np.int64)

    @property
    def curves(self) -> dict[str, Floats]:
        """The four curves by name.

        >>> list(client.generate("six", "complete:6").walk_tv(3).curves)
        ['gamma', 'gamma_ave', 'gamma_flow', 'gamma_flow_ave']
        """
        return {name: getattr(self, name) for name in CURVES}

    def _forecast(self, name: str) -> str:
        """When a curve reaches the target, in words. A long extrapolation is rounded to two digits."""
        step = self.fits[name].forecast_steps
        if step is None:
            return f"no forecast for {self.target:g}"
        if step <= len(self.gamma):
            return f"within {self.target:g} from step {step:,}"
        rounded = step if step < 1000 else round(step, 2 - len(str(step)))
        forecast = f"forecast: {self.target:g} near step {rounded:,}"
        return f"doubtful {forecast} ({doubt})" if (doubt := self._doubt(name)) else forecast

    def _doubt(self, name: str) -> str:
        """Why an extrapolation should not be trusted; empty if there is no such reason."""
        fit, walked = self.fits[name], len(self.gamma)
        if fit.forecast_steps is None or fit.forecast_steps <= walked:
            return ""
        if fit.forecast_steps > _FAR_FORECAST * walked:
            return "far beyond the walk"
        if {"exponential", "polynomial"} <= {other.decay for other in self.fits.values()}:
            return "the curves disagree"
        return "a poor fit" if fit.quality < _POOR_FIT else ""


def read_result(responses: Iterable[pb.WalkTVResponse], codec: NodeCodec) -> WalkTVResult:
    messages = list(responses)
    if not messages or not messages[-1].HasField("summary"):
        raise ServerError("The answer ended before its summary.")
    summary = messages[-1].summary
    runs = {name: [getattr(chunk, name) for chunk in _wire.parts(messages, "chunk")] for name in CURVES}
    bounded = CURVES if summary.theorem_applies else ()
    return WalkTVResult(
        **_wire.read_fields(summary) | {name: _wire.read_numbers(runs[name], "distances") for name in CURVES},
        attaining_edges={name: np.column_stack(codec.read_pairs([run.edges for run in runs[name]])) for name in CURVES},
        bound_factors={name: _wire.read_numbers(runs[name], "bound_factors") for name in bounded},
        fits={name: WalkFit(**_wire.read_fields(getattr(summary, name))) for name in CURVES},
    )
