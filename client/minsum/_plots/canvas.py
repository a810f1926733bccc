"""A figure in the project's style, which is saved when it has been drawn."""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from matplotlib import style
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from minsum._types import FilePath
from minsum.errors import InvalidInputError

INK, MUTED, FAINT, ALARM = "#1f2430", "#667085", "#d0d5dd", "#c4161c"

_STYLE: dict[Any, Any] = {
    "font.size": 10,
    "text.color": INK,
    "axes.edgecolor": MUTED,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "grid.alpha": 0.25,
    "legend.frameon": False,
    "svg.fonttype": "none",  # text stays text, which the viewer can set in any script
    "svg.hashsalt": "minsum",  # with no date, the same picture is the same file
}
_DOTS_PER_INCH = 150


@contextmanager
def canvas(path: FilePath | None, width: float, height: float, layout: Any = "none") -> Iterator[Any]:
    """Yield a figure of this size in inches. Without a path it belongs to pyplot, which can then show it."""
    kind = "" if path is None else Path(path).suffix[1:].lower()
    if path is not None and kind not in FigureCanvasAgg.get_supported_filetypes():
        raise InvalidInputError(f"Cannot write {os.fspath(path)}: end its name in .png, .svg or .pdf.")
    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        if path is None:
            from matplotlib import pyplot

            yield pyplot.figure(figsize=(width, height), layout=layout)
            return
        figure = Figure(figsize=(width, height), layout=layout)
        yield figure
        figure.savefig(path, format=kind, dpi=_DOTS_PER_INCH, metadata={"Date": None} if kind == "svg" else None)


def name(node: Any, length: int = 20) -> str:
    """A node's id on one short line. Draw it with parse_math=False, or a $ in it would start a formula."""
    text = "".join(letter if letter.isprintable() else " " for letter in str(node))
    return text if len(text) <= length else text[: length - 1] + "…"


def number(value: float, digits: int = 3) -> str:
    text = f"{value:,.0f}" if 10**digits - 0.5 <= abs(value) < 1e7 else f"{value + 0.0:.{digits}g}"
    return text.replace("inf", "∞").replace("e-0", "e-").replace("e+0", "e").replace("e+", "e").replace("-", "−")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
