"""Between the nodes that a user has and the ids on the wire.

The server knows integers and text. Other nodes, such as tuples, travel as the text of their Python literals.
"""

import ast
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from minsum import _wire
from minsum.errors import InvalidInputError
from minsum.protocol import write_packed
from minsum.v1 import minsum_pb2 as pb
from minsum.values import Ids, NodeValues


def spell_nodes(nodes: Iterable[Any]) -> dict[Any, str]:
    """A text of its own for each node."""
    spellings = {node: _spelling(node) for node in nodes}
    if len(set(spellings.values())) < len(spellings):
        raise InvalidInputError("Some nodes differ but have the same repr(). Give them integers or text as ids.")
    return spellings


def _spelling(node: Any) -> str:
    """As repr(), but plain for NumPy's numbers and for named tuples."""
    if isinstance(node, tuple):
        return f"({', '.join(map(_spelling, node))}{',' if len(node) == 1 else ''})"
    return repr(node.item() if isinstance(node, np.number | np.str_ | np.bool_) else node)


def _node_spelt(text: str) -> Any:
    """A node that has no literal, such as an instance of the uploader's own class, stays text."""
    try:
        node = ast.literal_eval(text)
        hash(node)
    except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
        return text
    return node


class NodeCodec:
    """Writes one graph's nodes into requests, and reads them from responses."""

    def __init__(self, fetch_ids: Callable[[], Ids], literal: bool) -> None:
        self._fetch_ids, self._literal = fetch_ids, literal
        self.reordered = False  # whether the uploader listed the nodes in another order than the graph has them

    @cached_property
    def spellings(self) -> dict[Any, str]:
        """The uploader sets this, and so gets its own objects back."""
        return {_node_spelt(text): text for text in self._fetch_ids().tolist()}

    @cached_property
    def _by_spelling(self) -> dict[str, Any]:
        return {text: node for node, text in self.spellings.items()}

    def after_edit(self, fetch_ids: Callable[[], Ids], ends: Iterable[Any]) -> "NodeCodec":
        """The codec of the graph that has new edges with these ends. Only literal nodes need to be remembered."""
        codec = NodeCodec(fetch_ids, self._literal)
        codec.reordered = self.reordered
        if self._literal:
            codec.spellings, codec._by_spelling = self.spellings, self._by_spelling
            nodes = (tuple(node) if isinstance(node, list | np.ndarray) else node for node in ends)
            if new := [node for node in nodes if node not in self.spellings and node not in self._by_spelling]:
                codec.spellings = self.spellings | spell_nodes(new)
                del codec._by_spelling
                if len(codec._by_spelling) < len(codec.spellings):
                    raise InvalidInputError("A new node differs from one in the graph, but has the same repr().")
        return codec

    def decode(self, ids: Ids) -> Ids:
        return np.fromiter(map(self._by_spelling.get, ids.tolist()), object, len(ids)) if self._literal else ids

    def read(self, chunks: Sequence[Any], field: str) -> Ids:
        """The nodes in one field of an answer's chunks."""
        return self.decode(_wire.join([_wire.read_ids(getattr(chunk, field)) for chunk in chunks]))

    def read_pairs(self, chunks: Sequence[Any]) -> tuple[Ids, Ids]:
        return self.read(chunks, "sources"), self.read(chunks, "targets")

    def write(self, message: pb.NodeIds, nodes: Any) -> None:
        _wire.write_id_array(message, self._encode(nodes))

    def write_pairs(self, message: pb.NodePairs, pairs: Any) -> None:
        sources, targets = split_pairs(pairs)
        self.write(message.sources, sources)
        self.write(message.targets, targets)

    def write_values(self, message: pb.NodeValues, given: Any, what: str) -> list[str]:
        """Write a mapping, a pandas Series, a NodeValues or an array in node order; return notes on it."""
        if given is None:
            return []
        nodes, values = _nodes_and_values(given)
        try:
            numbers, notes = _wire.as_floats(values, what), []
        except InvalidInputError as error:
            advice = " To name nodes, give a dict such as {node: value}." if nodes is None else ""
            raise InvalidInputError(f"{error}{advice}") from None
        ids = None if nodes is None else self._encode(nodes)
        if ids is None and self.reordered:
            notes.append(
                f"The array of {what} was read in the order of graph.nodes, which is ascending, and not in the order "
                "in which the nodes were uploaded. A dict or a pandas Series goes by node."
            )
        if np.ma.is_masked(values):
            ids, kept = self._fetch_ids() if ids is None else ids, ~np.ma.getmaskarray(values).ravel()
            if len(ids) != len(numbers):
                raise InvalidInputError(f"There are {len(numbers):,} {what} for {len(ids):,} nodes.")
            ids, numbers = ids[kept], numbers[kept]
            notes.append(f"Left out {np.count_nonzero(~kept):,} of the {what}, which are masked.")
        if ids is not None:
            _wire.write_id_array(message.nodes, ids)
        write_packed(message, "values", numbers)
        return notes

    def _encode(self, nodes: Any) -> Ids:
        if not self._literal or isinstance(nodes, str) or not isinstance(nodes, Iterable):
            return _wire.as_ids(nodes)
        # Text that is no node may be the spelling of one, as on a command line. The server reports what is neither.
        hashable = (tuple(node) if isinstance(node, list | np.ndarray) else node for node in nodes)
        texts = [self.spellings.get(node) or (node if isinstance(node, str) else _spelling(node)) for node in hashable]
        return np.array(texts, object)


def split_pairs(pairs: Any) -> tuple[Any, Any]:
    """The sources and targets of a list of pairs, a table of two columns, or anything that has both, as Edges has."""
    if hasattr(pairs, "sources") and hasattr(pairs, "targets"):
        sources, targets = pairs.sources, pairs.targets
    elif len(getattr(pairs, "shape", ())) == 2 and pairs.shape[1] == 2:
        sources, targets = np.asarray(pairs).T
    else:
        pairs = list(pairs)
        for pair in pairs:
            if isinstance(pair, str) or not hasattr(pair, "__len__") or len(pair) != 2:
                raise InvalidInputError(f"Expected pairs of nodes such as [('a', 'b')], but found {pair!r}.")
        sources, targets = [pair[0] for pair in pairs], [pair[1] for pair in pairs]
    return sources, targets


def _nodes_and_values(given: Any) -> tuple[Any, Any]:
    """The nodes are None for an array in node order."""
    if isinstance(given, NodeValues):
        return given.nodes, given.values
    if hasattr(given, "iloc"):  # pandas: a Series, or a data frame of one column
        return given.index, given.to_numpy()
    if hasattr(given, "keys"):
        items = list(given.items())
        return [node for node, _ in items], [value for _, value in items]
    return None, given
