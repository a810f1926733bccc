"""A file's bytes, decompressed within limits, and the options and notes of one reading."""

import bz2
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from minsum_server.compute.arrays import Flags, Floats, Integers
from minsum_server.costs import memory
from minsum_server.errors import InputError, LimitError, NotFoundError
from minsum_server.graph import Columns, Duplicates, Graph, IdArray, Weights, build_graph
from minsum_server.graph.build import rows_bytes
from minsum_server.graph.build_on_disk import build_on_disk
from minsum_server.graph.given_ids import GivenIds
from minsum_server.graph.ids import MAX_NODES
from minsum_server.graph.raster import Average
from minsum_server.graph.spool import Spooling
from minsum_server.progress import Monitor, Progress, Reserve, unmonitored
from minsum_server.readers.kinds import KINDS

MAX_FILE_BYTES = 64 << 30
MAX_EXPANSION = 500  # of compressed data, beyond the size below
ALWAYS_EXPANDED = 256 << 20
MAX_NESTING = 100  # of XML's elements and GML's lists
_HOLDING_STEP = 1 << 20
DAMAGE = OSError, EOFError, ValueError, NotImplementedError, zlib.error, lzma.LZMAError, zipfile.BadZipFile


class NodeGroups(NamedTuple):
    nodes: IdArray
    groups: Integers  # a number for each of the nodes


class SentFile(NamedTuple):
    name: str
    data: bytes  # a side file has none if it could not be sent
    side_files: Sequence["SentFile"] = ()


class NodeAttributes(NamedTuple):
    """See the message of the same name in the proto file."""

    unused: Sequence[str] = ()
    numbered: bool = False


@dataclass(frozen=True)
class ReadOptions:
    """See the message of the same name in the proto file. None leaves the choice to the reader."""

    format: str | None = None
    weights: Weights | None = None
    weight_column: str | None = None
    duplicates: Duplicates | None = None
    source_column: str | None = None
    target_column: str | None = None
    encoding: str | None = None
    header: bool | None = None
    decimal: str | None = None
    sheet: str | None = None
    allow_negative: bool | None = None
    shorts: NodeGroups | SentFile | None = None
    neighbours: int | None = None
    average_of: Average | None = None
    nodata: float | None = None
    edge_id_column: str | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"The decimal mark is {self.decimal!r}; it must be '.' or ','.")
        if self.neighbours not in (None, 4, 8):
            raise InputError(f"neighbours is {self.neighbours}; a raster's cells have 4 or 8.")


class NotPlainError(Exception):
    """A large table cannot be read in pieces. The reason is a fault if the table may also be unfit to be read whole."""

    def __init__(self, reason: InputError, is_fault: bool = False) -> None:
        self.reason, self.is_fault = reason, is_fault


