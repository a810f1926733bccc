"""Tells a file's kind from its content and its name."""

import re

from minsum_server.errors import InputError
from minsum_server.readers.kinds import KINDS, READABLE, Kind
from minsum_server.readers.signatures import binary_kind, refusal, text_kind
from minsum_server.readers.source import ReadOptions, Source


def check_format(name: str, options: ReadOptions) -> None:
    """Apart from identify, so that a wrong name is refused before any reading, and without a wait in the queue."""
    if (given := options.format) is not None and given not in READABLE:
        raise InputError(f"{name}: --format is {given!r}; it must be one of: {', '.join(READABLE)}.")


def identify(source: Source) -> Kind:
    """The kind of a graph's file; one that has no reader is refused. Text is decoded on the way."""
    from minsum_server.readers.formats import metis

    given = source.options.format
    if found := binary_kind(source):
        if given not in (None, found.name):
            raise source.error(f"it is in the {found.name} format, but --format is {given}.")
        return found
    claimed = READABLE[given] if given else next((kind for kind in KINDS if source.suffix in kind.suffixes), None)
    if claimed and claimed.magic:
        raise source.error(f"it does not begin as a file in the {claimed.name} format does.")
    _decode(source, claimed)
    if not re.search(rb"\S", source.data):
        raise source.error("it is empty.")
    shown = None if given else text_kind(source)
    if (found := shown or claimed) and not found.module:
        raise refusal(source, found, "" if shown else " If only its name says so, set --format edgelist.")
    return found or READABLE["metis" if metis.is_meant(source) else "edgelist"]


def _decode(source: Source, claimed: Kind | None) -> None:
    """Comments may be in any encoding. A byte that cannot be decoded becomes U+FFFD, and matters only elsewhere."""
    from minsum_server.readers import text

    try:
        text.decode(source)
    except text.EncodingError:
        source.data = source.data.decode(errors="replace").encode()
        if source.options.encoding or b"\0" in source.data:
            raise
        text.decode(source)
        kind = claimed if source.options.format else text_kind(source) or claimed
        if not (kind and kind.has_free_comments):
            raise
