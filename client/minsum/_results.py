"""What all results can do: become a data frame or a picture, print briefly, and look up a node or a pair.

A result is a frozen dataclass with eq=False and repr=False, whose fields are named as in the proto file. It derives
from one of these, and declares its _headings. Commands, pictures and the database plugins go by that declaration.
"""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from minsum._types import FilePath, Ids
from minsum.errors import InvalidInputError, NotFoundError, ServerError

Columns = dict[str, np.typing.NDArray[Any]]

_ROWS_AT_EACH_END = 3
_CELL_WIDTH = 30


class NodeKeyError(NotFoundError, KeyError):
    """A look-up in a result fails as one in a dict does."""

    __str__ = NotFoundError.__str__


@dataclass(frozen=True)
class Origin:
    """What a result answers. A picture needs the graph's edges, and the terminals that the request names."""

    graph: Any
    request: Any
    region_names: tuple[Any, ...]


class Tabular:
    _headings: ClassVar[tuple[str, ...]]  # of the columns. Each is the name of a field, or that without its final s.
    _main: ClassVar[str]  # the heading of the column that is ranked, drawn and written to a database
    _picture: ClassVar[str] = ""  # one of those in _plots/results.py; by default the main column, on the graph
    _origin: Origin | None = None

    def _answering(self, graph: Any, request: Any = None, region_names: tuple[Any, ...] = ()) -> Self:
        if self._picture != "matrix":  # which needs no graph, and whose request may be large
            vars(self)["_origin"] = Origin(graph, request, region_names)
        return self

    def __getstate__(self) -> dict[str, Any]:
        """A connection cannot be pickled or copied."""
        return {name: value for name, value in vars(self).items() if name != "_origin"}

    @classmethod
    def _field(cls: Any, heading: str) -> str:
        return heading if any(field.name == heading for field in fields(cls)) else f"{heading}s"

    def _column(self, heading: str) -> np.typing.NDArray[Any]:
        column: np.typing.NDArray[Any] = getattr(self, self._field(heading))
        return column

    def _columns(self) -> Columns:
        """The result as a table, under the headings that the command line prints."""
        return {heading: self._column(heading) for heading in self._headings if self._shows(heading)}

    def _id_columns(self) -> Columns:
        """The columns that follow the others on request."""
        raise InvalidInputError("The rows of this answer are not edges, so they have no edge ids.")

    def _shows(self, heading: str) -> bool:
        """Whether a column has anything to say in this result."""
        return True

    def _missing(self, heading: str) -> np.typing.NDArray[np.bool_] | None:
        """The rows in which a column only has a stand-in, if it can have any."""
        return None

    def _counts(self) -> dict[str, int]:
        """What a command's summary says of the result."""
        return {}

    def to_pandas(self, *, edge_ids: bool = False) -> Any:
        """The result as a pandas DataFrame, with the columns that the command line prints. edge_ids adds "edge".

        >>> graph = client.upload("pair", [("a", "b", 4.0)])
        >>> graph.resistance([("a", "b")]).to_pandas()
          source target  resistance
        0      a      b        0.25
        """
        try:
            import pandas
        except ImportError:
            raise ImportError("to_pandas() needs pandas. Install it, or the extra minsum[pandas].") from None
        return pandas.DataFrame(self._columns() | (self._id_columns() if edge_ids else {}))

    def plot(self, path: FilePath | None = None, *, coordinates: Any = None, title: str | None = None) -> Any:
        """Draw the result, and return the Matplotlib figure. Call it while the client is open.

        The picture is written to path, as PNG, SVG or PDF. Without a path, pyplot or a notebook shows it. coordinates
        says where the nodes lie: a mapping from node to (x, y), an array with a row for each of Graph.nodes, or a
        data frame that is indexed by node and has the columns x and y, or longitude and latitude.

        >>> result = client.upload("path", [("a", "b"), ("b", "c")]).solve_flow({"a": 1, "c": -1})
        >>> result.plot(coordinates={"a": (0, 0), "b": (1, 1), "c": (2, 0)})
        <Figure ...>
        """
        from minsum._plots.results import plot

        return plot(self, path, coordinates, title)

    def __repr__(self) -> str:
        columns = self._columns()
        count = len(next(iter(columns.values())))
        title = f"{type(self).__name__}: {count:,} row{'' if count == 1 else 's'}"
        if diagnostics := getattr(self, "diagnostics", None):
            title += ", converged" if diagnostics.converged else f", NOT converged ({diagnostics.status})"
        cells = [[heading, *_first_and_last(column)] for heading, column in columns.items()]
        aligned = [[cell.rjust(max(map(len, column))) for cell in column] for column in cells]
        return "\n".join([title, *("  ".join(row) for row in zip(*aligned, strict=True))])


