"""The file format of stored graphs, which docs/storage.md specifies."""

import json
import mmap
import os
import struct
import zlib
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from minsum_server.errors import DamagedError
from minsum_server.graph import edit_log
from minsum_server.graph.adjacency import Adjacency
from minsum_server.graph.edits import Edit, apply_edit, composed
from minsum_server.graph.graph import Columns, Graph, Section, Stored, Weights
from minsum_server.graph.ids import NodeIds, text_arrays, text_from_arrays
from minsum_server.graph.spool import map_file, mapping_of

FORMAT = 3  # format 2 has no log of edits, and format 1 no sections either. Both lack some fields of Summary.
_MAGIC = b"MINSUMGR"
_PREAMBLE = struct.Struct("<8sIII")  # magic, format, header length, header checksum
_COMMIT = struct.Struct("<QI")  # follows it from format 3 on: the length of the log, and the checksum of that number
_LOG_SHARE = 1 / 8  # of the arrays' size: a longer log is not worth replaying, so the file is written anew
_SHORT_LOG = 1 << 15  # bytes, which any log may have
_ALIGNMENT = 64
_LONGEST_COLUMN_NAME = 200


@dataclass(frozen=True)
class Summary:
    """What the catalog knows of a graph without opening its arrays."""

    name: str
    version: str
    node_count: int
    edge_count: int
    component_count: int
    largest_component: int
    min_degree: int
    max_degree: int
    mean_degree: float
    bytes: int
    text_ids: bool
    weights: str
    notes: list[str]
    source_column: str = ""
    target_column: str = ""
    weight_column: str = ""
    literal_ids: bool = False
    has_circuit: bool = False
    has_limits: bool = False
    raster: dict[str, Any] | None = None
    has_edge_ids: bool = False
    edge_id_column: str = ""
    allows_negative: bool = False


class _Layout(NamedTuple):
    """Where the parts of one file lie."""

    format: int
    header: dict[str, Any]
    data_start: int
    log_bytes: int

    @property
    def log_start(self) -> int:
        return int(self.data_start + self.header["data_bytes"])


def summarise(graph: Graph, name: str, version: str) -> Summary:
    largest_component = int(np.bincount(graph.component).max(initial=0))  # first, so that one large array is alive
    degrees = graph.adjacency.degrees if graph.node_count else np.zeros(1, np.int64)
    return Summary(
        name=name,
        version=version,
        node_count=graph.node_count,
        edge_count=graph.edge_count,
        component_count=graph.component_count,
        largest_component=largest_component,
        min_degree=int(degrees.min()),
        max_degree=int(degrees.max()),
        mean_degree=float(degrees.mean()),
        bytes=graph.nbytes,
        text_ids=graph.ids.is_text,
        weights=graph.weights.value,
        notes=list(graph.notes),
        source_column=graph.columns.source[:_LONGEST_COLUMN_NAME],
        target_column=graph.columns.target[:_LONGEST_COLUMN_NAME],
        weight_column=graph.columns.weight[:_LONGEST_COLUMN_NAME],
        literal_ids=graph.literal_ids,
        has_circuit="circuit" in graph.sections,
        has_limits="limits" in graph.sections,
        raster=graph.sections["raster"].facts if "raster" in graph.sections else None,
        has_edge_ids="edge_ids" in graph.sections,
        edge_id_column=graph.columns.edge_id[:_LONGEST_COLUMN_NAME],
        allows_negative=graph.allows_negative,
    )


def write_graph(file: BinaryIO, graph: Graph, summary: Summary) -> None:
    arrays = {
        **_id_arrays(graph.ids),
        "source": graph.source,
        "target": graph.target,
        "conductance": graph.conductance,
        "component": graph.component,
        **{f"adjacency_{name}": array for name, array in graph.adjacency._asdict().items()},
    }
    placed: list[np.typing.NDArray[Any]] = []
    layout = _lay_out(arrays, placed)
    sections = {
        name: {"facts": section.facts, "arrays": _lay_out(section.arrays, placed)}
        for name, section in graph.sections.items()
    }
    contents = {"graph": asdict(summary), "arrays": layout, "sections": sections, "data_bytes": _extent(placed)}
    header = json.dumps(contents).encode()
    before = _PREAMBLE.size + _COMMIT.size
    header = header.ljust(_padded(before + len(header)) - before)
    file.write(_PREAMBLE.pack(_MAGIC, FORMAT, len(header), zlib.crc32(header)) + _commit(0) + header)
    for array in placed:
        file.write(array.data)
        file.write(bytes(-array.nbytes % _ALIGNMENT))


