"""Each edge in the colour of the worst loading that its loss would cause."""

from typing import Any

import numpy as np

from minsum._plots import scales
from minsum._plots.canvas import counted, number
from minsum._plots.picture import Picture, highest

_CUTS_OFF = {"color": "#0e9aa7", "linestyle": (0, (2, 1.2))}
_SUFFERS = "#b9d7ff"
_ABOVE = 1 + 1e-6  # a smaller factor may be the solver's tolerance
_FEW = 20
_MOST_BOLD = 200  # a large grid has more spurs than this, which must not hide the lines that cause overloads


def draw_outages(picture: Picture, result: Any) -> None:
    has_limits, overloads, cuts_off = result._has_limits, result._overloads, result._cuts_off
    scene, drawing, page = picture.scene, picture.drawing, picture.page
    source, target = scene.index(result.sources), scene.index(result.targets)
    loadings = result.loadings * (100 if has_limits else 1)
    unit = "%" if has_limits else ""

    # Most outages leave the worst loading as it was. The scale starts there, so that only the others stand out.
    known = loadings[np.isfinite(loadings)]
    least, usual, high = np.quantile(known, [0, 0.5, 1]).tolist() if len(known) else (0.0, 0.0, 0.0)
    low = usual if high > usual * _ABOVE and len(known) > _FEW else least
    notable = np.where((loadings > low * _ABOVE) | overloads, loadings, 0)
    if high > low * _ABOVE:
        scale = scales.linear(low, high, clipped=(least * _ABOVE < low, False))
        colours = picture.edge_levels(source, target, np.nan_to_num(scale.levels(loadings)))
        label = "Worst loading if it is lost" if has_limits else "Largest flow if it is lost"
        page.colour_bar(label, scale, colours, unit)
    else:  # as when one edge carries the whole current, whichever other is lost
        scale = scales.for_magnitudes(abs(result.flows), is_image=drawing.is_image)
        colours = picture.edge_levels(source, target, scale.levels(abs(result.flows)))
        page.colour_bar("Flow before it is lost", scale, colours)
        if len(known):
            page.key(f"the worst is always {number(high)}{unit}", marker="")

    if cuts_off.any():
        curves = drawing.curves(source, target)[cuts_off]
        width = max(2 * drawing.thin, drawing.thick / max(2, len(curves) ** 0.25))
        if len(curves) > _MOST_BOLD:
            width = drawing.thin
        drawing.strokes(curves, _CUTS_OFF["color"], width, zorder=3, linestyles=[_CUTS_OFF["linestyle"]])
        page.key("its loss cuts off a current", linewidth=2, **_CUTS_OFF)
    suffering = np.unique(result.worst_edges[overloads if overloads.any() else highest(notable)])
    if len(suffering):
        drawing.strokes(drawing.curves(*scene.ends)[suffering], _SUFFERS, drawing.thick + 6, 1.5, capstyle="round")
        page.key("is then overloaded" if overloads.any() else "then carries the most", color=_SUFFERS, linewidth=7)

    picture.rank_edges("Worst to lose", source, target, notable, spell=lambda value: number(value) + unit)
    facts = [counted(len(loadings), "outage")]
    facts += [f"{overloads.sum():,} with an overload"] * has_limits
    facts += [f"{result.in_doubt.sum():,} IN DOUBT"] * bool(result.in_doubt.any())
    page.head("What the loss of each edge would do", scene.size, ", ".join(facts))
