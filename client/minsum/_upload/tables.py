"""The tables of pandas, Polars, Arrow and NumPy. None of those libraries needs another to be installed."""

from itertools import chain
from typing import Any

import numpy as np

from minsum._upload.columns import Column, as_column
from minsum._upload.messages import Upload, send_table
from minsum.errors import InvalidInputError
from minsum.v1 import minsum_pb2 as pb


def columns_of(table: Any) -> list[Column] | None:
    """None if this is no table. The class is asked, since a data frame has an attribute for each of its columns."""
    kind = type(table)
    if hasattr(kind, "iloc") and hasattr(kind, "columns"):
        return _pandas_columns(table)
    if hasattr(kind, "get_columns"):  # Polars
        return [_with_nulls(series.name, series, series.is_null().to_numpy()) for series in table.get_columns()]
    if hasattr(kind, "column_names"):  # Arrow
        named = zip(table.column_names, table.columns, strict=True)
        return [_with_nulls(name, array, np.asarray(array.is_null())) for name, array in named]
    if isinstance(table, np.ndarray) and table.dtype.names:
        return [_numpy_column(name, table[name]) for name in table.dtype.names]
    return None


def from_table(header: pb.UploadHeader, columns: list[Column]) -> Upload:
    if not columns or not len(columns[0].values):
        raise InvalidInputError("The table has no edges.")
    header.size = len(columns[0].values)
    return Upload(chain([pb.UploadGraphRequest(header=header)], send_table(columns)))


def _pandas_columns(frame: Any) -> list[Column]:
    """The levels of an index are columns too: they hold the ends in OSMnx's tables, and after a groupby.

    Unnamed levels come last, so that they shift no column's position. They get the names that reset_index gives.
    """
    index = frame.index
    if index.nlevels == 1 and index.name is None and len(index) and all(_is_pair(label) for label in index):
        index = index.map(tuple)  # which makes levels of the tuples' parts
    levels = [(name, index.get_level_values(level)) for level, name in enumerate(index.names)]
    named = [(name, values) for name, values in levels if name is not None and name not in frame.columns]
    unnamed = [(f"level_{level}", values) for level, (name, values) in enumerate(levels) if name is None]
    columns = []
    for name, series in chain(named, frame.items(), unnamed if len(levels) > 1 else ()):
        # pandas' own types would turn large integers into floats where one is missing.
        values = series.to_numpy() if isinstance(series.dtype, np.dtype) else series.to_numpy(dtype=object)
        columns.append(as_column(name, values, series.isna()))
    return columns


def _is_pair(label: Any) -> bool:
    """Of nodes, perhaps with a multigraph's key."""
    return isinstance(label, tuple) and len(label) in (2, 3)


def _with_nulls(name: str, array: Any, missing: np.typing.NDArray[np.bool_]) -> Column:
    """A column of Polars or Arrow. Both would turn large integers into floats where one is missing."""
    if not missing.any():
        return as_column(name, np.asarray(array))
    return as_column(name, array.to_pylist() if hasattr(array, "to_pylist") else array.to_list())


def _numpy_column(name: str, array: np.typing.NDArray[Any]) -> Column:
    return as_column(name, np.asarray(array), np.ma.getmaskarray(array))
