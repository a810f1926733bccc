"""What a square matrix means as a graph: its adjacency matrix, or its Laplacian with any leaks on the diagonal."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from minsum_server.compute.arrays import Floats, Integers
from minsum_server.costs import memory
from minsum_server.errors import InputError
from minsum_server.graph import Duplicates, Graph, Weights
from minsum_server.graph.duplicates import count
from minsum_server.graph.graph import pair_keys
from minsum_server.graph.own_circuit import OwnCircuit, with_circuit
from minsum_server.readers.rules.cells import Locate
from minsum_server.readers.source import Source

_PRINTED = 1e-5  # the relative error that printing six digits can cause
_ROUNDING = 1e-12  # that of a few steps of arithmetic in float64, with room to spare
_SINGLE_ROUNDING = 1e-7  # that of one step in float32
_SAMPLED_ENTRIES = 1000


class _Entries(NamedTuple):
    rows: Integers
    columns: Integers
    values: Floats
    places: Integers  # among the entries as they were given

    def take(self, chosen: np.typing.NDArray[np.generic]) -> "_Entries":
        return _Entries._make(array[chosen] for array in self)


def matrix_graph(
    source: Source,
    ids: Integers,
    rows: Integers,
    columns: Integers,
    values: Floats | None,
    locate: Locate,
    half: bool,
    is_single_precision: bool = False,
) -> Graph:
    """rows and columns hold ids, which are consecutive. If half, each entry also stands for its mirror image."""
    held = source.held
    source.hold(memory.MATRIX(len(rows)))
    source.need(memory.CHECKING_MATRIX(len(rows)), nodes=len(ids))
    given = _Entries(rows, columns, np.ones(len(rows)) if values is None else values, np.arange(len(rows)))
    entries = _canonical(source, given)
    if entries is not given:
        source.hold(memory.MATRIX(len(entries.rows)))
    has_negatives, leaks = (entries.values[entries.rows != entries.columns] < 0).any(), np.empty(0)
    if has_negatives and source.options.weights is not Weights.NONE and not _is_signed_adjacency(source, entries):
        entries, leaks = _split_laplacian(source, ids, entries, locate, half, is_single_precision)
        source.columns = source.columns._replace(weight="the Laplacian's entries")
    elif not half and source.options.duplicates is not Duplicates.SUM:
        entries = _once_if_symmetric(source, entries, _PRINTED if is_single_precision else _ROUNDING)
    places = entries.places
    source.held = held + places.nbytes + (0 if entries is given else memory.MATRIX(len(rows)))
    graph = source.graph(entries.rows, entries.columns, entries.values, lambda edge: locate(int(places[edge])), ids)
    leaky = np.flatnonzero(leaks).astype(np.uint32)
    return with_circuit(graph, OwnCircuit(leak_nodes=leaky, leaks=leaks[leaky]))


def _canonical(source: Source, entries: _Entries) -> _Entries:
    """Repeated entries add up, and a stored zero is no entry. A matrix without repeats keeps its order."""
    keys = entries.rows << 32 | entries.columns
    if not (keys[1:] > keys[:-1]).all() and not np.diff(np.sort(keys)).all():
        source.need(memory.SUMMING_ENTRIES(len(keys)))
        _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
        entries = entries.take(first)._replace(values=np.asarray(np.bincount(inverse, entries.values), np.float64))
    return entries if entries.values.all() else entries.take(entries.values != 0)


def _once_if_symmetric(source: Source, entries: _Entries, rounding: float) -> _Entries:
    """Of each entry and its mirror image the earlier, if all agree. Otherwise every entry is an edge."""
    off = np.flatnonzero(entries.rows != entries.columns)
    if not len(off) or 2 * np.count_nonzero(entries.rows < entries.columns) != len(off):
        return entries
    source.need(memory.MIRRORING_ENTRIES(len(off)))
    keys = pair_keys(*(ends[off].astype(np.uint32) for ends in (entries.rows, entries.columns)))
    order = np.argsort(keys, kind="stable")
    if (keys[order[0::2]] != keys[order[1::2]]).any():
        return entries
    earlier, later = off[order[0::2]], off[order[1::2]]
    if source.options.weights is not Weights.NONE:
        one, other = entries.values[earlier], entries.values[later]
        with np.errstate(invalid="ignore"):  # an infinite resistance mirrors another
            worst = np.where(one == other, 0, np.abs(one - other) / np.maximum(abs(one), abs(other))).max()
        if not worst <= _PRINTED:
            return entries
        if worst > rounding:
            source.notes.append(f"The matrix is symmetric only within {worst:.0e}. Each edge has its first entry.")
    kept = np.ones(len(entries.rows), np.bool_)
    kept[later] = False
    return entries.take(kept)


def _is_signed_adjacency(source: Source, entries: _Entries) -> bool:
    """Where negative edges are allowed, a Laplacian shows by its diagonal."""
    return bool(source.options.allow_negative) and not (entries.rows == entries.columns).any()


def _split_laplacian(
    source: Source, ids: Integers, entries: _Entries, locate: Locate, half: bool, is_single_precision: bool
) -> tuple[_Entries, Floats]:
    """The edges of a Laplacian or of a diagonally dominant matrix, and each node's leak."""
    rows, columns, values, places = entries
    off = rows != columns

    def refusal(entry: int, problem: str) -> InputError:
        return InputError(
            f"{locate(int(places[entry]))}: the entry ({rows[entry]}, {columns[entry]}) is {values[entry]:g}, so this "
            f"is no adjacency matrix; nor is it a Laplacian, since {problem}."
        )

    negative = int((off & (values < 0)).argmax())
    if not (finite := np.isfinite(values)).all():
        raise refusal(int(finite.argmin()), "that is not finite")
    size, first = len(ids), ids[0]
    source.need(memory.LAPLACIAN(size, (2 if half else 1) * int(np.count_nonzero(off))))
    weights = sparse.coo_array((-values[off], (rows[off] - first, columns[off] - first)), (size, size)).tocsr()
    weights = weights + weights.T if half else weights
    diagonal, degrees = np.bincount(rows[~off] - first, values[~off], size), abs(weights).sum(axis=1)
    if (positive := off & (values > 0)).any() and not source.options.allow_negative:
        if (diagonal < (1 - _PRINTED) * degrees).any():
            raise refusal(
                negative,
                f"{locate(int(places[positive.argmax()]))} is positive and off the diagonal. "
                "If negative conductances are meant, set allow_negative (--allow-negative)",
            )
        source.options = replace(source.options, allow_negative=True)  # a dominant diagonal leaves no doubt
    uneven = (abs(weights - weights.T) > _PRINTED * abs(weights)).tocoo()
    if uneven.nnz:
        raise refusal(negative, f"it is not symmetric at ({uneven.row[0] + first}, {uneven.col[0] + first})")
    sums = diagonal - weights.sum(axis=1)
    if (lacking := sums < -_PRINTED * degrees).any():
        row = int(lacking.argmax())
        raise refusal(negative, f"row {row + first} sums to {sums[row]:g}, so the diagonal does not dominate")
    if source.options.weights is Weights.RESISTANCE:
        raise source.error("it is a Laplacian, whose entries are conductances, but --weights is resistance.")
    edges = entries._replace(values=-values).take(off & (half | (rows < columns)))
    # A float32 diagonal has been rounded once for each entry that was added to it.
    terms = np.diff(weights.indptr) + 1
    rounding = np.minimum(_SINGLE_ROUNDING * terms, _PRINTED) if is_single_precision else np.full(size, _ROUNDING)
    return edges, _leaks(source, sums, degrees, rounding, _printing_error(edges.values, values[~off]))