def within_machine(size: int) -> None:
    """The reserve of a reader that has no budget but the machine's memory."""
    if size > (total := os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")):
        raise LimitError(f"This needs about {size / 2**30:,.1f} GiB of memory; the machine has {total / 2**30:.1f}.")


@dataclass
class Source:
    name: str  # as the user knows the file
    options: ReadOptions
    reserve: Reserve = within_machine
    monitor: Monitor = unmonitored
    data: bytes = b""
    notes: list[str] = field(default_factory=list)
    columns: Columns = field(default_factory=Columns)  # those that the rules have chosen
    member: str = ""  # the name of the file inside a zip archive
    from_sheet: bool = False  # whether data is a workbook's sheet, as a line of tab-separated cells for each row
    spooling: Spooling | None = None  # if the graph is built on disk. data is then only a piece of the file.
    lines_before: int = 0  # that piece
    side_files: Sequence[SentFile] = ()  # those beside a raster
    held: int = 0  # the bytes that the reader keeps beside data, which every reservation includes

    @property
    def suffix(self) -> str:
        """The extension that tells the format, without any that tells the compression."""
        return Path(re.sub(r"\.(gz|bz2|xz|zst|zstd)$", "", (self.member or self.name).lower())).suffix

    def place(self, line: int) -> str:
        return f"{self.name}, {'row' if self.from_sheet else 'line'} {self.lines_before + line}"

    def error(self, problem: str, line: int | None = None) -> InputError:
        return InputError(f"{self.name if line is None else self.place(line)}: {problem}")

    def need(self, extra: int = 0, nodes: int = 0, edges: int = 0) -> None:
        """Reserve memory beside the file's bytes and what is held, and let the caller cancel."""
        self.monitor(Progress("read"))
        if nodes > MAX_NODES:
            raise LimitError(f"{self.name} claims {nodes:,} nodes; the limit is {MAX_NODES:,}.")
        try:
            self.reserve(len(self.data) + self.held + extra + memory.ASSEMBLY(nodes, edges))
        except LimitError as error:
            raise type(error)(f"{self.name}{f', with {nodes:,} nodes' if nodes else ''}: {error}") from None

    def hold(self, size: int) -> None:
        """Count memory that stays in use. This is quick enough to be called for each small object."""
        before, self.held = self.held, self.held + size
        if before // _HOLDING_STEP != self.held // _HOLDING_STEP:
            self.need(_HOLDING_STEP)

    def refuse_options(self, kind: str, *names: str) -> None:
        for name in names:
            if getattr(self.options, name) is not None:
                raise self.error(f"--{name.replace('_', '-')} does not apply to {kind}.")

    def graph(
        self,
        sources: IdArray,
        targets: IdArray,
        values: Floats | None,
        locate: Callable[[int], str],
        nodes: IdArray | None = None,
        weights: Weights | None = None,
        in_service: Flags | None = None,
        are_elements: bool = False,
        edge_ids: GivenIds | None = None,
    ) -> Graph:
        """weights is what the file itself says that its values mean. Rows that are elements never repeat each other."""
        build: Callable[..., Graph]
        if self.spooling:
            assert edge_ids is None  # such a table is read whole
            build = partial(build_on_disk, spooling=self.spooling, reserve=self.need)
        else:
            given = rows_bytes(sources, targets, values, nodes, in_service, edge_ids.values if edge_ids else None)
            self.need(given, nodes=0 if nodes is None else len(nodes), edges=len(sources))
            build = partial(build_graph, edge_ids=edge_ids, reserve=lambda size: self.need(given + size))
        graph = build(
            sources,
            targets,
            values,
            nodes=nodes,
            in_service=in_service,
            weights=self.options.weights or weights or Weights.CONDUCTANCE,
            duplicates=None if are_elements else self.options.duplicates or Duplicates.AUTO,
            allow_negative=bool(self.options.allow_negative),
            locate=locate,
            notes=self.notes,
        )
        return replace(graph, columns=self.columns, allows_negative=bool(self.options.allow_negative))

    def load(self, path: Path) -> "Source":
        try:
            size = path.stat().st_size
            self.check_size(size, size)
            self.need(size)
            data = path.read_bytes()
        except OSError as error:
            kind = NotFoundError if isinstance(error, FileNotFoundError) else InputError
            raise kind(f"Cannot read {self.name}: {error.strerror}.") from None
        return self.unpack(data)

    def unpack(self, data: bytes) -> "Source":
        self.data = data
        for magic, opener in COMPRESSIONS.items():
            if re.match(magic, self.data):
                self.data = self._decompress(opener)
                break
        if self.data.startswith(b"PK\3\4") and not any(
            kind.magic and re.match(kind.magic, self.data) for kind in KINDS
        ):
            self.data = self._decompress(self._open_only_member)
        return self

    def check_size(self, size: int, packed: int) -> None:
        if size > MAX_FILE_BYTES:
            raise LimitError(f"{self.name} holds over {MAX_FILE_BYTES >> 30} GiB, which is the limit.")
        if size > max(ALWAYS_EXPANDED, MAX_EXPANSION * packed):
            raise LimitError(
                f"{self.name} expands over {MAX_EXPANSION} times, which is the limit. Decompress it first."
            )

    def _open_only_member(self, file: Any) -> Any:
        archive = zipfile.ZipFile(file)
        # macOS and Windows add files of their own to an archive.
        litter = r"(^|/)(__MACOSX/|\.DS_Store$|Thumbs\.db$)|/$"
        names = [name for name in archive.namelist() if not re.search(litter, name)]
        if len(names) != 1:
            some = ", ".join(repr(name[:60]) for name in names[:5])
            raise self.error(f"this zip archive holds {len(names):,} files ({some}), not one. Unpack it first.")
        self.member = names[0]
        try:
            return archive.open(self.member)
        except RuntimeError:
            raise self.error(
                "this zip archive is encrypted, or packed by an unknown method. Unpack it first."
            ) from None

    def _decompress(self, opener: Callable[[Any], Any]) -> bytes:
        plain = io.BytesIO()
        try:
            with opener(io.BytesIO(self.data)) as stream:
                while chunk := stream.read(1 << 20):
                    plain.write(chunk)
                    self.check_size(plain.tell(), len(self.data))
                    self.need(memory.COPYING(plain.tell()))
        except InputError:
            raise
        except DAMAGE as error:
            raise self.error(f"the compressed data is damaged or cut short ({error}).") from None
        return plain.getvalue()


def _open_zstd(file: Any) -> Any:
    import pyarrow as pa

    return pa.CompressedInputStream(pa.PythonFile(file, "r"), "zstd")


COMPRESSIONS: dict[bytes, Callable[[Any], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY|\x17rE)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
    rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18": _open_zstd,
}