class OfEdges(Tabular):
    """Its rows are edges. A server does not send the default ids, which are made only if they are read."""

    _id_fields: ClassVar[dict[str, str]] = {"edge": "edge_ids"}  # by heading
    _lists_all = True  # the graph's edges, in their order

    @cached_property
    def edge_ids(self) -> Ids:
        """Each edge's own id. By default that is its number in the input, from 1.

        >>> client.upload("twin", [("a", "b"), ("a", "b")]).solve_flow({"a": 1, "b": -1}).edge_ids.tolist()
        [1, 2]
        """
        return self._default_ids()

    def _default_ids(self) -> Ids:
        count = len(self._column("source"))
        if count and not self._lists_all:
            raise ServerError("The server is too old to send the ids of chosen edges. Upgrade it.")
        return np.arange(1, count + 1)

    def _with_ids(self, **sent: Ids | None) -> Self:
        vars(self).update({name: ids for name, ids in sent.items() if ids is not None})
        return self

    def _id_columns(self) -> Columns:
        return {heading: getattr(self, name) for heading, name in self._id_fields.items()}


class ByNode(Tabular):
    """Its columns begin with the nodes, and then the values that result[node] gives."""

    __iter__: ClassVar[None] = None  # or Python would iterate by looking up the nodes 0, 1, 2 and so on

    def __getitem__(self, node: Any) -> float:
        if node not in self:
            raise NodeKeyError(f"The result has no node {node!r}.")
        return float(list(self._columns().values())[1][self._rows[node]])

    def __contains__(self, node: Any) -> bool:
        return node in self._rows

    @cached_property
    def _rows(self) -> dict[Any, int]:
        nodes = next(iter(self._columns().values()))
        return {node: row for row, node in enumerate(nodes.tolist())}


class ByPair(Tabular):
    """Its columns begin with the sources, the targets, and then the values that result[source, target] gives."""

    __iter__: ClassVar[None] = None

    def __getitem__(self, pair: tuple[Any, Any]) -> float:
        if not isinstance(pair, tuple) or len(pair) != 2:
            raise NodeKeyError(f"This result goes by pairs of nodes, as in result['a', 'b'], not by {pair!r}.")
        if pair not in self:
            raise NodeKeyError(f"The result has no row for {pair[0]!r} and {pair[1]!r}.")
        values = list(self._columns().values())[2]
        opposed = [] if pair[0] == pair[1] else self._rows.get(pair[::-1], [])
        return self._combine(values[self._rows.get(pair, [])], values[opposed])

    def __contains__(self, pair: Any) -> bool:
        return isinstance(pair, tuple) and (pair in self._rows or pair[::-1] in self._rows)

    def _combine(self, along: Any, opposed: Any) -> float:
        """One number from the rows that point as the pair does and those that point against it. By default they add."""
        return float(along.sum() + opposed.sum())

    @cached_property
    def _rows(self) -> dict[tuple[Any, Any], list[int]]:
        sources, targets, *_ = self._columns().values()
        rows: dict[tuple[Any, Any], list[int]] = {}
        for row, pair in enumerate(zip(sources.tolist(), targets.tolist(), strict=True)):
            rows.setdefault(pair, []).append(row)
        return rows


def _first_and_last(column: np.typing.NDArray[Any]) -> list[str]:
    if len(column) > 2 * _ROWS_AT_EACH_END + 1:
        return [*_first_and_last(column[:_ROWS_AT_EACH_END]), "...", *_first_and_last(column[-_ROWS_AT_EACH_END:])]
    cells = [f"{cell:.6g}" if column.dtype.kind == "f" else str(cell) for cell in column.tolist()]
    return [cell if len(cell) <= _CELL_WIDTH else cell[: _CELL_WIDTH - 3] + "..." for cell in cells]
