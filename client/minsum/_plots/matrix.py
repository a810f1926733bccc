"""The resistances of pairs as a matrix."""

from typing import Any

import numpy as np

from minsum._plots import scales
from minsum._plots.canvas import INK, counted, name, number
from minsum._plots.layout import Indices
from minsum._plots.page import PICTURE, Page
from minsum._types import Ids

_MOST_VALUES, _MOST_NAMES = 12, 40  # along one side
_MOST_CELLS = 600
_APART = "#8a94a3"


def draw_matrix(page: Page, result: Any) -> None:
    values = result.resistances
    nodes, places = _by_appearance(np.column_stack([result.sources, result.targets]).ravel())
    if len(nodes) <= _MOST_VALUES or len(values) >= len(nodes) * (len(nodes) - 1) // 4:
        row_ids = column_ids = nodes
        rows, columns, values = places, places.reshape(-1, 2)[:, ::-1].ravel(), np.repeat(values, 2)
    else:  # few of all pairs were asked for, so a symmetric matrix would be nearly empty
        (row_ids, rows), (column_ids, columns) = _by_appearance(result.sources), _by_appearance(result.targets)

    # Where cells would be too small to see, neighbouring ones share a cell, which shows the largest of them.
    most = int(np.clip(3 * np.sqrt(len(values)), 100, _MOST_CELLS))
    shape = [max(1, min(len(ids), most)) for ids in (row_ids, column_ids)]
    cells = np.full(shape, np.nan)
    np.fmax.at(cells, (rows * shape[0] // max(len(row_ids), 1), columns * shape[1] // max(len(column_ids), 1)), values)
    is_pooled = max(len(row_ids), len(column_ids)) > most

    scale = scales.for_magnitudes(values, from_zero=False)
    levels = scale.levels(cells)
    left, bottom, width, height = PICTURE
    axes = page.axes(left + 1.2, bottom + 0.75, width - 1.4, height - 0.75)
    colours = scales.ON_PAPER.with_extremes(over=_APART)
    shown = {"interpolation": "nearest", "aspect": "equal" if shape[0] == shape[1] else "auto"}
    axes.imshow(np.where(np.isinf(cells), 2, levels), cmap=colours, vmin=0, vmax=1, **shown)
    axes.set_frame_on(False)
    axes.tick_params(length=0, labelcolor=INK)
    for axis, ids, count in ((axes.yaxis, row_ids, shape[0]), (axes.xaxis, column_ids, shape[1])):
        ticks = np.arange(0, min(count, len(ids)), -(-count // _MOST_NAMES))
        names = [name(node, 16) for node in ids[-(-ticks * len(ids) // count)]]
        slanted = axis is axes.xaxis and sum(len(text) + 1 for text in names) > 50
        slant = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if slanted else {}
        axis.set_ticks(ticks, names, parse_math=False, size=9 if len(ticks) <= 20 else 7, **slant)
    if max(shape) <= _MOST_VALUES:
        for row, column in np.argwhere(~np.isnan(cells)):
            ink = {"color": "white" if levels[row, column] > 0.55 else INK, "size": 11 - max(shape) / 3}
            axes.text(column, row, number(cells[row, column]), ha="center", va="center", **ink)

    page.colour_bar("Effective resistance", scale, scales.ON_PAPER)
    if np.isinf(values).any():
        page.key("not connected", marker="s", color=_APART, markersize=9)
    pooling = "each cell shows the largest of several" * is_pooled
    page.head("Effective resistances", counted(len(result.resistances), "pair"), pooling)


def _by_appearance(ids: Ids) -> tuple[Ids, Indices]:
    """The distinct ids, and the place of each given one among them."""
    distinct = {node: place for place, node in enumerate(dict.fromkeys(ids.tolist()))}
    places = np.fromiter(map(distinct.__getitem__, ids.tolist()), np.int64, len(ids))
    return np.fromiter(distinct, object, len(distinct)), places
