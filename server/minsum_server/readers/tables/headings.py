"""What the names of columns and attributes mean."""

import re
from collections.abc import Sequence

from minsum_server.graph import Weights
from minsum_server.readers.source import Source

_ID = "(node|vertex|bus)?(id|name|key)?"
_SOURCE = re.compile(f"(source|src|from|start|origin|tail|f(?=bus)){_ID}|(node|vertex|id|bus)(1|a|from)")
_TARGET = re.compile(f"(target|tgt|dst|dest|destination|to|end|sink|head|t(?=bus)){_ID}|(node|vertex|id|bus)(2|b|to)")
_NODE = re.compile("(node|vertex|bus)(s|id|name|key)?|id|name|key")
_VALUE = re.compile("(value|current|injection|amp|ampere|volt|voltage|potential|leak|weight|conductance|resistance)s?")
_WEIGHT = re.compile("(edge)?(weights?|value|w|wt)")
_INDEX = re.compile(r"|unnamed\d*|index|indexlevel\d|level\d")


def plain(name: str) -> str:
    """A name in lower case, without units in brackets, a Neo4j type, spaces or punctuation."""
    name = re.sub(r"\(.*\)|\[.*\]", "", name.lower()).strip()
    name = match[0] if (match := re.search(r":(start|end)_id$", name)) else re.sub(r"(?<=.):[a-z]+$", "", name)
    return re.sub(r"[\W_]", "", name)


def find(names: Sequence[str], role: str) -> list[int]:
    """The columns whose names give them a role: source, target, node, value or index."""
    pattern = {"source": _SOURCE, "target": _TARGET, "node": _NODE, "value": _VALUE, "index": _INDEX}[role]
    return [place for place, name in enumerate(names) if pattern.fullmatch(plain(name))]


def meaning(name: str) -> Weights | None:
    if re.search(r"resistance|(?<![a-z])[kmµ]?ohms?(?![a-z])|ω", name.lower()):
        return Weights.RESISTANCE
    return Weights.CONDUCTANCE if re.search("conductance|siemens", name.lower()) else None


def is_weight(name: str) -> bool:
    return bool(_WEIGHT.fullmatch(plain(name)) or meaning(name))


def find_named(source: Source, names: Sequence[str], wanted: str, option: str) -> int:
    """The column or attribute that an option gives, by name or by position from 1."""
    for same in (lambda name: name == wanted, lambda name: bool(plain(wanted)) and plain(name) == plain(wanted)):
        if len(found := [place for place, name in enumerate(names) if same(name)]) == 1:
            return found[0]
    if re.fullmatch("[0-9]{1,9}", wanted) and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    raise source.error(f"{option} is {wanted!r}, which is not exactly one of: {listed(names) or 'nothing'}.")


def listed(names: Sequence[str]) -> str:
    return ", ".join(repr(name[:40]) for name in names[:12]) + (", ..." if len(names) > 12 else "")


def choose_weight(source: Source, names: Sequence[str], numeric: Sequence[int]) -> tuple[int | None, Weights | None]:
    """The column or attribute of the weights, and what its name says that they mean.

    numeric lists those that could serve; any that is left unused is named in a note.
    """
    options = source.options
    if options.weights is Weights.NONE:
        return None, None
    if options.weight_column:
        chosen = [find_named(source, names, options.weight_column, "--weight-column")]
    else:
        chosen = [place for place, name in enumerate(names) if is_weight(name)]
        chosen = [place for place in chosen if options.weights and meaning(names[place]) is options.weights] or chosen
        if len(chosen) > 1:  # "value" and "w" yield to a clearer name
            chosen = [place for place in chosen if len(plain(names[place]).removeprefix("edge")) > 5] or chosen
        chosen = chosen or (list(numeric) if options.weights else [])
    if len(chosen) > 1:
        raise source.error(f"the weights could be {listed([names[k] for k in chosen])}. Choose with --weight-column.")
    if unused := [names[place] for place in numeric if place not in chosen]:
        used = f"The weights are {names[chosen[0]]!r}" if chosen else "Every edge has weight 1"
        source.notes.append(f"{used}. Not used: {listed(unused)}; --weight-column chooses one.")
    if not chosen:
        return None, None
    said = meaning(names[chosen[0]])
    if said and options.weights not in (None, said):
        raise source.error(f"{names[chosen[0]]!r} holds {said}s by its name, but --weights is {options.weights}.")
    return chosen[0], said
