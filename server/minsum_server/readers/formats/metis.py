"""METIS files: a header "nodes edges [format [constraints]]", then a line of neighbours for each node.

NetworKit's reader reports neither a short file nor one whose lists disagree, so the text is checked first. What it
would misread (node sizes, loops, parallel edges, zero weights) is taken from that check instead.
"""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from minsum_server.compute.arrays import Floats, Integers
from minsum_server.errors import InputError, LimitError
from minsum_server.graph import Graph, Weights
from minsum_server.readers.formats.through_networkit import load
from minsum_server.readers.source import Source
from minsum_server.readers.tables import cells
from minsum_server.readers.tables.sniffing import Line, leading_lines
from minsum_server.readers.text import large, matches, split_lines

_HEADER = re.compile(r"\s*([0-9]{1,18})\s+([0-9]{1,18})(?:\s+(0*[01]{1,3})(?:\s+([0-9]{1,6}))?)?\s*")
_COMMENT = r"\s*%"
_SUFFIXES = (".graph", ".metis", ".mgraph")


class _Edges(NamedTuple):
    sources: Integers
    targets: Integers
    weights: Floats
    lines: Integers
    plain: bytes | None  # the text for NetworKit, if it can read it faithfully


def is_meant(source: Source) -> bool:
    """Whether text that no other format has claimed is METIS rather than a table."""
    lines = leading_lines(source.data, _COMMENT, 50)[1]
    header = _HEADER.fullmatch(lines[0].text) if lines else None
    if not header or source.options.header is not None:
        return False
    if source.suffix in _SUFFIXES:
        return True
    nodes, rows = int(header[1]), source.data.count(b"\n", lines[0].offset)
    if not (lines[1:] and nodes <= rows <= nodes + 100 + source.data.count(b"%")) or source.options.weight_column:
        return False
    widths = {len(line.text.split()) for line in lines}
    try:
        _parse(replace(source, notes=[]), lines[0])
    except LimitError:
        raise
    except InputError:
        return len(widths) > 3
    if len(widths) == 1 and len(lines) < 50:
        raise source.error("it is valid both as METIS and as an edge list. Set --format metis or --format edgelist.")
    return True


def read(source: Source) -> Graph:
    lines = leading_lines(source.data, _COMMENT, 1)[1]
    if not lines or not (header := _HEADER.fullmatch(lines[0].text)):
        raise source.error(
            "a METIS file begins with 'NODES EDGES [FORMAT [CONSTRAINTS]]'.", lines[0].number if lines else 1
        )
    nodes, edges = int(header[1]), _parse(source, lines[0])
    sources, targets, weights = edges[:3]
    if edges.plain:
        loaded = load(source, "METISGraphReader", nodes, len(sources), edges.plain)
        low, high = np.sort([loaded.sources + 1, loaded.targets + 1], axis=0)
        order = np.lexsort((high, low))
        if not (np.array_equal(low[order], sources) and np.array_equal(high[order], targets)):
            raise source.error("NetworKit read other edges than the file lists.")
        # Its parser of decimals can be off in the last digits.
        if not np.allclose(loaded.weights[order], weights, rtol=1e-9, atol=0):
            raise source.error("NetworKit read other weights than the file lists.")
    return source.graph(
        sources, targets, weights, lambda edge: source.place(edges.lines[edge]), np.arange(1, nodes + 1)
    )