def _lay_out(arrays: dict[str, Any], placed: list[np.typing.NDArray[Any]]) -> dict[str, Any]:
    """Place arrays after those that are placed already; return the header's entries for them."""
    layout = {}
    for name, given in arrays.items():
        array, offset = np.ascontiguousarray(given, given.dtype.newbyteorder("<")), _extent(placed)
        checksum = zlib.crc32(array.data)
        layout[name] = {"dtype": array.dtype.str, "length": array.size, "offset": offset, "crc32": checksum}
        placed.append(array)
    return layout


def _extent(arrays: list[np.typing.NDArray[Any]]) -> int:
    return sum(_padded(array.nbytes) for array in arrays)


def append_edit(path: Path, log_bytes: int, edit: Edit, before: Summary, after: Summary, insist: bool) -> int | None:
    """Add an edit to a file's log durably, and return the log's new length. None asks for the whole file instead.

    log_bytes is the length that the caller knows. Whatever a failed edit has left beyond it is dropped. An edit counts
    from the moment that the length in the preamble includes it, which is written only once the record is safe.
    """
    changed = {name: value for name, value in vars(after).items() if value != getattr(before, name)}
    with path.open("r+b", buffering=0) as file:
        layout = _read_layout(file, path)
        room = max(_SHORT_LOG, _LOG_SHARE * layout.header["data_bytes"]) - log_bytes
        if layout.format < FORMAT or (sum(column.nbytes for column in edit) > room and not insist):
            return None
        if layout.log_bytes < log_bytes:
            raise DamagedError(f"The stored file {path.name} was changed behind the server. Restart it.")
        if layout.log_bytes > log_bytes:
            _write_durably(file, _PREAMBLE.size, _commit(log_bytes))
        record = edit_log.encode(edit, changed)
        try:
            _write_durably(file, layout.log_start + log_bytes, record)
        except OSError:
            file.truncate(layout.log_start + log_bytes)  # which gives a full disk its room back
            raise
        _write_durably(file, _PREAMBLE.size, _commit(log_bytes + len(record)))
    return log_bytes + len(record)


def _commit(log_bytes: int) -> bytes:
    return _COMMIT.pack(log_bytes, zlib.crc32(log_bytes.to_bytes(8, "little")))


def _write_durably(file: BinaryIO, offset: int, data: bytes) -> None:
    file.seek(offset)
    rest = memoryview(data)
    while rest:
        rest = rest[file.write(rest) :]
    os.fsync(file.fileno())


def read_log_bytes(path: Path) -> int:
    with path.open("rb") as file:
        return _read_layout(file, path).log_bytes


def read_summary(path: Path) -> Summary:
    with path.open("rb") as file:
        layout = _read_layout(file, path)
        return _summary(layout, _read_log(file, layout, path))


def open_graph(path: Path, verify: bool = True) -> Graph:
    return open_with_summary(path, verify)[0]


def open_with_summary(path: Path, verify: bool = True) -> tuple[Graph, Summary]:
    """Map a stored graph, and apply the edits in its log. Verifying reads all of it once."""
    with path.open("rb") as file:
        layout = _read_layout(file, path)
        records = _read_log(file, layout, path)
        graph = _map_graph(map_file(file), layout, path, verify)
    summary = _summary(layout, records)
    if records:
        graph = apply_edit(graph, composed(record.edit() for record in records)).graph
    columns = Columns(summary.source_column, summary.target_column, summary.weight_column, summary.edge_id_column)
    return replace(graph, weights=Weights(summary.weights), notes=tuple(summary.notes), columns=columns), summary


