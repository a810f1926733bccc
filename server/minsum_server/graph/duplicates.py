"""Rows that join the same two nodes."""

from enum import StrEnum
from typing import NamedTuple

import numpy as np

from minsum_server.compute.arrays import Flags, Floats, Indices, Integers
from minsum_server.costs import memory
from minsum_server.graph.graph import pair_keys
from minsum_server.progress import Reserve, unlimited

_ROUNDING = 1e-12  # the two directions of an edge may have been computed in different orders


class Duplicates(StrEnum):
    AUTO = "auto"
    SUM = "sum"
    ONCE = "once"
    TWO_WAY = "two-way"


class Tally(NamedTuple):
    """Counts of rows. They add up over sets of rows that have no pair in common."""

    links: int  # that are not loops
    repeats: int = 0  # after the first of their pair
    opposed: int = 0  # to that first one
    differing: int = 0  # from it in weight
    returning: int = 0  # opposed, and matched by a row of equal weight


def settle_duplicates(
    source: Indices,
    target: Indices,
    conductance: Floats,
    rule: Duplicates,
    reserve: Reserve = unlimited,
    among: Flags | None = None,
) -> tuple[Flags | None, list[str]]:
    """Which rows to keep (None for all), and notes on what was done. A row that is not among those given is kept."""
    if among is not None and not among.all():
        rows = source[among], target[among], conductance[among]
        copied = sum(column.nbytes for column in rows)
        reserve(copied + memory.FINDING_REPEATS(len(source)))
        kept, notes = settle_duplicates(*rows, rule, lambda size: reserve(copied + size))
        keep = np.ones(len(source), np.bool_)
        keep[among] = True if kept is None else kept
        return keep, notes
    droppable, tally = survey(source, target, conductance, rule, reserve)
    drops, notes = decide(tally, rule)
    return ~droppable if drops and droppable is not None else None, notes


def survey(
    source: Indices, target: Indices, conductance: Floats, rule: Duplicates, reserve: Reserve = unlimited
) -> tuple[Flags | None, Tally]:
    """The rows that go if the rule drops any (None if no row is repeated), and the counts by which it decides."""
    keys, links = pair_keys(source, target), int(np.count_nonzero(source != target))
    keys.sort()
    repeated = keys[1:][keys[1:] == keys[:-1]]
    del keys
    if not len(repeated):
        return None, Tally(links)
    if len(repeated) > len(source) // 8:
        del repeated
        return _survey(source, target, conductance, rule, links, reserve)
    # Sorting rows costs far more than sorting keys, so look only at those whose ends both belong to repeated pairs.
    involved = np.zeros(int(max(source.max(), target.max())) + 1, np.bool_)
    involved[repeated >> np.uint64(32)] = involved[repeated & np.uint64(2**32 - 1)] = True
    suspect = involved[source] & involved[target]
    droppable = np.zeros(len(source), np.bool_)
    rows = source[suspect], target[suspect], conductance[suspect]
    held = 3 * suspect.nbytes + sum(column.nbytes for column in rows)
    droppable[suspect], tally = _survey(*rows, rule, links, lambda size: reserve(held + size))
    return droppable, tally


def _survey(
    source: Indices, target: Indices, conductance: Floats, rule: Duplicates, links: int, reserve: Reserve
) -> tuple[Flags, Tally]:
    reserve(memory.SORTING_REPEATS(len(source)))
    keys = pair_keys(source, target)
    order = np.argsort(keys, kind="stable")
    keys = keys[order]
    opens_pair = np.concatenate([[True], keys[1:] != keys[:-1]])
    first_row = np.empty(len(keys), np.int64)
    first_row[order] = order[opens_pair][np.cumsum(opens_pair) - 1]
    repeats = first_row != np.arange(len(keys))
    opposed = source != source[first_row]
    tally = Tally(links, int(repeats.sum()), int(opposed.sum()))
    if rule is Duplicates.ONCE:
        return repeats, tally._replace(differing=int(np.count_nonzero(conductance != conductance[first_row])))
    if tally.opposed:
        reserve(memory.PAIRING_DIRECTIONS(len(source)))
    returning = _returning(order, opens_pair, conductance, opposed)
    return returning if rule is Duplicates.TWO_WAY else opposed, tally._replace(returning=int(returning.sum()))


def decide(tally: Tally, rule: Duplicates) -> tuple[bool, list[str]]:
    """Whether the droppable rows go, and notes."""
    links, repeats, opposed, differing, two_way = tally
    if not repeats:
        return False, []
    if rule is Duplicates.ONCE:
        detail = f", {differing:,} of them with another weight" if differing else ""
        return True, [f"Kept the first row of each pair and dropped {count(repeats, 'repeat')}{detail}."]
    if rule is Duplicates.TWO_WAY:
        parallel = repeats - two_way
        return True, [f"Kept {count(parallel, 'repeated row')} as parallel edges."] if parallel else []
    if rule is Duplicates.AUTO and two_way and 2 * two_way == links:
        return True, [
            "Every edge is listed in both directions with equal weight, so each counts once "
            f"({count(opposed, 'row')} dropped). Set duplicates to 'sum' to keep every row."
        ]
    detail = f" ({opposed:,} in the opposite direction)" if opposed else ""
    advice = (
        f"Set duplicates to 'two-way' to count a row and its reverse of equal weight once ({two_way:,} such)."
        if two_way
        else "Set duplicates to 'once' to keep only the first row of each pair."
    )
    return False, [f"Kept {count(repeats, 'repeated row')}{detail} as parallel edges, whose conductances add. {advice}"]


def count(rows: Flags | int, noun: str, plural: str = "") -> str:
    number = np.count_nonzero(rows) if isinstance(rows, np.ndarray) else rows
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def _returning(by_pair: Integers, opens_pair: Flags, conductance: Floats, opposed: Flags) -> Flags:
    """The opposed rows that match a row in the other direction with equal weight, one for one, earlier rows first.

    by_pair lists the rows pair by pair, and opens_pair flags where in it each pair begins.
    """
    if not opposed.any():
        return opposed
    # Rows of one pair and one weight form a group. Only a pair with over two rows must be sorted to show its groups.
    order, pair = by_pair.copy(), np.cumsum(opens_pair)
    crowded = np.flatnonzero(np.bincount(pair)[pair] > 2)
    order[crowded] = order[crowded][np.lexsort((conductance[order[crowded]], pair[crowded]))]
    weights = conductance[order]
    opens_group = opens_pair | np.append(True, ~np.isclose(weights[:-1], weights[1:], rtol=_ROUNDING, atol=0))
    group, is_opposed = np.cumsum(opens_group) - 1, opposed[order]
    along = np.bincount(group[~is_opposed], minlength=group[-1] + 1)
    earlier_opposed: Integers = np.cumsum(is_opposed) - is_opposed
    rank: Integers = earlier_opposed - earlier_opposed[opens_group][group]
    returning = np.empty(len(pair), np.bool_)
    returning[order] = is_opposed & (rank < along[group])
    return returning
