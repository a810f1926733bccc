"""The file format of stored graphs, which docs/storage.md specifies."""

import json
import mmap
import os
import struct
import zlib
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from minsum_server.errors import DamagedError
from minsum_server.graph.adjacency import Adjacency
from minsum_server.graph.graph import Columns, Graph, Section, Stored, Weights
from minsum_server.graph.ids import NodeIds
from minsum_server.graph.spool import map_file, mapping_of

FORMAT = 2  # format 1 is the same, without sections and without the fields of Summary that have defaults
_MAGIC = b"MINSUMGR"
_PREAMBLE = struct.Struct("<8sIII")  # magic, format, header length, header checksum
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
    header = header.ljust(_padded(_PREAMBLE.size + len(header)) - _PREAMBLE.size)
    file.write(_PREAMBLE.pack(_MAGIC, FORMAT, len(header), zlib.crc32(header)) + header)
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


def read_summary(path: Path) -> Summary:
    with path.open("rb") as file:
        return Summary(**_read_header(file, path)["graph"])


def open_graph(path: Path, verify: bool = True) -> Graph:
    """Map a stored graph. Verifying reads all of it once."""
    with path.open("rb") as file:
        header = _read_header(file, path)
        start = file.tell()
        memory = map_file(file)

    def mapped(layout: dict[str, Any]) -> dict[str, Any]:
        arrays = {}
        for name, entry in layout.items():
            arrays[name] = np.frombuffer(memory, entry["dtype"], entry["length"], start + entry["offset"])
            if verify and zlib.crc32(arrays[name].data) != entry["crc32"]:
                raise _damaged(path, f"the checksum of its array {name!r} is wrong")
        return arrays

    arrays, summary, sections = mapped(header["arrays"]), Summary(**header["graph"]), header.get("sections", {})
    return Graph(
        ids=_text_ids(arrays["id_offsets"], arrays["id_text"]) if summary.text_ids else NodeIds(arrays["ids"]),
        source=arrays["source"],
        target=arrays["target"],
        conductance=arrays["conductance"],
        adjacency=Adjacency(*(arrays[f"adjacency_{name}"] for name in Adjacency._fields)),
        component=arrays["component"],
        component_count=summary.component_count,
        weights=Weights(summary.weights),
        notes=tuple(summary.notes),
        stored=Stored(path, summary.version),
        columns=Columns(summary.source_column, summary.target_column, summary.weight_column),
        literal_ids=summary.literal_ids,
        sections={name: Section(entry["facts"], mapped(entry["arrays"])) for name, entry in sections.items()},
    )


def release_pages(graph: Graph) -> None:
    """Give back the memory of what has been read from a mapped graph, which stays usable."""
    if memory := mapping_of(graph.source):
        memory.madvise(mmap.MADV_DONTNEED)


def _read_header(file: BinaryIO, path: Path) -> dict[str, Any]:
    size = os.fstat(file.fileno()).st_size
    magic, version, length, checksum = _PREAMBLE.unpack(file.read(_PREAMBLE.size).ljust(_PREAMBLE.size))
    if magic != _MAGIC or length > size:
        raise _damaged(path, "it does not begin as a stored graph does")
    if not 1 <= version <= FORMAT:
        raise DamagedError(f"The stored file {path.name} has format {version}; this release reads 1 to {FORMAT}.")
    text = file.read(length)
    if zlib.crc32(text) != checksum or not text:
        raise _damaged(path, "the checksum of its header is wrong")
    header: dict[str, Any] = json.loads(text)
    if size != (expected := file.tell() + header["data_bytes"]):
        raise _damaged(path, f"it has {size:,} bytes instead of {expected:,}")
    return header


def _damaged(path: Path, cause: str) -> DamagedError:
    return DamagedError(f"The stored file {path.name} is damaged: {cause}. Restore it, or upload the graph again.")


def _padded(size: int) -> int:
    return size + -size % _ALIGNMENT


def _id_arrays(ids: NodeIds) -> dict[str, Any]:
    if not ids.is_text:
        return {"ids": ids.values}
    _, offsets, text = ids.values.buffers()
    offsets = np.frombuffer(offsets, np.int64, len(ids) + 1, 8 * ids.values.offset)
    return {"id_offsets": offsets - offsets[0], "id_text": np.frombuffer(text, np.uint8)[offsets[0] : offsets[-1]]}


def _text_ids(offsets: Any, text: Any) -> NodeIds:
    import pyarrow as pa

    return NodeIds(pa.LargeStringArray.from_buffers(len(offsets) - 1, pa.py_buffer(offsets), pa.py_buffer(text)))
