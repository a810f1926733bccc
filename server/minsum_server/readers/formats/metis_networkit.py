"""Reads an ordinary METIS file with NetworKit, and makes sure that nothing was lost.

NetworKit's reader accepts a file that is too short or too long, or whose lists disagree. It drops parallel edges, and
rounds decimals twice. Counts of the text and a checksum of the result rule all that out without parsing the file.
"""

import re

import numpy as np

from minsum_server.compute.arrays import Floats, Integers
from minsum_server.costs import memory
from minsum_server.graph import Weights
from minsum_server.readers.formats.metis_header import Header
from minsum_server.readers.formats.through_networkit import NotReadError, load
from minsum_server.readers.source import Source

_DIGITS = 15  # so many decimal digits survive a few roundings to float64
_POWERS_OF_TEN = np.array([10**power for power in range(_DIGITS)], np.float64)

# Turns text into its outline: 0 for each character of a plain decimal, a space for white space, and ? for all else.
_OUTLINE = b"".join(b"0" if byte in b"0123456789." else b" " if byte in b" \t\n" else b"?" for byte in range(256))

# NetworKit compares each neighbour of a node with all before it. These many comparisons take about as long as our
# parser needs for an entry, and as a child process needs to start.
_COMPARISONS_AN_ENTRY, _COMPARISONS_A_START = 2000, 10**8


def read_with_networkit(source: Source, header: Header) -> tuple[Integers, Integers, Floats | None] | None:
    """The edges exactly as our own parser gives them, or None if the file needs that parser."""
    weighted = header.stride == 2 and source.options.weights is not Weights.NONE
    if (weighted and source.options.decimal == ",") or (lists := ordinary_lists(source, header)) is None:
        return None
    # NetworKit knows no sizes of nodes, but skips them if they are declared as one more weight.
    flags = 10 * bool(header.skipped) + header.stride - 1
    text = f"{header.nodes} {header.edges} {flags} {header.skipped}\n".encode() + lists
    del lists
    try:
        loaded = load(source, "METISGraphReader", text, header.nodes, header.edges, weighted)
    except NotReadError:
        return None
    sources, targets, weights = loaded.edges
    if (sources == targets).any() or not loaded.copies_agree(in_weight=True):
        return None
    if weights is not None and not weights.all():  # a lone "." is read as zero too
        return None
    keys = sources << 32 | targets
    if weights is None:
        keys.sort()
    else:
        order = np.argsort(keys, kind="stable")
        keys, weights = keys[order], _nearest_decimals(weights[order])
    return sources + 1, (keys & 0xFFFFFFFF) + 1, weights  # the sources were in order already


def ordinary_lists(source: Source, header: Header) -> bytes | None:
    """The nodes' lines without comments, if they hold only short, plain numbers, and as many as the header says."""
    source.need(memory.METIS_CHECK(len(source.data)), nodes=header.nodes)
    lists = source.data[source.data.find(b"\n", header.line.offset) + 1 or len(source.data) :]
    if b"%" in lists:
        lists = re.sub(rb"(?m)^[ \t]*%.*\n?", b"", lists)
    outline = lists.translate(_OUTLINE)
    if not header.edges or b"?" in outline or b"0" * (_DIGITS + 1) in outline:
        return None
    characters = np.frombuffer(outline, np.uint8)
    words = np.count_nonzero(characters[1:] > characters[:-1]) + outline.startswith(b"0")
    if words != header.nodes * header.skipped + 2 * header.edges * header.stride:
        return None
    line_ends = np.flatnonzero(np.frombuffer(lists, np.uint8) == ord("\n"))
    if source.data.endswith(b"\n") or not lists.endswith(b"\n"):  # a last line may be empty, and need have no end
        line_ends = np.append(line_ends, len(lists))
    if not 0 < header.nodes <= len(line_ends) or outline.find(b"0", line_ends[header.nodes - 1]) >= 0:
        return None
    return None if _has_huge_hubs(np.diff(line_ends, prepend=-1), 2 * header.edges) else lists


def _has_huge_hubs(line_lengths: Integers, entries: int) -> bool:
    """Whether NetworKit's search for repeated neighbours, which is quadratic in a node's degree, would be too slow."""
    degrees = line_lengths * (entries / line_lengths.sum())
    return bool(np.square(degrees).sum() / 2 > _COMPARISONS_AN_ENTRY * entries + _COMPARISONS_A_START)


def _nearest_decimals(weights: Floats) -> Floats:
    """Undo NetworKit's error in the last bits: it computes 0.3 as 3 × (1 / 10), which is 0.30000000000000004.

    The text had at most 15 digits, and the error is far below the last of them. So rounding recovers those digits as an
    integer, and one division of two exact numbers gives the float64 that is nearest to the text.
    """
    whole_digits = 1 + np.searchsorted(_POWERS_OF_TEN[1:], weights, side="right")
    scale = _POWERS_OF_TEN[_DIGITS - whole_digits]
    return np.asarray(np.rint(weights * scale) / scale)
