"""ESRI ASCII rasters. GDAL would read a damaged number as 0, and could not name its line."""

import math
import re
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from minsum_server.costs import memory
from minsum_server.graph.raster import Grid
from minsum_server.readers.rasters.geotiff import apply_masks
from minsum_server.readers.rasters.layer import Layer, reserve_cells
from minsum_server.readers.rasters.nodata import USUAL_NODATA, blank_missing
from minsum_server.readers.rasters.side_files import read_side_files
from minsum_server.readers.rules.cells import read_numbers
from minsum_server.readers.source import Source
from minsum_server.readers.text import line_at, split_lines

_KEYS = ("ncols", "nrows", "xllcorner", "xllcenter", "yllcorner", "yllcenter", "cellsize", "dx", "dy", "nodata_value")
_NO_NUMBER = r"null|none|na|\*|-?nan(?:\(ind\))?|-?1\.#(?:qnan|ind)0*"  # as GRASS, R and the C libraries write it
_ENTRY = re.compile(rb"(?i)\s*+(?!(?:%b|inf)\s)([a-z_]++)[ \t]++(\S++)" % _NO_NUMBER.encode())


def read_ascii_grid(source: Source, is_graph: bool) -> Layer:
    header, start = _read_header(source)
    grid = _grid(source, header)
    expected = grid.rows * grid.columns
    # A value takes two bytes at least, so a false header cannot make this large.
    most_values = len(source.data) // 2 + 1 if expected > len(source.data) else expected
    source.need(memory.ASCII_GRID(len(source.data), most_values))
    first_line = line_at(source.data, start)
    words = pc.ascii_split_whitespace(split_lines(source.data, start))
    cells = words.flatten()
    filled = pc.not_equal(cells, "")
    counts = np.diff(np.append(0, np.cumsum(filled.to_numpy(zero_copy_only=False)))[words.offsets.to_numpy()])
    _check_counts(source, grid, counts, first_line)
    reserve_cells(source, grid.rows, grid.columns, memory.ASCII_CELL)
    ends = np.cumsum(counts)

    def locate(cell: int) -> str:
        return source.place(first_line + int(np.searchsorted(ends, cell, side="right")))

    cells = cells.filter(filled)
    if math.isnan(nodata := header.get("nodata_value", USUAL_NODATA)):
        cells = pc.replace_substring_regex(cells, f"(?i)^(?:{_NO_NUMBER})$", "nan")
    values = np.array(_numbers(source, cells, locate))
    beside = read_side_files(source, 1, is_placed=True)
    apply_masks(source, beside.masks, values.reshape(grid[:2]), 1)
    blank_missing(source, values, np.float64, [nodata, *beside.nodata], is_graph)
    return Layer(grid, values)


def _numbers(source: Source, cells: Any, locate: Any) -> Any:
    """No program groups thousands in a raster, so a comma is the decimal mark of a locale."""
    if source.options.decimal is None and b"," in source.data:
        cells = pc.replace_substring(cells, ",", ".")
    return read_numbers(replace(source, notes=[]), cells.cast(pa.large_string()), "cell", locate)


def _read_header(source: Source) -> tuple[dict[str, float], int]:
    """The entries, and where the cells begin."""
    header: dict[str, float] = {}
    position = 0
    while entry := _ENTRY.match(source.data, position):
        key, text, line = entry[1].decode().lower(), entry[2].decode(), line_at(source.data, entry.start(1))
        key = {"xllcentre": "xllcenter", "yllcentre": "yllcenter", "nodata": "nodata_value"}.get(key, key)
        if key not in _KEYS or key in header:
            raise source.error(
                f"the header's entry {key[:40]!r} is {'repeated' if key in header else 'unknown'}.", line
            )
        try:
            header[key] = math.nan if re.fullmatch(_NO_NUMBER, text.lower()) else float(text.replace(",", "."))
        except ValueError:
            raise source.error(f"{key} is {text[:40]!r}, which is not a number.", line) from None
        if key != "nodata_value" and not math.isfinite(header[key]):
            raise source.error(f"{key} is {text}; it must be finite.", line)
        position = entry.end()
    return header, position


def _grid(source: Source, header: dict[str, float]) -> Grid:
    def one_of(*keys: str) -> float:
        if len(given := [key for key in keys if key in header]) != 1:
            raise source.error(f"its header must have {' or '.join(keys)}{', but not both' if given else ''}.")
        return header[given[0]]

    rows, columns, width, height = one_of("nrows"), one_of("ncols"), one_of("cellsize", "dx"), one_of("cellsize", "dy")
    if min(rows, columns) < 1 or rows % 1 or columns % 1:
        raise source.error(f"its header says {rows:g} rows and {columns:g} columns; both must be positive and whole.")
    if min(width, height) <= 0:
        raise source.error(f"its cell size is {min(width, height):g}; it must be positive.")
    left = one_of("xllcorner", "xllcenter") - (width / 2 if "xllcenter" in header else 0)
    bottom = one_of("yllcorner", "yllcenter") - (height / 2 if "yllcenter" in header else 0)
    return Grid(int(rows), int(columns), (width, 0.0, left, 0.0, -height, bottom + rows * height))


def _check_counts(source: Source, grid: Grid, counts: Any, first_line: int) -> None:
    """counts has the number of cells on each line. The format lets a row go on over several lines."""
    lines = np.flatnonzero(counts)
    uneven = lines[counts[lines] != grid.columns]
    if len(lines) == grid.rows and len(uneven):
        found = counts[uneven[0]]
        raise source.error(f"the row has {found:,} cells, but ncols is {grid.columns:,}.", first_line + int(uneven[0]))
    if (total := int(counts.sum())) != grid.rows * grid.columns:
        raise source.error(
            f"its header says {grid.rows:,} rows of {grid.columns:,} cells, but it has {total:,} cells on "
            f"{len(lines):,} lines.{' Was it cut short?' if total < grid.rows * grid.columns else ''}"
        )
    if len(lines) == grid.columns != grid.rows and (counts[lines] == grid.rows).all():
        raise source.error(f"it has {grid.columns:,} lines of {grid.rows:,} cells. Are nrows and ncols swapped?")