def _printing_error(weights: Floats, diagonal: Floats) -> float:
    """The relative error of numbers that were cut to some digits or to float32, whatever their type is now; else 0.

    Weights of a few digits, such as 1 or 0.25, lost nothing. Nor did any, if the diagonal has more digits than they.
    """
    weights, diagonal = (values[:: 1 + len(values) // _SAMPLED_ENTRIES] for values in (weights, diagonal))
    digits = _most_digits(weights)
    if digits < 5:
        return 0
    with np.errstate(over="ignore"):
        if all((values.astype(np.float32) == values).all() for values in (weights, diagonal)):
            return _PRINTED
    return min(_PRINTED, 10.0 ** (1 - digits)) if _most_digits(diagonal) <= digits else 0


def _most_digits(values: Floats) -> int:
    return max(len(np.format_float_scientific(abs(value)).partition("e")[0]) - 1 for value in np.append(values, 1))


def _leaks(source: Source, sums: Floats, degrees: Floats, rounding: Floats, printing: float) -> Floats:
    """The rows' sums, less those that are only rounding. That is a share of the degree, which goes by the row.

    A row that falls short shows that the numbers are less precise than they seem. Where none does, a plain excess
    in some row shows that the diagonal has leaks, and the slight ones count too.
    """
    falls_short = (sums < -rounding * degrees).any()
    has_plain_excess = (sums > _PRINTED * degrees).any()
    if falls_short:
        printing = _PRINTED
    elif has_plain_excess:
        printing = 0
    leaks = np.where(sums > np.maximum(rounding, printing) * degrees, sums, 0)
    if leaks.any():
        source.notes.append(f"The excess on the diagonal of {count(leaks > 0, 'row')} was read as leaks to earth.")
    ignored = np.abs(sums - leaks)
    if (beyond := ignored > rounding * degrees).any():
        rows, worst = "other rows" if leaks.any() else "Laplacian's rows", (ignored[beyond] / degrees[beyond]).max()
        source.notes.append(f"The {rows} sum to 0 only within {worst:.0e} of their diagonal, which was ignored.")
    return leaks


def check_square(source: Source, rows: int, columns: int) -> None:
    if rows != columns:
        raise source.error(f"the matrix is {rows:,} × {columns:,}; an adjacency matrix or a Laplacian is square.")
    source.need(nodes=rows)
