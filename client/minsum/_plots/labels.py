"""Text in a drawing, each piece at the nearest spot where it covers no other."""

from typing import Any

import numpy as np
from matplotlib.patheffects import withStroke

from minsum._plots.canvas import INK
from minsum._plots.drawing import Drawing
from minsum._plots.page import BADGE
from minsum._types import Floats

_ANGLES = np.radians([90, 270, 0, 180, 45, 135, 315, 225, 68, 112, 292, 248, 22, 158, 338, 202])
_DIRECTIONS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
_HALO = [withStroke(linewidth=2, foreground="white")]
_BACKING = {"boxstyle": "round,pad=0.15", "facecolor": "white", "alpha": 0.92, "linewidth": 0}


class Labels:
    """Boxes are measured in points from the drawing's lower left corner."""

    def __init__(self, drawing: Drawing) -> None:
        self._drawing = drawing
        self._centres, self._halves = np.empty((0, 2)), np.empty((0, 2))

    def keep_clear(self, positions: Floats, diameter: float) -> None:
        self._take(self._in_points(positions), np.full((len(positions), 2), diameter / 2))

    def text(self, position: Floats, text: str, gap: float, size: float = 9, **style: Any) -> None:
        """Beside position, or on it if gap is 0."""
        lines = text.split("\n")
        half = np.array([0.31 * size * max(map(len, lines)) + 1, 0.6 * size * len(lines)])
        self._place(position, text, half, gap, {"size": size, "bbox": _BACKING, **style})

    def badge(self, position: Floats, rank: int, gap: float) -> None:
        self._place(position, str(rank), np.array([7.0, 7.0]), gap, BADGE, always_led=True)

    def _place(
        self, position: Floats, text: str, half: Floats, gap: float, style: dict[str, Any], always_led: bool = False
    ) -> None:
        anchor = self._in_points(position)
        rings = [_DIRECTIONS * (half + gap + further) for further in (1, 9, 18, 30, 45)]
        offsets = np.concatenate([np.zeros((int(gap == 0), 2)), *rings])
        centres = anchor + offsets
        overlap = (half + self._halves - abs(centres[:, None] - self._centres)).clip(0).prod(axis=2).sum(axis=1)
        outside = ((half - centres).clip(0) + (centres + half - self._drawing.size).clip(0)).sum(axis=1)
        best = int(np.argmin(overlap + 20 * outside + 0.3 * np.arange(len(offsets))))
        self._take(centres[best][None], half[None])
        if always_led or best > len(_DIRECTIONS):
            line = np.array([position, position + offsets[best] / self._drawing.points])
            self._drawing.axes.plot(*line.T, color=INK, linewidth=0.7, path_effects=_HALO, zorder=4.5)
        placed = {"textcoords": "offset points", "ha": "center", "va": "center", "annotation_clip": False}
        self._drawing.axes.annotate(text, position, offsets[best], parse_math=False, zorder=7, **placed, **style)

    def _in_points(self, positions: Floats) -> Floats:
        return np.asarray((positions - self._drawing.corner) * self._drawing.points)

    def _take(self, centres: Floats, halves: Floats) -> None:
        self._centres, self._halves = np.concatenate([self._centres, centres]), np.concatenate([self._halves, halves])
