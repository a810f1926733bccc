"""A figure that is saved when it has been drawn."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

_STYLE: dict[Any, Any] = {
    "text.usetex": False,
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "grid.alpha": 0.25,
    "legend.frameon": False,
    "svg.fonttype": "none",  # text stays text, which the viewer can set in any script
    "svg.hashsalt": "minsum",  # with no date, the same picture is the same file
}


@contextmanager
def canvas(path: Path, width: float, height: float) -> Iterator[Any]:
    """Yield a Matplotlib figure of this size in inches, and write it in the format that path's suffix names."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    with rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure = Figure(figsize=(width, height), layout="constrained")
        yield figure
        kind = path.suffix[1:].lower()
        figure.savefig(path, format=kind, dpi=130, metadata={"Date": None} if kind == "svg" else None)