def _parse(source: Source, first: Line) -> _Edges:
    header = _HEADER.fullmatch(first.text)
    assert header
    nodes, edges, flags = int(header[1]), int(header[2]), (header[3] or "").zfill(3)[-3:]
    skipped, stride = int(flags[0]) + int(flags[1]) * max(1, int(header[4] or 1)), 1 + int(flags[2])
    hint = " If this is an edge list, set --format edgelist."
    source.need(40 * len(source.data), nodes=nodes)
    text = pc.ascii_trim_whitespace(split_lines(source.data, first.offset))[1:]
    numbers = np.flatnonzero(~matches(text, "^%"))
    filled = np.flatnonzero(pc.binary_length(text).to_numpy()[numbers])
    if len(filled) and filled[-1] >= nodes:
        line = first.number + 1 + numbers[filled[np.searchsorted(filled, nodes)]]
        raise source.error(f"this is one line more than the {nodes:,} nodes in the METIS header.{hint}", line)
    if len(numbers) < nodes - source.data.endswith(b"\n"):  # a last line may be empty and have no line end
        raise source.error(
            f"its METIS header says {nodes:,} nodes, but it has {len(numbers):,}. Was it cut short?{hint}"
        )
    text, lines = text.take(numbers[filled]), first.number + 1 + numbers[filled]
    words = pc.ascii_split_whitespace(text)
    counts = pc.list_value_length(words).to_numpy() - skipped
    if (odd := (counts < 0) | (counts % stride != 0)).any():
        row = int(odd.argmax())
        raise source.error(f"{counts[row] + skipped} numbers do not fit the METIS format {flags}.{hint}", lines[row])
    owner = np.repeat(np.arange(len(counts)), counts // stride)
    places = stride * np.arange(len(owner)) + skipped * (owner + 1)
    words, lines, sources = words.flatten(), lines[owner], filled[owner] + 1

    def locate(entry: int) -> str:
        return source.place(lines[entry])

    targets = cells.read_numbered(words.take(places), nodes, locate)
    weighted = stride == 2 and source.options.weights is not Weights.NONE
    weights = cells.read_numbers(source, words.take(places + 1), "weight", locate) if weighted else np.ones(len(places))
    forth = _check_symmetry(source, sources, targets, weights, lines)
    loops = np.flatnonzero(sources == targets)
    if edges not in (len(forth), len(forth) + len(loops), len(forth) + len(loops) // 2):
        raise source.error(f"its METIS header says {edges:,} edges, but it lists {len(forth):,}.{hint}")
    kept = np.append(forth, loops)
    repeats = (np.diff(sources[forth]) == 0) & (np.diff(targets[forth]) == 0)
    faithful = len(kept) and flags[0] == "0" and weighted == (stride == 2) and not (len(loops) or repeats.any())
    plain = None
    if (
        faithful
        and ((weights > 1e-30) & (weights < 1e15)).all()
        and not re.search(rb"(?m)^[^%\n]*[^\d\s.%]", source.data)
    ):
        body = np.full(nodes, "", object)
        body[filled] = pc.binary_join(pc.ascii_split_whitespace(text), large(" ")).to_numpy(zero_copy_only=False)
        plain = "\n".join([f"{nodes} {edges} {int(flags)} {skipped or ''}".strip(), *body, ""]).encode()
    return _Edges(sources[kept], targets[kept], weights[kept], lines[kept], plain)


def _check_symmetry(source: Source, sources: Integers, targets: Integers, weights: Floats, lines: Integers) -> Integers:
    """The entries from lower to higher nodes, sorted, provided that each has its mirror image."""
    keys = np.minimum(sources, targets) << 32 | np.maximum(sources, targets)
    forth, back = (
        side[np.lexsort((weights[side], keys[side]))]
        for side in map(np.flatnonzero, (sources < targets, sources > targets))
    )
    both = min(len(forth), len(back))
    one, other = forth[:both], back[:both]
    same_weight = (weights[one] == weights[other]) | (np.isnan(weights[one]) & np.isnan(weights[other]))
    wrong = np.append((keys[one] != keys[other]) | ~same_weight, len(forth) != len(back))
    if not wrong.any():
        return forth
    place = int(wrong.argmax())
    entry, *rest = sorted([*forth[place : place + 1], *back[place : place + 1]], key=lambda entry: keys[entry])
    v, w = sources[entry], targets[entry]
    if rest and keys[rest[0]] == keys[entry]:
        problem = (
            f"the edge between {v} and {w} has the weight {weights[entry]:g}, but {weights[rest[0]]:g} on line "
            f"{lines[rest[0]]}. Correct one, or set --weights none."
        )
    else:
        problem = f"node {v} lists {w} more often than {w} lists {v}. Is the file damaged, or cut short?"
    raise source.error(problem, lines[entry])