def _read_log(file: BinaryIO, layout: _Layout, path: Path) -> list[edit_log.Record]:
    file.seek(layout.log_start)
    try:
        return list(edit_log.decode(file.read(layout.log_bytes)))
    except ValueError:
        raise _damaged(path, "the checksum of one of its edits is wrong") from None


def _summary(layout: _Layout, records: list[edit_log.Record]) -> Summary:
    fields = dict(layout.header["graph"])
    for record in records:
        fields |= record.summary
    return Summary(**fields)


def _map_graph(memory: mmap.mmap, layout: _Layout, path: Path, verify: bool) -> Graph:
    """As it was before the edits in its log, and without the words that describe it."""
    header, start = layout.header, layout.data_start

    def mapped(entries: dict[str, Any]) -> dict[str, Any]:
        arrays = {}
        for name, entry in entries.items():
            arrays[name] = np.frombuffer(memory, entry["dtype"], entry["length"], start + entry["offset"])
            if verify and zlib.crc32(arrays[name].data) != entry["crc32"]:
                raise _damaged(path, f"the checksum of its array {name!r} is wrong")
        return arrays

    arrays, summary, sections = mapped(header["arrays"]), Summary(**header["graph"]), header.get("sections", {})
    return Graph(
        ids=NodeIds(text_from_arrays(arrays["id_offsets"], arrays["id_text"]) if summary.text_ids else arrays["ids"]),
        source=arrays["source"],
        target=arrays["target"],
        conductance=arrays["conductance"],
        adjacency=Adjacency(*(arrays[f"adjacency_{name}"] for name in Adjacency._fields)),
        component=arrays["component"],
        component_count=summary.component_count,
        stored=Stored(path, summary.version),
        literal_ids=summary.literal_ids,
        allows_negative=summary.allows_negative,
        sections={name: Section(entry["facts"], mapped(entry["arrays"])) for name, entry in sections.items()},
    )


def release_pages(graph: Graph) -> None:
    """Give back the memory of what has been read from a mapped graph, which stays usable."""
    if memory := mapping_of(graph.source):
        memory.madvise(mmap.MADV_DONTNEED)


def _read_layout(file: BinaryIO, path: Path) -> _Layout:
    size = os.fstat(file.fileno()).st_size
    magic, version, length, checksum = _PREAMBLE.unpack(file.read(_PREAMBLE.size).ljust(_PREAMBLE.size))
    if magic != _MAGIC or length > size:
        raise _damaged(path, "it does not begin as a stored graph does")
    if not 1 <= version <= FORMAT:
        raise DamagedError(f"The stored file {path.name} has format {version}; this release reads 1 to {FORMAT}.")
    log_bytes = 0
    if version >= 3:
        commit = file.read(_COMMIT.size).ljust(_COMMIT.size)
        log_bytes = _COMMIT.unpack(commit)[0]
        if commit != _commit(log_bytes):
            raise _damaged(path, "the checksum of its preamble is wrong")
        size = os.fstat(file.fileno()).st_size  # again, since an edit may have come meanwhile
    text = file.read(length)
    if zlib.crc32(text) != checksum or not text:
        raise _damaged(path, "the checksum of its header is wrong")
    layout = _Layout(version, json.loads(text), file.tell(), log_bytes)
    expected = layout.log_start + log_bytes
    if size < expected or (size > expected and version < 3):  # an edit that was cut short may follow the log
        raise _damaged(path, f"it has {size:,} bytes instead of {expected:,}")
    return layout


def _damaged(path: Path, cause: str) -> DamagedError:
    return DamagedError(f"The stored file {path.name} is damaged: {cause}. Restore it, or upload the graph again.")


def _padded(size: int) -> int:
    return size + -size % _ALIGNMENT


def _id_arrays(ids: NodeIds) -> dict[str, Any]:
    if not ids.is_text:
        return {"ids": ids.values}
    return dict(zip(("id_offsets", "id_text"), text_arrays(ids.values), strict=True))
