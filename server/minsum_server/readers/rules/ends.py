"""Which two columns of a table hold the ends of its edges."""

import re
from collections.abc import Sequence
from contextlib import suppress

from minsum_server.errors import InputError
from minsum_server.readers.rules import headings
from minsum_server.readers.rules.edge_ids import ROLE, without_name
from minsum_server.readers.rules.sample import counts_rows, id_kind, mostly_numbers
from minsum_server.readers.source import Source

Sample = list[list[str]]

_ROLES = ("source", "target")
# The sides that two headings may differ in. These say which end is the source,
_DIRECTED = [
    "from to",
    "f t",
    "source target",
    "src dst",
    "start end",
    "origin destination",
    "pre post",
    "parent child",
]
# and with these, as with numbers, the source is the one that is written first.
_UNDIRECTED = ["a b", "u v", "i j", "left right", "first second", "hv lv", "upstream downstream"]
_SIDES = {side: sides for sides in (*_DIRECTED, *_UNDIRECTED) for side in sides.split()}
_NODE_STEM = re.compile("(node|vertex|bus|junction|terminal|endpoint|end)(id|name|key|no)?|[nv]?id")
_MEASURE = re.compile(
    "[xyzrwcbgpq]|lat|lon|lng|latitude|longitude|km|(year|date|time|cost|score|length|distance|rate|rating|count)s?"
)


def pairs(names: Sequence[str]) -> list[list[int]]:
    """The pairs of columns whose headings differ only in a number or a side, such as town1 and town2."""
    return [group for group, _ in _groups(names) if len(group) == 2]


def node_pairs(names: Sequence[str]) -> list[list[int]]:
    """Those of the pairs that speak of nodes, such as bus0 and bus1."""
    return [group for group, stem in _groups(names) if len(group) == 2 and _NODE_STEM.fullmatch(stem)]


def names_ends(names: Sequence[str]) -> bool:
    """Whether a row is surely a header, since it names both ends."""
    # Ids look like this too, as in "node7,node12", but headings count from 0 or 1.
    numbers = {word for name in names for word in headings.words(name) if word.isdecimal()}
    counts = not numbers or numbers >= {"0", "1"} or numbers >= {"1", "2"}
    of_nodes = counts and any(_NODE_STEM.fullmatch(stem) for _, stem in _groups(names))
    return of_nodes or all(headings.find(names, role) for role in _ROLES)


def choose_ends(
    source: Source, names: list[str], sample: Sample, headed: bool, may_have_index: bool, edge_id: int | None = None
) -> list[int]:
    """The columns of the sources and the targets: by option, else by heading, else the first two.

    edge_id is the column of the edges' own ids.
    """
    options = source.options
    given = [
        headings.find_named(source, names, option, f"--{role}-column") if option else None
        for role, option in zip(_ROLES, (options.source_column, options.target_column), strict=True)
    ]
    if edge_id is not None and edge_id in given:
        raise source.error("the column of the edges' ids also holds their ends.")
    names = without_name(names, edge_id)
    taken = [*headings.find(names, "index"), edge_id]
    if options.weight_column:
        with suppress(InputError):  # it may name an attribute inside a column
            taken.append(headings.find_named(source, names, options.weight_column, "--weight-column"))
    free = [place for place, name in enumerate(names) if place not in taken and not headings.is_weight(name)]
    known = [
        _by_role(source, names, role) if place is None else place for role, place in zip(_ROLES, given, strict=True)
    ]
    chosen = [place for place in known if place is not None]
    is_given = given != [None, None]
    if len(chosen) == 2:
        # In "bus0,bus1,start,end" the last two may be times.
        rival = next((pair for pair in node_pairs(names) if max(pair) < min(chosen)), None)
        if rival and not is_given and headings.plain(names[chosen[0]]) != "source":
            raise _in_doubt(source, names, [*rival, *chosen])
    elif headed and not is_given and (pair := _by_pair(source, names, sample, free)):
        chosen = pair
    elif chosen:
        other = _other_end(source, names, sample, free, chosen[0], is_given)
        chosen = [other if place is None else place for place in known]
    elif headed and (levels := _index_levels(source, names, sample, free)):
        chosen = levels
    else:
        chosen = _first_two(source, names, sample, free, headed, may_have_index)
    if chosen[0] == chosen[1]:
        raise source.error("the sources and the targets are the same column.")
    return chosen


