"""Fits a law to the decay of a curve, and forecasts from it."""

import math
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from minsum_server.compute.arrays import Floats

FLOOR = 1e-12  # distances below this may be rounding error
MIN_STEPS = 8  # fewer cannot tell one law from another

_LEVEL = 0.99  # a curve that keeps this share of its height has not fallen
_MAX_FORECAST = 1e18


class Decay(StrEnum):
    NONE = "none"
    EXPONENTIAL = "exponential"  # scale · exp(−rate · t)
    POLYNOMIAL = "polynomial"  # scale · t^(−rate)


@dataclass(frozen=True)
class Fit:
    decay: Decay = Decay.NONE
    rate: float = 0.0
    scale: float = 0.0
    quality: float = 0.0  # R² of the logarithms
    first_step: int = 0
    last_step: int = 0
    forecast_steps: int | None = None


def fit_decay(curve: Floats, target: float) -> Fit:
    """Curves swing on their way down, so this fits their envelope: the largest value still to come."""
    envelope = np.maximum.accumulate(curve[::-1])[::-1]
    fit = _best_law(envelope)
    return replace(fit, forecast_steps=_forecast(envelope, fit, target))


def _best_law(envelope: Floats) -> Fit:
    last = int(np.count_nonzero(envelope > FLOOR))
    if last == len(envelope) and (last < MIN_STEPS or envelope[3 * last // 4] > _LEVEL * envelope[last // 2 - 1]):
        return Fit()
    # The early steps say little, and neither does the plateau that lasts until the walks first meet.
    first = max(1, last // 4)
    first = max(first, int(np.count_nonzero(envelope > _LEVEL * envelope[first - 1])))
    if last - first < 3:
        return Fit()
    steps, heights = np.arange(first, last + 1.0), np.log(envelope[first - 1 : last])
    fits = [Fit()]
    for decay, abscissa in ((Decay.EXPONENTIAL, steps), (Decay.POLYNOMIAL, np.log(steps))):
        x, y = abscissa - abscissa.mean(), heights - heights.mean()
        rate = -float(x @ y / (x @ x))
        log_scale = float(heights.mean() + rate * abscissa.mean())
        if rate > 0 and log_scale < 700:
            quality = min(1.0, rate**2 * float(x @ x / (y @ y)))
            fits.append(Fit(decay, rate, math.exp(log_scale), quality, first, last))
    return max(fits, key=lambda fit: fit.quality)


def _forecast(envelope: Floats, fit: Fit, target: float) -> int | None:
    above = int(np.count_nonzero(envelope > max(target, FLOOR)))
    if fit.decay is Decay.NONE:
        # Without a law, a dip in the last steps may be one swing of an oscillation.
        return above + 1 if above <= len(envelope) // 2 and envelope[above] <= target else None
    if above < len(envelope) and target >= FLOOR:
        return above + 1
    abscissa = (math.log(fit.scale) - math.log(target)) / fit.rate
    steps = abscissa if fit.decay is Decay.EXPONENTIAL else math.exp(min(abscissa, 700))
    return max(above + 1, math.ceil(steps)) if steps < _MAX_FORECAST else None
