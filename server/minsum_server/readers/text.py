"""Decodes text, and splits it into lines and words."""

import codecs
import re
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from minsum_server.costs import memory
from minsum_server.errors import InputError, LimitError
from minsum_server.readers.source import Source

MAX_LINE_BYTES = 1 << 20

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


class EncodingError(InputError):
    """Some bytes are not valid in the encoding that was named or guessed."""


def decode(source: Source) -> None:
    """Turn the source's data into UTF-8 with no byte-order mark and with \\n as the only line end."""
    data = source.data
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), source.options.encoding) or _declared(
        data
    )
    if encoding or not data.isascii():
        source.need((memory.DECODING_WIDE if re.search("16|32", encoding or "") else memory.DECODING)(len(data)))
        data = _decoded(source, encoding).lstrip("\ufeff").encode(errors="replace")
    if b"\r" in data:
        source.need(memory.COPYING(len(data)))
        data = re.sub(rb"\r+\n", b"\n", data) if b"\r\r\n" in data[:65536] else data.replace(b"\r\n", b"\n")
        data = data.replace(b"\r", b"\n")
    data = data.removesuffix(b"\x1a")  # DOS's end of file
    if (position := data.find(b"\0")) >= 0:
        raise source.error("this is not text, nor a binary format that can be read.", line_at(data, position))
    source.data = data


def _declared(data: bytes) -> str | None:
    """UTF-16 without a mark shows by its zero bytes; XML may name its encoding."""
    head = data[:2000]
    for encoding, high, low in (("utf-16-le", head[1::2], head[::2]), ("utf-16-be", head[::2], head[1::2])):
        if high.count(0) > len(high) / 3 and low.count(0) < len(low) / 20:
            return encoding
    match = re.match(rb"\s*<\?xml[^>]*encoding=[\"']([\w.-]+)", head)
    return match[1].decode() if match and not match[1].lower().startswith(b"utf") else None


def _decoded(source: Source, encoding: str | None) -> str:
    try:
        return source.data.decode(encoding or "utf-8")
    except LookupError:
        raise source.error(f"{encoding!r} is not a known encoding.") from None
    except UnicodeError as error:
        position = getattr(error, "start", 0)
    # Valid sequences of UTF-8 hardly arise by chance, so text that has some is damaged UTF-8.
    if not encoding and source.data.decode("utf-8", "ignore").isascii():
        text = _decoded(source, "cp1252")
        source.notes.append(
            f"{source.name} is not UTF-8, and was read as Windows-1252. If ids look wrong, set --encoding."
        )
        return text
    problem = (
        f"the byte {source.data[position]:#x} is not valid {encoding or 'UTF-8'}. Name the encoding with --encoding."
    )
    raise EncodingError(f"{source.place(line_at(source.data, position))}: {problem}")


def line_at(data: bytes, position: int) -> int:
    return data.count(b"\n", 0, position) + 1


def check_line_lengths(source: Source) -> None:
    data, position = source.data, 0
    while len(data) - position > MAX_LINE_BYTES:
        end = data.rfind(b"\n", position, position + MAX_LINE_BYTES + 1)
        if end < 0:
            raise LimitError(
                f"{source.place(line_at(data, position))}: the line is over {MAX_LINE_BYTES:,} bytes long."
            )
        position = end + 1


def split_lines(data: bytes, start: int = 0) -> Any:
    """The lines from an offset on, with their line ends, as Arrow strings that share the data's memory."""
    ends = np.flatnonzero(np.frombuffer(data, np.uint8)[start:] == 10) + (start + 1)
    unfinished = [len(data)] if len(data) > start and not data.endswith(b"\n") else []
    offsets = np.concatenate([[start], ends, unfinished]).astype(np.int64)
    return pa.LargeStringArray.from_buffers(len(offsets) - 1, pa.py_buffer(offsets), pa.py_buffer(data))


def large(text: str) -> Any:
    return pa.scalar(text, pa.large_string())


def flags(mask: Any) -> np.typing.NDArray[np.bool_]:
    return np.asarray(mask.to_numpy(zero_copy_only=False), np.bool_)


def matches(cells: Any, pattern: str) -> np.typing.NDArray[np.bool_]:
    return flags(pc.match_substring_regex(cells, pattern))
