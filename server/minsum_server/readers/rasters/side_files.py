"""The files in which GDAL keeps facts about a raster, beside it. They come as bytes: GDAL never looks for them."""

import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from minsum_server.errors import InputError, LimitError
from minsum_server.readers.rules import unused
from minsum_server.readers.source import SentFile, Source
from minsum_server.readers.xml_events import walk

# The client has the same rule for what it sends.
_ENDINGS = (".aux.xml", ".msk", ".aux")
_WORLD_FILES = (".tfw", ".tifw", ".wld")
_LARGEST = 1 << 19  # bytes

# The other elements of an .aux.xml that could change the answer. Most such files hold only statistics.
_NOT_APPLIED = {"Scale": "the scale", "Offset": "the offset", "GeoTransform": "the position"}


class SideFacts(NamedTuple):
    nodata: list[float]
    masks: list[SentFile]


def find_side_files(path: Path, within: Path | None = None) -> list[SentFile]:
    """Those beside a file, which may be a raster. One that leads out of the folder within is named but not read."""

    def is_allowed(place: Path) -> bool:
        return within is None or place.resolve().is_relative_to(within.resolve())

    found = []
    for side in _candidates(path) if is_allowed(path.parent) else ():
        data = b""
        with suppress(OSError, RuntimeError):  # unreadable, or a loop of links
            if is_allowed(side) and side.is_file() and side.stat().st_size <= _LARGEST:
                data = side.read_bytes()
        if os.path.lexists(side):
            found.append(SentFile(side.name, data))
    return found


def _candidates(path: Path) -> Iterator[Path]:
    yield from (Path(f"{path}{ending}") for ending in _ENDINGS)
    if path.suffix.lower() in (".tif", ".tiff"):
        yield from map(path.with_suffix, _WORLD_FILES)


def read_side_files(source: Source, band: int, is_placed: bool) -> SideFacts:
    """is_placed says that the raster has a position of its own, which comes before that of a world file."""
    facts = SideFacts([], [])
    for side in source.side_files:
        if side.name.endswith(_WORLD_FILES):
            if not is_placed:
                unused.side_file(source, side.name, "the position")
        elif side.name.endswith(".msk") and side.data:
            facts.masks.append(side)
        else:
            try:
                facts.nodata.extend(_read_auxiliary(source, side, band))
            except LimitError:
                raise
            except (InputError, ValueError):
                unused.side_file(source, side.name, "whatever is")
    return facts


def _read_auxiliary(source: Source, side: SentFile, band: int) -> list[float]:
    """The band's NODATA in an .aux.xml."""
    nodata: list[float] = []
    others: list[str] = []
    open_band = None

    def on_start(path: list[str], attributes: dict[str, str], line: int) -> None:
        nonlocal open_band
        if len(path) == 2:
            open_band = attributes.get("band")

    def on_end(path: list[str], attributes: dict[str, str], text: str) -> None:
        if open_band not in (None, str(band)):
            return
        if path[1:] == ["PAMRasterBand", "NoDataValue"]:
            nodata.append(float(text))
        elif path[-1] in _NOT_APPLIED:
            others.append(_NOT_APPLIED[path[-1]])
        elif attributes.get("key") == "NODATA_VALUES":
            others.append("NODATA_VALUES")

    walk(replace(source, name=side.name, data=side.data), "PAMDataset", on_start, on_end)
    if others:
        unused.side_file(source, side.name, " and ".join(dict.fromkeys(others)))
    return nodata
