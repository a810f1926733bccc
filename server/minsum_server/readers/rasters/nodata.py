"""Which of a raster's cells have no data."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from minsum_server.compute.arrays import Flags, Floats
from minsum_server.graph.duplicates import count
from minsum_server.readers.rules import unused
from minsum_server.readers.source import Source

USUAL_NODATA = -9999.0

_HUGE = 1e30  # marks beyond this are rounded in many ways: the largest float32 is written as 3.4e38 or 3.40282e38
_HUGE_ROUNDING = 1e-3


def blank_missing(source: Source, cells: Floats, dtype: Any, declared: Sequence[float], is_graph: bool) -> None:
    """Turn the cells without data to NaN. They are as stored in dtype, and declared has the file's marks for them."""
    marks = list(declared)
    option = source.options.nodata
    # The graph's mark may be a true value in another layer, as 0 is among grounds.
    if option is not None and (is_graph or option == USUAL_NODATA or unused.is_fill_value(option, dtype)):
        marks.append(option)
    for mark in marks:
        cells[_holding(cells, mark, dtype)] = np.nan
    if np.isnan(declared).all() and (usual := cells == USUAL_NODATA).any():
        cells[usual] = np.nan
        source.notes.append(f"Took -9999 for NODATA in {count(usual, 'cell')} of {source.name}, which does not say so.")
    unused.fill_values(source, cells, dtype)


def _holding(cells: Floats, mark: float, dtype: Any) -> Flags:
    if _HUGE < abs(mark) < np.inf:
        low, high = sorted([mark * (1 - _HUGE_ROUNDING), mark * (1 + _HUGE_ROUNDING)])
        return (cells >= low) & (cells <= high)
    holding: Flags = cells == (float(np.float32(mark)) if dtype == np.float32 else mark)
    return holding
