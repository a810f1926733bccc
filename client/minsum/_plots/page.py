"""The page that all answers share: a title, the picture, and a column that explains it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.lines import Line2D

from minsum._plots.canvas import ALARM, FAINT, INK, MUTED, counted
from minsum._plots.scales import Scale

WIDTH, HEIGHT = 10.0, 6.25  # inches, as are all lengths here
PICTURE = (0.3, 0.25, 6.7, 5.1)  # left, bottom, width, height
_COLUMN_LEFT, _COLUMN_WIDTH, _LINE = 7.35, 2.35, 0.21


class Page:
    """The column fills from the top down, in the order of the calls."""

    def __init__(self, figure: Any, title: str | None) -> None:
        self.figure, self._title = figure, title
        self._top = PICTURE[1] + PICTURE[3]

    def axes(self, left: float, bottom: float, width: float, height: float) -> Any:
        return self.figure.add_axes((left / WIDTH, bottom / HEIGHT, width / WIDTH, height / HEIGHT))

    def head(self, title: str, *facts: str) -> None:
        self._text(0.3, HEIGHT - 0.42, title if self._title is None else self._title, size=16, weight="bold")
        self._text(0.3, HEIGHT - 0.68, "  ·  ".join(filter(None, facts)), color=MUTED)

    def colour_bar(self, label: str, scale: Scale, colours: Any, unit: str = "") -> None:
        self._heading(label)
        bar = self.axes(_COLUMN_LEFT, self._top - 0.1, _COLUMN_WIDTH, 0.14)
        bar.imshow(np.linspace(0, 1, 256)[None], cmap=colours, aspect="auto", extent=(0, 1, 0, 1))
        bar.set_xticks(scale.levels(scale.ticks), [text + unit for text in scale.tick_labels()], size=8)
        bar.set(yticks=[], frame_on=False)
        self._top -= 0.48
        if scale.remark:
            self._text(_COLUMN_LEFT, self._top, scale.remark, size=8, color=MUTED)
            self._top -= 0.1
        self._top -= 0.1

    def key(self, label: str, **style: Any) -> None:
        """A line of the legend, with a marker or a stroke in this style."""
        self._top -= _LINE
        across = [_COLUMN_LEFT + 0.11] if "marker" in style else [_COLUMN_LEFT, _COLUMN_LEFT + 0.22]
        sample = Line2D(np.divide(across, WIDTH), [(self._top + 0.045) / HEIGHT] * len(across), **style)
        sample.set_solid_capstyle("butt")
        self.figure.add_artist(sample)
        self._text(_COLUMN_LEFT + 0.32, self._top, label, size=9)

    def ranking(self, heading: str, rows: Sequence[tuple[str, str]], badges: bool, tied: int) -> None:
        """Rows of a name and a value, numbered by badges if the picture has those. tied more equal the last row."""
        if not rows:
            return
        self._top -= 0.27
        self._heading(heading)
        for rank, (label, value) in enumerate(rows, 1):
            self._top -= 0.07
            self._text(_COLUMN_LEFT + 0.11, self._top, str(rank), ha="center", **(BADGE if badges else _PLAIN))
            size = 9 * min(1, 26 / (len(label) + len(value)))
            self._text(_COLUMN_LEFT + 0.32, self._top, label, size=size)
            self._text(_COLUMN_LEFT + _COLUMN_WIDTH, self._top, value, size=size, ha="right")
            self._top -= _LINE - 0.05
        if tied:
            self._text(
                _COLUMN_LEFT + 0.32, self._top - 0.04, f"and {tied:,} more at {rows[-1][1]}", size=8, color=MUTED
            )

    def convergence(self, diagnostics: Any) -> None:
        """A warning if the answer is not converged, and an inset if it took iterations."""
        if not diagnostics.converged:
            warning = f"NOT converged ({diagnostics.status.replace('_', ' ')})"
            self._text(WIDTH - 0.3, HEIGHT - 0.68, warning, color=ALARM, weight="bold", ha="right")
        iterations, residuals = np.array(diagnostics.history_iterations), np.array(diagnostics.residual_history)
        shown = np.isfinite(residuals) & (residuals > 0)
        if diagnostics.exact or not diagnostics.iterations or shown.sum() < 2:
            return
        inset = self.axes(_COLUMN_LEFT + 0.45, 0.42, _COLUMN_WIDTH - 0.45, 0.65)
        inset.semilogy(iterations[shown], residuals[shown], color=INK if diagnostics.converged else ALARM, linewidth=1)
        inset.xaxis.get_major_locator().set_params(integer=True, nbins=4)
        inset.yaxis.get_major_locator().set_params(numticks=3)
        inset.tick_params(labelsize=7, length=2, color=FAINT)
        inset.minorticks_off()
        self._text(_COLUMN_LEFT, 1.17, f"Residual over {counted(diagnostics.iterations, 'iteration')}", size=8)

    def _heading(self, text: str) -> None:
        self._top -= 0.12
        self._text(_COLUMN_LEFT, self._top, text, weight="bold")
        self._top -= 0.15

    def _text(self, left: float, baseline: float, text: str, **style: Any) -> None:
        self.figure.text(left / WIDTH, baseline / HEIGHT, text, parse_math=False, **style)


_PLAIN: dict[str, Any] = {"size": 9, "color": MUTED}
BADGE: dict[str, Any] = {
    "size": 7.5,
    "weight": "bold",
    "color": "white",
    "bbox": {"boxstyle": "circle,pad=0.22", "facecolor": INK, "edgecolor": "white", "linewidth": 0.7},
}
