"""The four curves of WalkTV with their fits."""

from pathlib import Path
from typing import Any

import numpy as np

from minsum.values import Floats
from minsum.walks import WalkFit, WalkTVResult
from minsum_server.cli.plots.canvas import canvas

_ROUNDING = 1e-15  # smaller distances are noise, and would squash the rest of a logarithmic axis


def plot_walks(path: Path, result: WalkTVResult) -> None:
    with canvas(path, 9, 6.5) as figure:
        edges = f"{result.measured_edge_count:,} of {result.core_edge_count:,} edges"
        figure.suptitle(
            f"Distance between walks from neighbours: {'exact' if result.exact else 'lower bound'}, {edges}"
        )
        for axes, (name, curve) in zip(figure.subplots(2, 2).flat, result.curves.items(), strict=True):
            fit = result.fits[name]
            draw_curve(axes, curve, fit, "measured", "C0")
            axes.set_title(
                f"{name}: {'no' if fit.decay == 'none' else fit.decay} decay\n{describe_forecast(result, name)}"
            )
            axes.legend()


def describe_forecast(result: WalkTVResult, name: str) -> str:
    """A long extrapolation is rounded to two digits."""
    step = result.fits[name].forecast_steps
    if step is None:
        return f"no forecast for {result.target:g}"
    if step <= len(result.gamma):
        return f"within {result.target:g} from step {step:,}"
    return f"forecast: {result.target:g} near step {step if step < 1000 else round(step, 2 - len(str(step))):,}"


def draw_curve(axes: Any, curve: Floats, fit: WalkFit, label: str, colour: str, label_fit: bool = True) -> None:
    """Draw a curve and its fit, on the axes that make the fitted law a straight line."""
    steps = np.arange(1, len(curve) + 1)
    shown = curve if fit.decay == "none" else np.where(curve > _ROUNDING, curve, np.nan)
    axes.plot(steps, shown, ".-" if len(curve) <= 120 else "-", color=colour, linewidth=1, markersize=4, label=label)
    axes.set(xlabel="step t", ylabel="total-variation distance")
    if fit.decay != "polynomial":
        axes.xaxis.get_major_locator().set_params(integer=True)
    if fit.decay == "none":
        axes.set_ylim(-0.03, 1.05)
        return
    fitted = steps[fit.first_step - 1 : fit.last_step]
    if fit.decay == "exponential":
        abscissa, law = fitted.astype(np.float64), f"exp(−{fit.rate:.3g} t)"
    else:
        abscissa, law = np.log(fitted), f"t^−{fit.rate:.3g}"
        axes.set_xscale("log")
    axes.set_yscale("log")
    heights = np.exp(np.log(fit.scale) - fit.rate * abscissa)
    legend = f"{fit.scale:.3g} {law}, R² = {fit.quality:.3f}" if label_fit else None
    axes.plot(fitted, heights, "--", color="black", linewidth=1.2, label=legend)
