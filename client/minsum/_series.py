"""pandas Series as arguments. Their order may not be the graph's, so their index is never passed over in silence."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from minsum.errors import InvalidInputError


def index_of(given: Any) -> Any:
    """None unless it is a pandas Series or data frame."""
    return given.index if hasattr(given, "iloc") else None


def is_by_pair(given: Any) -> bool:
    index = index_of(given)
    if index is None:
        return False
    if index.dtype != object or not len(index):
        return bool(index.nlevels == 2)
    return all(isinstance(label, tuple) and len(label) == 2 for label in index)


def edge_order_notes(given: Any, what: str) -> list[str]:
    """For values that are about to be taken in edge order. Row numbers that ascend are those of the uploaded table."""
    index = index_of(given)
    if index is None:
        return []
    are_numbers = index.dtype.kind in "iu"
    if are_numbers and index.is_monotonic_increasing:
        return []
    if are_numbers and np.array_equal(np.sort(index), np.arange(len(index))):
        # The table may have been sorted after its upload or before it, and the two need different readings.
        raise InvalidInputError(
            f"The index of the {what} has the numbers of the edges in another order. Give {what}.sort_index() to go "
            f"by that index, or {what}.to_numpy() if they are in the order in which the edges were uploaded."
        )
    return [
        f"The {what} were read in the order in which the edges were uploaded, and their index was not used. "
        "A Series that is indexed by pairs of nodes goes by edge."
    ]


def check_aligned(columns: Mapping[str, Any]) -> None:
    """Columns are matched by position, which is wrong if they are Series with the same labels in different orders."""
    indexed = [(name, index) for name, column in columns.items() if (index := index_of(column)) is not None]
    for name, index in indexed[1:]:
        first_name, first = indexed[0]
        if not index.equals(first) and set(index) == set(first):
            raise InvalidInputError(
                f"The {first_name} and the {name} have the same index in different orders. Take both from one data "
                "frame, or give to_numpy() of each to match them by position."
            )
