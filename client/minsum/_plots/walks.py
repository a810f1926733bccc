"""The four curves of WalkTV with their fits and forecasts."""

from typing import Any

import numpy as np

from minsum._plots.canvas import ALARM, INK, MUTED
from minsum._types import Floats

_ROUNDING = 1e-15  # smaller distances are noise, and would squash the rest of a logarithmic axis


def draw_walks(figure: Any, result: Any, title: str | None) -> None:
    edges = f"{result.measured_edge_count:,} of {result.core_edge_count:,} edges"
    default = f"Distance between walks from neighbours: {'exact' if result.exact else 'a lower bound'}, from {edges}"
    figure.suptitle(default if title is None else title, weight="bold", size=13, parse_math=False)
    for axes, (name, curve) in zip(figure.subplots(2, 2).flat, result.curves.items(), strict=True):
        fit, doubt = result.fits[name], result._doubt(name)
        draw_curve(axes, curve, fit, "measured", "C0")
        if fit.decay != "none" and fit.forecast_steps:
            _draw_forecast(axes, fit, len(curve), result.target, bool(doubt))
        axes.set_title(f"{name}: {'no' if fit.decay == 'none' else fit.decay} decay", loc="left", size=11, pad=18)
        verdict = {"color": ALARM if doubt else MUTED, "size": 9, "transform": axes.transAxes}
        axes.text(0, 1.03, result._forecast(name), **verdict)
        axes.legend(fontsize=8, loc="best" if fit.decay == "none" else "upper right")


def draw_curve(axes: Any, curve: Floats, fit: Any, label: str, colour: str, label_fit: bool = True) -> None:
    """Draw a curve and its fit, on the axes that make the fitted law a straight line."""
    steps = np.arange(1, len(curve) + 1)
    shown = curve if fit.decay == "none" else np.where(curve > _ROUNDING, curve, np.nan)
    axes.plot(steps, shown, ".-" if len(curve) <= 120 else "-", color=colour, linewidth=1, markersize=4, label=label)
    axes.set(xlabel="step t", ylabel="total-variation distance")
    axes.grid(True)
    if fit.decay != "polynomial":
        axes.xaxis.get_major_locator().set_params(integer=True)
    if fit.decay == "none":
        axes.set_ylim(-0.03, 1.05)
        return
    axes.set(xscale="log" if fit.decay == "polynomial" else "linear", yscale="log")
    law = f"exp(−{fit.rate:.3g} t)" if fit.decay == "exponential" else f"t^−{fit.rate:.3g}"
    legend = f"{fit.scale:.3g} {law}, R² = {fit.quality:.3f}" if label_fit else None
    fitted = steps[fit.first_step - 1 : fit.last_step]
    axes.plot(fitted, _law(fit, fitted), "--", color="black", linewidth=1.2, label=legend)


def _law(fit: Any, steps: Any) -> Floats:
    abscissa = steps if fit.decay == "exponential" else np.log(steps)
    return np.asarray(np.exp(np.log(fit.scale) - fit.rate * abscissa))


def _draw_forecast(axes: Any, fit: Any, walked: int, target: float, is_doubtful: bool) -> None:
    """A doubtful forecast fans out between the two laws, each of which goes on as steeply as the fit ends."""
    assert fit.forecast_steps
    axes.axhline(target, color=MUTED, linewidth=0.8)
    if fit.forecast_steps <= walked:
        return
    steps = np.geomspace(fit.last_step, fit.forecast_steps, 200)
    axes.plot(steps, _law(fit, steps), ":", color=ALARM if is_doubtful else INK, linewidth=1.2, label="extrapolated")
    if not is_doubtful:
        axes.plot(steps[-1], target, "o", color=INK, markersize=5)
        return
    last, height = fit.last_step, float(_law(fit, fit.last_step))
    power = fit.rate * last if fit.decay == "exponential" else fit.rate
    fast, slow = height * np.exp(-power * (steps / last - 1)), height * (steps / last) ** -power
    axes.fill_between(steps, fast.clip(target), slow.clip(target), color=ALARM, alpha=0.12, lw=0, label="as plausible")
    axes.annotate("?", (steps[-1], target), (0, 4), textcoords="offset points", color=ALARM, weight="bold", size=14)
    axes.set_xscale("log")
