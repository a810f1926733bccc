"""Rows that join the same two nodes."""

from enum import StrEnum

import numpy as np

from minsum_server.compute.arrays import Flags, Floats, Indices
from minsum_server.graph.graph import pair_keys


class Duplicates(StrEnum):
    AUTO = "auto"
    SUM = "sum"
    ONCE = "once"


def settle_duplicates(
    source: Indices, target: Indices, conductance: Floats, rule: Duplicates
) -> tuple[Flags | None, list[str]]:
    """Which rows to keep (None for all), and notes on what was done."""
    keys = pair_keys(source, target)
    keys.sort()
    repeated = keys[1:][keys[1:] == keys[:-1]]
    if not len(repeated):
        return None, []
    if len(repeated) > len(keys) // 8:
        return _settle(source, target, conductance, rule)
    # Sorting rows costs far more than sorting keys, so look only at those whose ends both belong to repeated pairs.
    involved = np.zeros(int(max(source.max(), target.max())) + 1, np.bool_)
    involved[repeated >> np.uint64(32)] = involved[repeated & np.uint64(2**32 - 1)] = True
    suspect = involved[source] & involved[target]
    if rule is Duplicates.AUTO and (~suspect & (source != target)).any():
        rule = Duplicates.SUM  # some edge is listed only once
    kept, notes = _settle(source[suspect], target[suspect], conductance[suspect], rule)
    if kept is None:
        return None, notes
    keep = ~suspect
    keep[suspect] = kept
    return keep, notes


def _settle(source: Indices, target: Indices, conductance: Floats, rule: Duplicates) -> tuple[Flags | None, list[str]]:
    keys = pair_keys(source, target)
    order = np.argsort(keys, kind="stable")
    keys = keys[order]
    opens_pair = np.concatenate([[True], keys[1:] != keys[:-1]])
    first_row = np.empty(len(keys), np.int64)
    first_row[order] = order[opens_pair][np.cumsum(opens_pair) - 1]
    repeats = first_row != np.arange(len(keys))
    opposed = source != source[first_row]
    if rule is Duplicates.ONCE:
        differing = np.count_nonzero(conductance != conductance[first_row])
        detail = f", {differing:,} of them with another weight" if differing else ""
        return ~repeats, [f"Kept the first row of each pair and dropped {count(repeats, 'repeat')}{detail}."]
    links = source != target
    if rule is Duplicates.AUTO and _mirrored(first_row, conductance, links & ~opposed, opposed):
        return ~opposed, [
            "Every edge is listed in both directions with equal weight, so each counts once "
            f"({count(opposed, 'row')} dropped). Set duplicates to 'sum' to keep every row."
        ]
    detail = f" ({np.count_nonzero(opposed):,} in the opposite direction)" if opposed.any() else ""
    return None, [
        f"Kept {count(repeats, 'repeated row')}{detail} as parallel edges, whose conductances add. "
        "Set duplicates to 'once' to keep only the first row of each pair."
    ]


def count(flags: Flags, noun: str) -> str:
    number = np.count_nonzero(flags)
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _mirrored(pair: np.typing.NDArray[np.int64], conductance: Floats, along: Flags, opposed: Flags) -> bool:
    """Whether the rows in one direction match those in the other, one for one."""
    if not opposed.any() or np.count_nonzero(along) != np.count_nonzero(opposed):
        return False
    # Complex numbers sort by real part, then imaginary: by pair, then conductance.
    one, other = (np.sort(pair[rows] + 1j * conductance[rows]) for rows in (along, opposed))
    return bool(np.array_equal(one, other))
