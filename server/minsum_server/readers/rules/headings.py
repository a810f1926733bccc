"""What the names of columns and attributes mean."""

import re
from collections.abc import Sequence

from minsum_server.graph import Weights
from minsum_server.readers.source import Source

_ID = "(node|vertex|bus)?(id|name|key)?"
_SOURCE = re.compile(f"(source|src|from|start|origin|tail|f(?=bus)){_ID}|(node|vertex|id|bus)from")
_TARGET = re.compile(f"(target|tgt|dst|dest|destination|to|end|sink|head|t(?=bus)){_ID}|(node|vertex|id|bus)to")
_NODE = re.compile("(node|vertex|bus)(s|id|name|key)?|id|name|key")
_VALUE = re.compile("(value|current|injection|amp|ampere|volt|voltage|potential|leak|weight|conductance|resistance)s?")
_LIMIT = re.compile(
    "(thermal|flow|current)?(limit|rating|capacity|ampacity|max(flow|current|ika)?|ratea|snom)s?(mw|mva|k?a)?"
)
_WEIGHT = re.compile("(edge)?(weights?|value|w|wt)")
_INDEX = re.compile(r"|unnamed\d*|index|indexlevel\d|level\d")
_GROUP = re.compile("(group|polygon|region|patch|zone|site|focal|point|core)(id|name|no|number)?|id|name")
_X = re.compile(
    "(point|coord|utm)?x(coord|coordinate)?[12]?|(source|target|from|to)x|east(ing)?|lon|long|lng|longitude"
)
_Y = re.compile("(point|coord|utm)?y(coord|coordinate)?[12]?|(source|target|from|to)y|north(ing)?|lat|latitude")
# It says whether a row counts, how often, or in which unit.
_QUALIFIER = re.compile(
    r"\w*(status|service|outage)|(switch|breaker)?state|(is)?(closed|open|inactive|disabled|deleted|include|exclude)d?"
    r"|switch|breaker|(n|num)?(parallel|circuits)|multiplicity|units?"
)
_ROLES = {
    "source": _SOURCE,
    "target": _TARGET,
    "node": _NODE,
    "value": _VALUE,
    "limit": _LIMIT,
    "index": _INDEX,
    "qualifier": _QUALIFIER,
    "group": _GROUP,
    "x": _X,
    "y": _Y,
}
_LABEL = re.compile("(edge|line|link|branch|row)?(id|no|number|name|label|key)|edge|row|(f|g|osm|object|u?u)id")

_RESISTANCE = r"resistance|(?<![a-z])[kmµ]?ohms?(?![a-z])|ω"
_CONDUCTANCE = "conductance|siemens"
# These take the place of resistance and conductance in a DC power flow.
_REACTANCE = r"reactance|impedance|^(br_)?[rx][ _]?p\.?u\.?(_eff)?$|^br_[rx]$"
_SUSCEPTANCE = "susceptance|admittance"
# A reciprocal, or a query's expression such as log(r.resistance).
_FORMULA = r"\b1(\.0*)? */|(?<![a-z])(inv|inverse|reciprocal)(?![a-z])|(\S\(|[/^]).*[a-z]\.[a-z_]|[a-z]\.[a-z_]\w* *\^"

_UNIT = "(k?m|kilometers?|kilometres?|meters?|metres?|mi|miles?|k?ft)"
_PER_LENGTH = re.compile(rf"(per[\W_]*|/ *)({_UNIT}|(unit[\W_]*)?length)(?![a-z])")
_LENGTH = re.compile(f"length|len|leng|distance|dist|{_UNIT}")
# The more of these an edge has, the less it should conduct. r and x are the symbols of resistance and reactance.
_HINDRANCE = re.compile("cost|time|duration|minutes|seconds|delay|latency|traveltime")
_SYMBOLS = ("r", "x")

# pandas heads a column ('weight', 'sum') after an aggregation, and ('source', '') beside it.
_LEVELS = re.compile(r"\(('[^']*'(, '[^']*')+)\)")
_AGGREGATES = ("sum", "mean", "median", "min", "max", "first", "last")


def plain(name: str) -> str:
    """A name in lower case, without units in brackets, a Neo4j type, spaces or punctuation."""
    name = name.lower()
    if levels := _LEVELS.fullmatch(name):
        name = " ".join(level for level in levels[1][1:-1].split("', '") if level not in _AGGREGATES) or name
    name = re.sub(r"\(.*\)|\[.*\]", "", name).strip() or name
    name = match[0] if (match := re.search(r":(start|end)_id$", name)) else re.sub(r"(?<=.):[a-z]+$", "", name)
    return re.sub(r"[\W_]", "", name)


def find(names: Sequence[str], role: str) -> list[int]:
    """The columns whose names give them one of the roles above."""
    return [place for place, name in enumerate(names) if _ROLES[role].fullmatch(plain(name))]


def words(name: str) -> list[str]:
    """The words and numbers of a name in lower case, as in ["from", "node", "2"] for "fromNode_2"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"^(node|vertex|bus|id)(?=[ab]$)", r"\1 ", spaced))


def stated_meaning(name: str) -> Weights | None:
    """What a name says outright that its values are."""
    name = re.sub(r"\b1 */ *([kmµ]?ohms?\b|[kmµ]?ω)", "siemens", name.lower())
    if is_formula(name):
        return None
    if re.search(_RESISTANCE, name):
        return Weights.RESISTANCE
    return Weights.CONDUCTANCE if re.search(_CONDUCTANCE, name) else None


def meaning(name: str) -> Weights | None:
    """What a name says or implies that its values are."""
    if (stated := stated_meaning(name)) or is_formula(name):
        return stated
    if re.search(_REACTANCE, name.lower()):
        return Weights.RESISTANCE
    return Weights.CONDUCTANCE if re.search(_SUSCEPTANCE, name.lower()) else None


def is_formula(name: str) -> bool:
    """Whether a name holds a quantity with a meaning, but may be its reciprocal."""
    quantity = "|".join((_RESISTANCE, _CONDUCTANCE, _REACTANCE, _SUSCEPTANCE))
    return bool(re.search(_FORMULA, name.lower()) and re.search(quantity, name.lower()))


def is_weight(name: str) -> bool:
    return bool(_WEIGHT.fullmatch(plain(name)) or stated_meaning(name))


def is_per_length(name: str) -> bool:
    return bool(_PER_LENGTH.search(name.lower()))


def is_length(name: str) -> bool:
    is_other = is_per_length(name) or meaning(name)
    return not is_other and any(map(_LENGTH.fullmatch, words(name)))


def hinders(name: str) -> bool:
    """Whether an edge with more of what a name says should conduct less."""
    return is_length(name) or plain(name) in _SYMBOLS or any(map(_HINDRANCE.fullmatch, words(name)))


def is_coordinate(name: str) -> bool:
    """x alone may be a reactance, and y an admittance."""
    return plain(name) not in ("x", "y") and any(axis.fullmatch(plain(name)) for axis in (_X, _Y))


def names_rows(name: str) -> bool:
    """Whether a heading, such as name or line_id, speaks of the row itself."""
    return bool(_LABEL.fullmatch(plain(name)))


def is_label(name: str) -> bool:
    """Whether a name says that its values identify something, and so measure nothing."""
    return names_rows(name) or words(name)[-1:] == ["id"]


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