def _groups(names: Sequence[str]) -> list[tuple[list[int], str]]:
    """Columns whose headings differ only in one number or side, source first, each with the words that they share."""
    found: dict[tuple[str, str, str], dict[str, int]] = {}
    for place, name in enumerate(names):
        words = headings.words(name[:200])
        for at, word in enumerate(words):
            if sides := ("numbers" if word.isdecimal() and len(words) > 1 else _SIDES.get(word)):
                found.setdefault(("".join(words[:at]), sides, "".join(words[at + 1 :])), {}).setdefault(word, place)
    return [
        ([places[side] for side in sides.split()] if sides in _DIRECTED else list(places.values()), before + after)
        for (before, sides, after), places in found.items()
        if len(places) > 1
    ]


def _by_role(source: Source, names: list[str], role: str) -> int | None:
    found = headings.find(names, role)
    if len(found) > 1:  # such as source_id beside source_name
        plainest = (role, "start", "end")
        found = [place for place in found if headings.plain(names[place]).removesuffix("id") in plainest] or found
    if len(found) > 1:
        choices = headings.listed([names[place] for place in found])
        raise source.error(f"the {role}s could be {choices}. Choose with --{role}-column.")
    return found[0] if found else None


def _by_pair(source: Source, names: list[str], sample: Sample, free: list[int]) -> list[int] | None:
    groups = [(group, stem) for group, stem in _groups(names) if set(group) <= set(free)]
    if of_nodes := [(group, stem) for group, stem in groups if _NODE_STEM.fullmatch(stem)]:
        # Ids win over names, and a column such as an empty bus2 does not count.
        of_nodes = [(group, stem) for group, stem in of_nodes if not stem.endswith("name")] or of_nodes
        columns = [place for group, _ in of_nodes for place in group]
        filled = [place for place in columns if len(columns) == 2 or any(row[place] for row in sample)]
        if len(of_nodes) > 1 or len(filled) != 2:
            raise _in_doubt(source, names, columns)
        return filled
    others = [
        group
        for group, stem in groups
        if len(group) == 2 and not _MEASURE.fullmatch(stem) and all(id_kind(sample, end) for end in group)
    ]
    if not others:
        return None
    pair = min(others, key=min)
    before = [place for place in free if place < max(pair) and place not in pair]
    if before and (len(others) > 1 or (len(before) > 1 and not all(headings.is_label(names[k]) for k in before))):
        raise _in_doubt(source, names, sorted({*before, *(place for group in others for place in group)}))
    if len(others) > 1:
        _note_guess(source, names, pair)
    return pair


def _other_end(source: Source, names: list[str], sample: Sample, free: list[int], known: int, is_given: bool) -> int:
    """One end is known. The other is its partner by heading, or the only column that could hold such ids."""
    others = [place for place in free if place != known]
    if not others:
        raise _too_few(source, names)
    partners = [place for pair in pairs(names) if known in pair for place in pair if place != known]
    alike = [place for place in others if _could_pair(names, sample, known, place)]
    for candidates in (partners, others, alike):
        if len(candidates) == 1 and (is_given or not headings.names_rows(names[candidates[0]])):
            expected = known - 1 if known in headings.find(names, "target") else known + 1
            if candidates is not partners and not is_given and candidates[0] != expected:
                _note_guess(source, names, sorted([known, *candidates]))  # the true end may be a frame's index
            return candidates[0]
    if is_given and known in free[:2]:  # the first two, as with no option
        _note_guess(source, names, sorted([known, others[0]]))
        return others[0]
    raise _in_doubt(source, names, sorted([known, *others]))


