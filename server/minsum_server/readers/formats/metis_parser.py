"""Our own parser of METIS files. It keeps what NetworKit would lose, and names the line of any fault."""

from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from minsum_server.compute.arrays import Floats, Integers
from minsum_server.costs import memory
from minsum_server.graph import Weights
from minsum_server.readers.formats.metis_header import Header
from minsum_server.readers.rules import cells
from minsum_server.readers.source import Source
from minsum_server.readers.text import matches, split_lines


class Parsed(NamedTuple):
    """Edges from their lower ends, sorted, and then the loops. Nodes count from 1."""

    sources: Integers
    targets: Integers
    weights: Floats
    lines: Integers


def parse(source: Source, header: Header) -> Parsed:
    nodes, edges, skipped, stride = header.nodes, header.edges, header.skipped, header.stride
    hint = " If this is an edge list, set --format edgelist."
    source.need(nodes=nodes)
    source.need(memory.METIS_LINES(len(source.data), source.data.count(b"\n")))
    text = pc.ascii_trim_whitespace(split_lines(source.data, header.line.offset))[1:]
    numbers = np.flatnonzero(~matches(text, "^%"))
    filled = np.flatnonzero(pc.binary_length(text).to_numpy()[numbers])
    if len(filled) and filled[-1] >= nodes:
        line = header.line.number + 1 + numbers[filled[np.searchsorted(filled, nodes)]]
        raise source.error(f"this is one line more than the {nodes:,} nodes in the METIS header.{hint}", line)
    if len(numbers) < nodes - source.data.endswith(b"\n"):  # a last line may be empty and have no line end
        raise source.error(
            f"its METIS header says {nodes:,} nodes, but it has {len(numbers):,}. Was it cut short?{hint}"
        )
    text, lines = text.take(numbers[filled]), header.line.number + 1 + numbers[filled]
    most_words = len(text) + source.data.count(b" ") + source.data.count(b"\t")
    most_words = min(most_words, len(source.data) // 2)
    source.need(memory.METIS_WORDS(len(source.data), len(numbers), most_words, most_words // stride))
    words = pc.ascii_split_whitespace(text)
    counts = pc.list_value_length(words).to_numpy() - skipped
    if (odd := (counts < 0) | (counts % stride != 0)).any():
        row = int(odd.argmax())
        raise source.error(
            f"{counts[row] + skipped} numbers do not fit the METIS format {header.flags}.{hint}", lines[row]
        )
    owner = np.repeat(np.arange(len(counts)), counts // stride)
    places = stride * np.arange(len(owner)) + skipped * (owner + 1)
    words, lines, sources = words.flatten(), lines[owner], filled[owner] + 1

    def locate(entry: int) -> str:
        return source.place(lines[entry])

    targets = cells.read_numbered(source, words.take(places), nodes, locate)
    weighted = stride == 2 and source.options.weights is not Weights.NONE
    weights = cells.read_numbers(source, words.take(places + 1), "weight", locate) if weighted else np.ones(len(places))
    forth = _check_symmetry(source, sources, targets, weights, lines)
    loops = np.flatnonzero(sources == targets)
    if edges not in (len(forth), len(forth) + len(loops), len(forth) + len(loops) // 2):
        raise source.error(f"its METIS header says {edges:,} edges, but it lists {len(forth):,}.{hint}")
    kept = np.append(forth, loops)
    source.hold(2 * kept.nbytes)  # the lines and the weights outlast the parsing
    return Parsed(sources[kept], targets[kept], weights[kept], lines[kept])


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
