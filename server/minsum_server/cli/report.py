"""What a command found, and how it is written."""

import argparse
import csv
import json
import math
import os
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from minsum import Raster
from minsum_server.cli import maps
from minsum_server.errors import InputError

Columns = dict[str, np.typing.NDArray[Any]]

_FORMULA = re.compile(r"[=+\-@\t\r]")
_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")
_ROWS_AT_ONCE = 100_000


@dataclass
class Report:
    columns: Columns
    diagnostics: dict[str, Any]
    summary: list[str]
    notes: list[str]
    plot: Callable[..., Any]  # as a result's plot()
    exit_status: int = 0
    raster: Raster | None = None  # where the nodes lie, for a map


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("output", "By default CSV on standard output, and the summary on standard error.")
    group.add_argument(
        "-o", "--output", metavar="F", type=Path, help="write a .csv or .parquet file, or an .asc or .tif map"
    )
    group.add_argument("--plot", metavar="F", type=Path, help="draw a .png, .svg or .pdf picture")
    group.add_argument("--coordinates", metavar="F", type=Path, help="where to draw the nodes: rows of node, x and y")
    group.add_argument("--edge-ids", action="store_true", help="add the column edge, with each edge's own id")
    group.add_argument("--json", action="store_true", help="print one object with rows and diagnostics")


def check_destinations(args: argparse.Namespace) -> None:
    """Refuse before the work, rather than lose it afterwards."""
    if args.coordinates and not args.plot:
        raise InputError("--coordinates goes with --plot.")
    inputs = [value for name, value in vars(args).items() if isinstance(value, Path) and name not in ("output", "plot")]
    inputs = [
        path for path in (Path(args.graph), *inputs) if os.path.exists(path) and path != vars(args).get("initial")
    ]
    for path, suffixes in ((args.output, (".csv", ".parquet", *maps.SUFFIXES)), (args.plot, (".png", ".svg", ".pdf"))):
        if path is None:
            continue
        if path.suffix.lower() not in suffixes:
            raise InputError(f"Cannot write {path}: its name must end in {' or '.join(suffixes)}.")
        if path.is_dir() or not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
            raise InputError(f"Cannot write {path}: it must be a file in a folder that exists and is writable.")
        if path.exists() and any(path.samefile(other) for other in inputs):
            raise InputError(f"Cannot write {path}: it is one of the inputs.")


def write(report: Report, args: argparse.Namespace) -> None:
    for line in report.summary:
        print(line, file=sys.stderr)
    print_notes(report.notes)
    if maps.is_map(args.output):
        _write_map(report, args)
    elif args.output:
        with _replacing(args.output) as path:
            if path.suffix.lower() == ".parquet":
                _write_parquet(report.columns, path)
            else:
                with path.open("w", encoding="utf-8", newline="") as file:
                    write_csv(report.columns, file)
    if args.plot:
        with _replacing(args.plot) as path:
            report.plot(path)
    if args.json:
        rows = zip(*(column.tolist() for column in report.columns.values()), strict=True)
        objects = [dict(zip(report.columns, row, strict=True)) for row in rows]
        print_json({"rows": objects, "diagnostics": report.diagnostics})
    elif not args.output:
        write_csv(report.columns, sys.stdout)


def _write_map(report: Report, args: argparse.Namespace) -> None:
    """Of the first column after the nodes."""
    assert report.raster
    (_, nodes), (name, values), *_ = report.columns.items()
    raster = replace(report.raster, crs=report.raster.crs or maps.projection_beside(Path(args.graph)))
    with _replacing(args.output) as path:
        maps.write_map(path, raster, raster.to_array(nodes, values), name)
    if raster.crs and args.output.suffix.lower() == ".asc":
        with _replacing(args.output.with_suffix(".prj")) as path:
            path.write_text(raster.crs, "utf-8")


def print_notes(notes: list[str]) -> None:
    for note in notes:
        print(f"note: {note}", file=sys.stderr)


def print_json(value: Any) -> None:
    try:
        print(json.dumps(value, allow_nan=False))
    except ValueError:
        print(json.dumps(_spell_infinities(value)))


def _spell_infinities(value: Any) -> Any:
    """JSON has no infinity; use the strings of protobuf's JSON form."""
    if isinstance(value, dict):
        return {key: _spell_infinities(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_spell_infinities(item) for item in value]
    return json.dumps(value) if isinstance(value, float) and not math.isfinite(value) else value


def write_csv(columns: Columns, file: TextIO) -> None:
    """Numbers get the fewest digits that read back exactly."""
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(columns)
    rows = len(next(iter(columns.values())))
    numeric = all(column.dtype != object for column in columns.values())
    for first in range(0, rows, _ROWS_AT_ONCE):
        part = {name: column[first : first + _ROWS_AT_ONCE] for name, column in columns.items()}
        if numeric and rows > _ROWS_AT_ONCE:
            file.write(_arrow_csv(part))
            continue
        cells = [[*map(_as_text, column)] if column.dtype == object else column.tolist() for column in part.values()]
        # The csv module would leave a carriage return unquoted, since it is not our line end.
        careful = not numeric and any("\r" in cell for column in cells for cell in column if isinstance(cell, str))
        quoting: Any = csv.QUOTE_NONNUMERIC if careful else csv.QUOTE_MINIMAL
        csv.writer(file, lineterminator="\n", quoting=quoting).writerows(zip(*cells, strict=True))


def _as_text(cell: str) -> str:
    """A leading apostrophe keeps spreadsheets from running an id as a formula."""
    return f"'{cell}" if _FORMULA.match(cell) and not _NUMBER.fullmatch(cell) else cell


def _arrow_csv(columns: Columns) -> str:
    """Several times quicker than the csv module, which repays Arrow's import on long tables."""
    import pyarrow as pa
    import pyarrow.csv

    sink = pa.BufferOutputStream()
    pyarrow.csv.write_csv(pa.table(columns), sink, pyarrow.csv.WriteOptions(include_header=False))
    return str(sink.getvalue(), "ascii")


def _write_parquet(columns: Columns, path: Path) -> None:
    import pyarrow as pa
    import pyarrow.parquet

    with path.open("wb") as file:
        pyarrow.parquet.write_table(pa.table(columns), file)


@contextmanager
def _replacing(path: Path) -> Iterator[Path]:
    """A file to write that takes path's place only once it is whole."""
    target = path.resolve()
    partial = target.with_name(f".minsum-{os.getpid()}{path.suffix}")
    try:
        yield partial
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)