def _could_pair(names: list[str], sample: Sample, end: int, other: int) -> bool:
    kind = id_kind(sample, other)
    return kind is not None and kind == id_kind(sample, end) and not _MEASURE.fullmatch(headings.plain(names[other]))


def _index_levels(source: Source, names: list[str], sample: Sample, free: list[int]) -> list[int] | None:
    """The first two levels of a data frame's unnamed index, if they look more like the ends than its columns do."""
    levels = headings.find(names, "index")[:2]
    if len(levels) < 2 or not _could_pair(names, sample, *levels):
        return None
    if len(free) < 2:
        return levels
    one, other = free[:2]
    if _could_pair(names, sample, one, other) and _could_pair(names, sample, other, one):
        share_ids = {row[one] for row in sample} & {row[other] for row in sample}
        follow_weights = any(map(headings.is_weight, names[:one]))
        # Frames that were joined under keys have a second level that counts each one's rows.
        is_joined = counts_rows([row for row in sample if row[levels[0]] == sample[0][levels[0]]], levels[1])
        if not follow_weights and (share_ids or is_joined or id_kind(sample, one) == "text"):
            if len(free) == 2:  # with more, the first two get their note anyway
                _note_guess(source, names, [one, other])
            return None
    source.notes.append("The edges' ends are the index; --source-column and --target-column choose columns.")
    return levels


def _first_two(
    source: Source, names: list[str], sample: Sample, free: list[int], headed: bool, may_have_index: bool
) -> list[int]:
    if free[:1] == [0] and len(free) > 2 and may_have_index:
        if _is_index(source, names, sample, headed):
            free = free[1:]
        elif _may_name_edges(names, sample, free, headed):
            raise _in_doubt(source, names, free[:3])
    if len(free) < 2:
        raise _too_few(source, names)
    if headings.names_rows(names[free[0]]) and re.fullmatch(r"(node|vertex|bus)\d", headings.plain(names[free[1]])):
        raise _in_doubt(source, names, free)  # the other end is missing, or goes by an unknown heading
    if len(free) > 2 if headed else free[0]:
        _note_guess(source, names, free[:2])
    return free[:2]


def _is_index(source: Source, names: list[str], sample: Sample, headed: bool) -> bool:
    """Whether the first column numbers the rows. So does that of a path, which the other columns must rule out."""
    if headed and headings.plain(names[0]) in ("id", "edge", "edgeid", "row", "no"):
        return True
    if len(sample) < 2 or not counts_rows(sample, 0):
        return False
    if not mostly_numbers(sample, 1):
        return not mostly_numbers(sample, 2)
    if len(names) - names.count(ROLE) < 4 or headed or not all(re.fullmatch(r"-?\d+", row[2]) for row in sample):
        return False
    raise source.error(
        "the first column may number the rows or hold the sources. Choose with --source-column and --target-column."
    )


def _may_name_edges(names: list[str], sample: Sample, free: list[int], headed: bool) -> bool:
    """Whether the first column has a new value in each row, while the next two share their ids as ends do."""
    first, second, third = ({row[place] for row in sample} for place in free[:3])
    if len(first) < max(len(sample), 2) or not second & third or not _could_pair(names, sample, free[1], free[2]):
        return False
    is_apart = not first & (second | third) and "text" in (id_kind(sample, 0), id_kind(sample, free[1]))
    return is_apart or (headed and headings.is_label(names[0]))


def _note_guess(source: Source, names: list[str], ends: list[int]) -> None:
    both = " and ".join(repr(names[place]) for place in ends)
    source.notes.append(f"The edges' ends are {both}; --source-column and --target-column choose others.")


def _in_doubt(source: Source, names: list[str], columns: list[int]) -> InputError:
    choices = headings.listed([names[place] for place in columns])
    return source.error(f"the ends are in doubt among {choices}. Choose with --source-column and --target-column.")


def _too_few(source: Source, names: list[str]) -> InputError:
    return source.error(f"it needs columns of sources and targets, but has only {headings.listed(names)}.")
