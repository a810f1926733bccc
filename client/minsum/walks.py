"""The request and the result of WalkTV."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from minsum._nodes import NodeCodec
from minsum._results import Columns, Tabular
from minsum.errors import InvalidInputError, ServerError
from minsum.protocol import enum_name
from minsum.v1 import minsum_pb2 as pb
from minsum.values import Edges, Floats, Ids, NodeId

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

    def _columns(self) -> Columns:
        return {"step": self.steps, **self.curves}


def describe_forecast(result: WalkTVResult, name: str) -> str:
    """When a curve reaches the target, in words. A long extrapolation is rounded to two digits."""
    step = result.fits[name].forecast_steps
    if step is None:
        return f"no forecast for {result.target:g}"
    if step <= len(result.gamma):
        return f"within {result.target:g} from step {step:,}"
    forecast = f"forecast: {result.target:g} near step {step if step < 1000 else round(step, 2 - len(str(step))):,}"
    return f"doubtful {forecast} ({doubt})" if (doubt := doubt_about_forecast(result, name)) else forecast


def doubt_about_forecast(result: WalkTVResult, name: str) -> str:
    """Why an extrapolation should not be trusted; empty if there is no such reason."""
    fit, walked = result.fits[name], len(result.gamma)
    if fit.forecast_steps is None or fit.forecast_steps <= walked:
        return ""
    if fit.forecast_steps > _FAR_FORECAST * walked:
        return "far beyond the walk"
    if {"exponential", "polynomial"} <= {other.decay for other in result.fits.values()}:
        return "the curves disagree"
    return "a poor fit" if fit.quality < _POOR_FIT else ""


def make_request(
    graph: pb.GraphRef,
    codec: NodeCodec,
    steps: int,
    edges: Literal["all"] | Iterable[tuple[NodeId, NodeId]] | Ids | Edges | None,
    sample: int | None,
    seed: int,
    target: float | None,
) -> pb.WalkTVRequest:
    if edges is not None and sample is not None:
        raise InvalidInputError("Give either edges or sample, not both.")
    request = pb.WalkTVRequest(graph=graph, steps=steps, sample=sample, seed=seed, target=target)
    if isinstance(edges, str):
        if edges != "all":
            raise InvalidInputError(f"edges must be 'all' or pairs of nodes such as [('a', 'b')], not {edges!r}.")
        request.all_edges = True
    elif edges is not None:
        codec.write_pairs(request.edges, edges)
    return request


def read_result(responses: Iterable[pb.WalkTVResponse], codec: NodeCodec) -> WalkTVResult:
    messages = list(responses)
    if not messages or not messages[-1].HasField("summary"):
        raise ServerError("The answer ended before its summary.")
    summary = messages[-1].summary
    chunks = [message.chunk for message in messages if message.HasField("chunk")]
    runs = {name: [getattr(chunk, name) for chunk in chunks] for name in CURVES}
    return WalkTVResult(
        **{name: _numbers(runs[name], "distances") for name in CURVES},
        attaining_edges={name: _edges(runs[name], codec) for name in CURVES},
        bound_factors={name: _numbers(runs[name], "bound_factors") for name in CURVES if summary.theorem_applies},
        fits={name: _fit(getattr(summary, name)) for name in CURVES},
        exact=summary.exact,
        measured_edge_count=summary.measured_edge_count,
        core_edge_count=summary.core_edge_count,
        bipartite=summary.bipartite,
        theorem_applies=summary.theorem_applies,
        target=summary.target,
        notes=list(summary.notes),
    )


def _numbers(runs: list[pb.WalkCurve], field: str) -> Any:
    return np.array([value for run in runs for value in getattr(run, field)], np.float64)


def _edges(runs: list[pb.WalkCurve], codec: NodeCodec) -> Ids:
    return np.column_stack(codec.read_pairs([run.edges for run in runs]))


def _fit(message: pb.WalkFit) -> WalkFit:
    return WalkFit(
        decay=enum_name(pb.Decay, message.decay),
        rate=message.rate,
        scale=message.scale,
        quality=message.quality,
        first_step=message.first_step,
        last_step=message.last_step,
        forecast_steps=message.forecast_steps if message.HasField("forecast_steps") else None,
    )
