"""Checks users' injections, writes them into a multivector, and balances them where nothing is grounded."""

from collections.abc import Callable, Sequence

import numpy as np

from minsum_server.compute.arrays import Flags
from minsum_server.compute.multivector import MultiVector
from minsum_server.errors import InputError
from minsum_server.solver.problem import MOST_NOTES, Circuit, NodeValues, fewer_notes
from minsum_server.solver.system.conditions import check_length, checked_values
from minsum_server.solver.system.regions import Totals
from minsum_server.solver.system.system import System

_BALANCE = 1e-9  # of the absolute sum
_FLOAT32_BALANCE = 2 * float(np.finfo(np.float32).eps)

# What to put before a message about one of the columns.
Place = Callable[[int], str]


def read_injections(
    system: System, given: Sequence[NodeValues], circuit: Circuit, out: MultiVector, place: Place
) -> tuple[Totals, tuple[str, ...]]:
    """Fill out, which holds zeros, with a balanced column for each circuit. Returns its totals, and notes."""
    notes: list[str] = []
    totals = _write_injections(system, given, out, place, notes)
    totals = _balance_injections(system, out, totals, circuit, place, notes)
    if circuit.is_derived:
        return totals, ()
    floating = [_floating_note(system)] if system.floating.any() and system.is_tied else []
    return totals, fewer_notes([*circuit.notes, *floating, *notes])


def _write_injections(
    system: System, given: Sequence[NodeValues], out: MultiVector, place: Place, notes: list[str]
) -> Totals:
    _check_each(system, given, place, check_length)
    part = system.part
    sparse = [(column, each.nodes, each.values) for column, each in enumerate(given) if each.nodes is not None]
    if sparse:
        columns, nodes, values = zip(*sparse, strict=True)
        rows, local = part.find(np.concatenate(nodes))
        places = out.places(np.repeat(columns, [len(each) for each in nodes])[rows], local)
        np.add.at(out.numbers, places, np.concatenate(values)[rows])
    for column, each in enumerate(given):
        if each.nodes is None:
            out.column(column)[: part.owned] = part.take(each.values)
    absorbed = out.at(system.fixed)
    out.numbers[:, system.fixed] = 0
    totals = system.regions.totals(out)
    count, unbounded = system.ranks.total(np.count_nonzero(absorbed.any(axis=0)), not np.isfinite(absorbed).all())
    if unbounded or not np.isfinite(totals.absolute).all():
        _check_each(system, given, place, checked_values)
        raise InputError("The circuit's currents are too large for 64-bit floating point. Use other units.")
    if count:
        notes.append(f"The injections at {count:,.0f} of the fixed nodes have no effect: those nodes absorb them.")
    return totals


def _balance_injections(
    system: System, injections: MultiVector, totals: Totals, circuit: Circuit, place: Place, notes: list[str]
) -> Totals:
    """Refuse the imbalance of floating regions or, if the circuit says so, remove it in place."""
    regions, subtract = system.regions, circuit.balance
    unbalanced = system.floating & (np.abs(totals.sum) > _BALANCE * totals.absolute)
    rounded = unbalanced.copy() if circuit.is_derived else _rounded_to_float32(system, injections, totals, unbalanced)
    unbalanced &= ~rounded
    for column in np.flatnonzero(unbalanced.any(axis=1))[: MOST_NOTES + 1].tolist():
        region = int(unbalanced[column].argmax())
        node = system.show(regions.first_node(region))
        total = totals.sum[column, region]
        others = int(unbalanced[column].sum()) - 1
        if not subtract:
            raise InputError(place(column) + unbalanced_message(node, total, others))
        where = f"the component of node {node}{_likewise(others)}"
        notes.append(f"{place(column)}Subtracted the mean to remove an imbalance of {total:.6g} in {where}.")
    if rounded.any() and not subtract:  # the rounding is taken from the injections, and not from nodes that have none
        share = np.where(rounded, totals.sum / totals.absolute, 0)
        for column in np.flatnonzero(rounded.any(axis=1)).tolist():
            injections.column(column)[:] -= np.abs(injections.column(column)) * share[column, regions.label]
        return regions.totals(injections)
    if not subtract:
        return totals
    for _ in range(2):  # the second pass removes the rounding of the first
        regions.add(injections, -totals.sum / regions.sizes * system.floating)
        totals = regions.totals(injections)
    if (uniform := system.floating & (np.abs(totals.sum) > totals.absolute / 2)).any():  # nothing but rounding is left
        for column in range(injections.count):
            injections.column(column)[uniform[column, regions.label]] = 0
        return regions.totals(injections)
    return totals


def unbalanced_message(node: str, total: float, others: int) -> str:
    cause = " No path joins separate components, so no current can pass between them." if others else ""
    return (
        f"The injections are unbalanced: in the component of node {node} they sum to {total:.6g}, not 0"
        f"{_likewise(others)}.{cause} Correct the injections, ground a node there, or set balance to subtract "
        "the mean."
    )


def _likewise(others: int) -> str:
    return f" (and likewise in {others:,} more)" if others else ""


def _rounded_to_float32(system: System, injections: MultiVector, totals: Totals, unbalanced: Flags) -> Flags:
    """The imbalances that are only the rounding of 32-bit numbers. Whole numbers were not rounded."""
    rounded: Flags = unbalanced & (np.abs(totals.sum) <= _FLOAT32_BALANCE * totals.absolute)
    for column in np.flatnonzero(rounded.any(axis=1)):
        values = injections.column(column)
        longer, fractional = system.ranks.total((values.astype(np.float32) != values).any(), (values % 1).any())
        rounded[column] &= bool(fractional and not longer)
    return rounded


def _check_each(system: System, given: Sequence[NodeValues], place: Place, check: Callable[..., object]) -> None:
    for column, injections in enumerate(given):
        try:
            check(system.part.whole, injections, "injection")
        except InputError as error:
            raise InputError(f"{place(column)}{error}") from None


def _floating_note(system: System) -> str:
    count, nodes = int(system.floating.sum()), int(system.regions.sizes[system.floating].sum())
    shown = ", ".join(map(system.show, system.part.first_nodes(system.floating[system.regions.label], 8)))
    more = f" and {nodes - 8:,} more" if nodes > 8 else ""
    return (
        f"{count:,} {'component is' if count == 1 else 'components are'} floating, with no fixed node or leak; "
        f"voltages there have zero mean. Floating nodes: {shown}{more}."
    )
