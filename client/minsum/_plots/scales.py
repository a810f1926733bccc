"""Colour scales that fit their values: linear for most, and stretched for those with a heavy tail."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.ticker import LogLocator, MaxNLocator
from numpy.typing import NDArray

from minsum._plots.canvas import number
from minsum._types import Floats

# Thin lines on white paper need colours that darken as they grow. An image brings its own dark background.
ON_PAPER = LinearSegmentedColormap.from_list("strength", ["#d9dde3", "#f6c575", "#f0793b", "#c22b5b", "#3b0f70"])
GLOWING = colormaps["inferno"]
POTENTIAL = LinearSegmentedColormap.from_list("potential", ["#1b2f80", "#2b8cbe", "#9fd0b8", "#f7b84b", "#b3152b"])

_HEAVY_TAIL = 15  # how many times the typical value, or the typical spread, the extremes must reach
_FEW = 100  # so few values read well on a linear scale, unless their tail is extreme
_DECADES = 4  # the most that a logarithmic scale spans; smaller values share its first colour
_NARROW = 10  # a logarithmic scale spans at least this ratio, or it would have too few ticks
_GLARE = 0.001  # the share of an image's cells that may lie above its scale, since a few at the terminals outshine all
_ROUNDING = 1e-7  # values that differ by a smaller share are equal but for the solver's tolerance


@dataclass(frozen=True)
class Scale:
    low: float
    high: float
    ticks: Floats
    stretch: Callable[[Any], Any] = np.asarray
    kind: str = ""  # how a legend names a scale that is not linear
    clipped: tuple[bool, bool] = (False, False)  # whether some values lie below low, and above high

    @property
    def remark(self) -> str:
        ends = {(True, False): "the low end", (False, True): "the high end", (True, True): "both ends"}
        cut = f"cut off at {ends[self.clipped]}" if any(self.clipped) else ""
        return ", ".join(filter(None, [self.kind, cut]))

    def levels(self, values: Any) -> Floats:
        """From 0 at the low end to 1 at the high end. NaN stays NaN."""
        low, high = self.stretch(self.low), self.stretch(self.high)
        stretched = self.stretch(np.clip(values, self.low, self.high))
        return np.asarray((stretched - low) / (high - low))

    def tick_labels(self) -> list[str]:
        """With the fewest digits that keep each label true to its place."""
        for digits in range(2, 13):
            rounded = [float(f"{tick:.{digits}g}") for tick in self.ticks]
            if np.allclose(self.levels(rounded), self.levels(self.ticks), atol=0.01):
                break
        return [number(tick, max(digits, 3)) for tick in rounded]


def linear(low: float, high: float, clipped: tuple[bool, bool] = (False, False)) -> Scale:
    if high - low <= _ROUNDING * abs(high):
        margin = abs(high) or 1.0
        return Scale(high - margin, high + margin, np.array([high]))
    ticks = np.asarray(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high))
    slack = (high - low) * 1e-6
    return Scale(low, high, ticks[(low - slack <= ticks) & (ticks <= high + slack)], clipped=clipped)


def for_magnitudes(values: Floats, from_zero: bool = True, is_image: bool = False) -> Scale:
    """For currents and scores, which are not negative and may span many orders of magnitude."""
    values = values[np.isfinite(values)]
    largest = float(values.max(initial=0))
    positive = values[values > largest * 1e-12]
    if not len(positive):
        return linear(0, 1)
    high = float(np.quantile(positive, 1 - _GLARE, method="higher")) if is_image else largest
    exceeded = largest > high * (1 + _ROUNDING)
    low = max(float(np.quantile(positive, 0.2)), high / 10**_DECADES)
    if largest < _HEAVY_TAIL * np.median(positive) * (10 if len(values) < _FEW else 1) or high < _NARROW * low:
        return linear(0 if from_zero else float(values.min()), high, (False, exceeded))
    ticks = np.asarray(LogLocator(subs=(1,) if high > 150 * low else (1, 3)).tick_values(low, high))
    ticks = ticks[(low <= ticks) & (ticks <= high * (1 + _ROUNDING))]
    return Scale(low, high, ticks, np.log, "logarithmic", (bool(values.min() < low), exceeded))


def for_potentials(values: Floats, has_edge: NDArray[np.bool_] | None = None) -> Scale:
    """For voltages, which have no natural zero. Most may lie close together, with spikes at the terminals.

    Nodes without an edge do not set the scale, or a netlist's ground would leave its whole supply rail in one colour.
    """
    if has_edge is not None and len(np.unique(values[has_edge])) > 1:
        scale = for_potentials(values[has_edge])
        return replace(scale, clipped=(bool((values < scale.low).any()), bool((values > scale.high).any())))
    values = values[np.isfinite(values)]
    if not len(values):
        return linear(0, 1)
    low, lower, middle, upper, high = np.quantile(values, [0, 0.1, 0.5, 0.9, 1]).tolist()
    spread = max((upper - lower) / 2, (high - low) / 10**_DECADES)
    if len(values) < _FEW or high - low <= max(_HEAVY_TAIL * spread / 2, _ROUNDING * abs(high)):
        return linear(low, high)

    def stretch(voltages: Any) -> Any:
        return np.arcsinh((voltages - middle) / (spread / 2))

    ticks = middle + spread / 2 * np.sinh(np.linspace(stretch(low), stretch(high), 4))
    return Scale(low, high, ticks, stretch, "stretched near the median")
