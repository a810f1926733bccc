"""Which column or attribute holds the weights, and whether they are conductances or resistances."""

import re
from collections.abc import Sequence

from minsum_server.graph import Weights
from minsum_server.readers.rules import headings
from minsum_server.readers.rules.headings import is_weight, listed, plain
from minsum_server.readers.source import Source

_UNIT = "(k?m|kilometers?|kilometres?|meters?|metres?|mi|miles?|k?ft)"
_PER_LENGTH = re.compile(rf"(per[\W_]*|/ *)({_UNIT}|(unit[\W_]*)?length)(?![a-z])")
_LENGTH = re.compile(f"length|len|leng|distance|dist|{_UNIT}")
# The more of these an edge has, the less it should conduct. r and x are the symbols of resistance and reactance.
_HINDRANCE = re.compile("cost|time|duration|minutes|seconds|delay|latency|traveltime")
_SYMBOLS = ("r", "x")
# Graph libraries give "weight" a meaning of its own, so among attributes it comes first.
_ATTRIBUTES_BY_RANK = ("weight", "conductance", "resistance")

Choice = tuple[int | None, Weights | None]  # the place among the names, and what that name says the weights are


def choose_column(source: Source, names: Sequence[str], numeric: Sequence[int]) -> Choice:
    """numeric lists the columns that could serve. If the choice was not the user's, a note names those left unused."""
    return _choose(source, names, numeric, ())


def choose_attribute(source: Source, names: Sequence[str], numeric: Sequence[int]) -> Choice:
    source.columns = source.columns._replace(source="source", target="target")
    return _choose(source, names, numeric, _ATTRIBUTES_BY_RANK)


def _choose(source: Source, names: Sequence[str], numeric: Sequence[int], by_rank: Sequence[str]) -> Choice:
    options = source.options
    if options.weights is Weights.NONE:
        return None, None
    numeric = [place for place in numeric if not headings.is_label(names[place])]
    if options.weight_column:
        chosen: int | None = headings.find_named(source, names, options.weight_column, "--weight-column")
    else:
        chosen = _choose_unasked(source, names, numeric, by_rank)
    if chosen is None:
        return None, None
    source.columns = source.columns._replace(weight=names[chosen])
    if _is_per_length(names[chosen]):
        source.notes.append(f"{names[chosen]!r} is per unit of length, and was used as it is, without any length.")
    return chosen, _meaning(source, names[chosen])


def _choose_unasked(source: Source, names: Sequence[str], numeric: Sequence[int], by_rank: Sequence[str]) -> int | None:
    wanted = source.options.weights
    found = [place for place, name in enumerate(names) if is_weight(name)]
    found = [place for place in found if wanted and headings.stated_meaning(names[place]) is wanted] or found
    if len(found) > 1:  # "value" and "w" yield to a clearer name
        found = [place for place in found if len(plain(names[place]).removeprefix("edge")) > 5] or found
    found = [place for name in by_rank for place in found if names[place] == name][:1] or found
    found = found or (list(numeric) if wanted else [])
    per_length = [names[place] for place in found if _is_per_length(names[place])]
    lengths = [name for name in names if _is_length(name)]
    if lengths and len(per_length) == len(found) > 0:
        raise source.error(
            f"{listed(per_length)} is per unit of length, and {listed(lengths)} holds lengths. Add a column with each "
            "edge's total, and name it with --weight-column."
        )
    if len(found) > 1:
        raise source.error(f"the weights could be {listed([names[k] for k in found])}. Choose with --weight-column.")
    if unused := [names[place] for place in numeric if place not in found]:
        used = f"The weights are {names[found[0]]!r}" if found else "Every edge has weight 1"
        source.notes.append(f"{used}. Not used: {listed(unused)}; --weight-column chooses one.")
    return found[0] if found else None


def _meaning(source: Source, name: str) -> Weights | None:
    given, stated, implied = source.options.weights, headings.stated_meaning(name), headings.meaning(name)
    if stated and given not in (None, stated):
        raise source.error(f"{name!r} holds {stated}s by its name, but --weights is {given}.")
    hinders = _is_length(name) or plain(name) in _SYMBOLS or any(map(_HINDRANCE.fullmatch, headings.words(name)))
    if given is None and implied is None and (hinders or headings.is_formula(name)):
        source.notes.append(
            f"{name!r} was read as conductances, so an edge with more of it conducts better. If it should conduct "
            "less, set --weights resistance."
        )
    return implied


def _is_per_length(name: str) -> bool:
    return bool(_PER_LENGTH.search(name.lower()))


def _is_length(name: str) -> bool:
    is_other = _is_per_length(name) or headings.meaning(name)
    return not is_other and any(map(_LENGTH.fullmatch, headings.words(name)))
