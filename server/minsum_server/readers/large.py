"""Opens a large edge list or Parquet file without reading it into memory."""

import codecs
import re
from collections.abc import Generator, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

from minsum_server.errors import InputError
from minsum_server.readers import text
from minsum_server.readers.formats.metis import could_be_metis
from minsum_server.readers.identify import identify
from minsum_server.readers.kinds import READABLE, Kind
from minsum_server.readers.source import COMPRESSIONS, DAMAGE, NotPlainError, Source
from minsum_server.readers.tables.delimited import DelimitedTable
from minsum_server.readers.tables.pieces import Piece, PiecewiseTable
from minsum_server.readers.tables.sniffing import COMMENT, leading_lines, sniff

_BYTES_A_ROW = 16  # roughly, of text
_COMPRESSION = 4
_MAGIC_BYTES = 4097  # as far as a Parquet file's first zero byte may be
_SMALLEST_PIECE = 1 << 16  # bytes
_EDGE_LISTS = READABLE["edgelist"].module


def open_large(source: Source, path: Path) -> tuple[Kind, PiecewiseTable] | None:
    """None for a file that is small, or of another kind, or whose first rows are at fault."""
    assert source.spooling
    source.need()
    try:
        with path.open("rb") as file:
            magic, size = file.read(_MAGIC_BYTES), path.stat().st_size
        source.check_size(size, size)
        if magic.startswith(b"PAR1"):
            from minsum_server.readers.tables.parquet import ParquetPieces

            source.data = magic
            kind, table = identify(source), ParquetPieces(source, path)
            return (kind, table) if table.rows >= source.spooling.large else None
        if size * (_COMPRESSION if _opener(magic) else 1) < _BYTES_A_ROW * source.spooling.large:
            return None
        with closing(_read_lines(source, path)) as pieces:
            source.data = next(pieces, b"")
        kind = identify(source)
        return (kind, _TextPieces(source, path)) if kind.module == _EDGE_LISTS else None
    except (InputError, OSError, NotPlainError):  # reading it whole meets the same, and words it
        return None


class _TextPieces(PiecewiseTable):
    def __init__(self, source: Source, path: Path) -> None:
        self._path, self._shape = path, sniff(source, 2, 0)
        super().__init__(source, DelimitedTable(source, self._shape))

    def pieces(self, columns: Sequence[int]) -> Iterator[Piece]:
        source, shape, lines, comments = self._source, self._shape, 0, 0
        first_line = leading_lines(source.data, COMMENT, 1)[1][0]
        if shape.width > 2 and re.fullmatch(r"\W*\d+\W+\d+\W*", first_line.text) and not source.options.header:
            raise NotPlainError(InputError("Its first line may count its nodes and edges. If so, set --header."))
        for data in _read_lines(source, self._path):
            if lines and data.startswith(codecs.BOM_UTF8):  # which decoding would drop here, but not in the whole
                raise NotPlainError(InputError("It is not plain UTF-8."))
            part = replace(source, data=data, notes=[], lines_before=lines)
            text.decode(part)
            text.check_line_lengths(part)
            if part.data.count(b'"') % 2:
                raise NotPlainError(InputError(f"A quote after {source.place(lines + 1)} is not closed soon."))
            table = DelimitedTable(part, replace(shape, line=1, offset=0) if lines else shape)
            yield Piece(part, table, *table.read(columns))
            lines, comments = lines + part.data.count(b"\n"), comments + data.count(b"%")
        if not source.options.format and could_be_metis(source, lines, comments):
            raise NotPlainError(InputError("It may be METIS. If it is not, set --format edgelist."))


def _opener(magic: bytes) -> bytes | None:
    return next((pattern for pattern in COMPRESSIONS if re.match(pattern, magic)), None)


def _read_lines(source: Source, path: Path) -> Generator[bytes, None, None]:
    """The file's text, in pieces that end where lines do."""
    assert source.spooling
    size, total = max(_SMALLEST_PIECE, _BYTES_A_ROW * source.spooling.block // 2), 0
    with path.open("rb") as file, ExitStack() as opened:
        compression, packed = _opener(file.read(16)), path.stat().st_size
        file.seek(0)
        stream = opened.enter_context(COMPRESSIONS[compression](file)) if compression else file
        rest = b""
        while True:
            try:
                more = stream.read(size)
            except DAMAGE as error:
                raise source.error(f"the compressed data is damaged or cut short ({error}).") from None
            if not more:
                break
            if b"\0" in more:
                raise NotPlainError(InputError("It is not plain UTF-8."))
            source.check_size(total := total + len(more), packed)
            whole, end, rest = (rest + more).rpartition(b"\n")
            if len(rest) > text.MAX_LINE_BYTES:
                raise NotPlainError(InputError("Its lines are too long, or do not end in a line feed."))
            if end:
                yield whole + end
        if rest:
            yield rest
