"""The kinds of file that show themselves by their content."""

import re

from minsum_server.errors import InputError
from minsum_server.readers.kinds import KINDS, Kind
from minsum_server.readers.source import Source

_SAMPLE_BYTES = 1 << 16  # of each end of a text. A reader's own format may show later, after a long preamble.
_PREAMBLE_BYTES = 1 << 20


def binary_kind(source: Source) -> Kind | None:
    """None for text. A kind that has no reader is refused."""
    found = next((kind for kind in KINDS if kind.magic and re.match(kind.magic, source.data)), None)
    if found and not found.module:
        raise refusal(source, found)
    return found


def text_kind(source: Source) -> Kind | None:
    """What decoded text shows itself to be, with or without a reader."""
    ends = source.data
    if len(ends) > 2 * _SAMPLE_BYTES:  # whole lines of both ends, since a netlist may have its only card last
        ends = ends[:_SAMPLE_BYTES].rpartition(b"\n")[0] + b"\n" + ends[-_SAMPLE_BYTES:].partition(b"\n")[2]
    head = source.data[:_PREAMBLE_BYTES]
    for kind in KINDS:
        if kind.pattern and re.match(kind.pattern, head if kind.module and not kind.by_both_ends else ends):
            return kind
    return None


def refusal(source: Source, kind: Kind, more: str = "") -> InputError:
    return source.error(f"it is {kind.name}, which cannot be read. {kind.advice}{more}")
