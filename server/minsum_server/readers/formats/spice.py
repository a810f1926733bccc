"""SPICE netlists, as the circuit of their DC operating point."""

import re
from collections.abc import Iterator
from itertools import chain, pairwise

import numpy as np

from minsum_server.costs import memory
from minsum_server.errors import InputError
from minsum_server.graph import Graph, IdArray, Weights
from minsum_server.graph.given_ids import GivenIds
from minsum_server.graph.ids import hash_table_bytes, text_ids
from minsum_server.graph.own_circuit import OwnCircuit, with_circuit
from minsum_server.graph.shorts import merged_nodes
from minsum_server.readers.formats.spice_cards import Card, parameters, read_cards, read_value
from minsum_server.readers.rules import unused
from minsum_server.readers.source import Source
from minsum_server.readers.text import check_line_lengths

_LONGEST_NAME = 1000  # of an element whose name can be an id
_GROUND = "0"
_GROUND_NAMES = ("0", "gnd", "gnd!")
_IDEAL = ("l", "c", "ic", "m")  # the parameters that leave an inductor a short, and a capacitor open
# The parameters of a resistor that leave it at its value: always, at the nominal temperature, and if they are 1.
_NO_EFFECT = ("tol", "pwr", "w", "l", "ac", "noisy", "noise")
_COEFFICIENTS = ("tc", "tc1", "tc2", "tce")
_FACTORS = ("m", "mult", "scale")
_NOMINAL_TEMPERATURE = 27.0  # °C
_WAVEFORMS = ("pulse", "pwl", "sin", "sine", "exp", "sffm", "am")

# They ask for analyses or output, or define what only a refused element or formula could use.
_HARMLESS = re.compile(
    r"\.(op|dc|ac|tran|noise|tf|sens|pz|four|print|plot|probe|save|meas(ure)?|width|title|model|param|func|temp|"
    r"ic|nodeset|global|backanno|opt(i|ions?)?)"
)
# What changes the circuit in an option, or in a block of ngspice's commands.
_ALTERING = re.compile(r"(?i)(rshunt|gshunt|rseries)\b.*|alter(mod|param)?|source|circbyline")
_UNSUPPORTED = {
    "b": "a behavioural source",
    "d": "a diode",
    **dict.fromkeys("efgh", "a controlled source"),
    **dict.fromkeys("jmqz", "a transistor"),
    **dict.fromkeys("sw", "a switch"),
    **dict.fromkeys("otuy", "a transmission line"),
    "x": "a subcircuit",
}


def read(source: Source) -> Graph:
    source.refuse_options("a SPICE netlist", "weights", "duplicates", "decimal")
    check_line_lengths(source)
    netlist = _Netlist(source)
    temperatures = dict.fromkeys(("temp", "tnom"), _NOMINAL_TEMPERATURE)
    for card in _elements(source, _without_title(source), temperatures):
        netlist.add(card)
    if netlist.varies_with_temperature and temperatures["temp"] != temperatures["tnom"]:
        card = netlist.varies_with_temperature
        raise source.error(
            f"{card.words[0][:40]} has a temperature coefficient, and the circuit is not at the nominal temperature.",
            card.line,
        )
    return netlist.build()


def _without_title(source: Source) -> Iterator[Card]:
    """SPICE takes the first line for a title. People leave that out, so an element there is kept if it is wired up."""
    cards = read_cards(source)
    if (first := next(cards, None)) is None:
        return cards
    if first.line == 1 and not first.words[0].startswith("."):
        if not _is_wired_up(source, first.words):
            return cards
        source.notes.append(f"{source.place(1)} was read as an element, although SPICE would take it for a title.")
    return chain([first], cards)


def _is_wired_up(source: Source, words: list[str]) -> bool:
    """A title such as "Voltage divider example 2" has the form of an element, but not the nodes of one."""
    if len(words) < 4 or not (re.search(r"\d", words[0]) or read_value(words[-1].lower()) is not None):
        return False
    nodes = {word.lower() for word in words[1:3]} - set(_GROUND_NAMES)
    elements = (card for card in read_cards(source) if card.line > 1 and not card.words[0].startswith("."))
    return any(word.lower() in nodes for card in elements for word in card.words[1:3])


def _elements(source: Source, cards: Iterator[Card], temperatures: dict[str, float]) -> Iterator[Card]:
    """The cards up to .end, without the directives. Those may set the temperatures."""
    in_control = False
    for card in cards:
        name = card.words[0].lower()
        if name[0] != "." and not in_control:
            yield card
        elif name == ".end":
            if later := next(cards, None):
                unused.cards_after_end(source, later.line)
            return
        elif name in (".control", ".endc"):
            in_control = name == ".control"
        elif not (in_control or _HARMLESS.fullmatch(name)):
            raise source.error(
                f"{name[:40]} is not supported. Flatten the netlist into one file of elements.", card.line
            )
        elif name != ".title" and (word := next(filter(_ALTERING.fullmatch, card.words), None)):
            raise source.error(f"{word[:40]!r} would change the circuit, and is not supported.", card.line)
        elif name != ".title":
            unused.directive(source, name, card.line)
            _read_temperatures(card, temperatures)
    source.notes.append(f"{source.name} has no .end, so it may have been cut short.")


def _read_temperatures(card: Card, temperatures: dict[str, float]) -> None:
    """As in ".temp 85" or ".options tnom=25". A formula or a list gives NaN, which equals no other temperature."""
    words = [word.lstrip(".") for word in parameters(card.words)]
    for name, value in pairwise(words):
        if name in temperatures and words[0] != "dc":
            number = None if words[0] == "temp" and len(words) > 2 else read_value(value)
            temperatures[name] = np.nan if number is None else number


class _Netlist:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._numbers: dict[str, int] = {}  # by name in lower case, since SPICE ignores case
        self._names: list[str] = []  # as first written
        self._ends: list[int] = []  # two for each edge
        self._resistances: list[float] = []
        self._lines: list[int] = []
        self._elements: dict[str, None] = {}  # the names of the edges, as written
        self._injections: dict[int, float] = {}
        self._supplies: list[tuple[int, float, int]] = []  # node, voltage, line
        self._has_global_ground = False
        self.varies_with_temperature: Card | None = None  # the first resistor that does

    def add(self, card: Card) -> None:
        kind = card.words[0][0].lower()
        if kind in "lc" and any(word[0].isalpha() and word not in _IDEAL for word in parameters(card.words[3:])):
            raise self._refusal(card, "has a model or a parameter, which could give it a resistance")
        if kind in "ck":  # a capacitor is open at DC, and coupled inductors induce nothing
            return
        if kind not in "rlvi":
            what = _UNSUPPORTED.get(kind, "no element that is known")
            raise self._refusal(card, f"is {what}. Only R, L, C, and DC sources V and I are supported")
        if len(card.words) < 4:
            raise self._refusal(card, "needs two nodes and a value")
        if "\ufffd" in card.words[1] + card.words[2]:
            raise self._refusal(card, "has a node whose name is not UTF-8. Name the encoding with --encoding")
        one, other, given = self._node(card.words[1]), self._node(card.words[2]), parameters(card.words[3:])
        self._source.hold({"i": memory.SPICE_INJECTION, "v": memory.SPICE_SUPPLY}.get(kind, memory.SPICE_EDGE))
        if kind == "i":  # its current goes through it from the first node to the second
            current = self._dc_value(card, given)
            self._injections[one] = self._injections.get(one, 0.0) - current
            self._injections[other] = self._injections.get(other, 0.0) + current
        elif kind == "v" and (voltage := self._dc_value(card, given)):
            self._add_supply(card, one, other, voltage)
        else:  # an inductor and a source of 0 V are shorts
            self._ends += one, other
            self._resistances.append(self._resistance(card, given) if kind == "r" else 0.0)
            self._lines.append(card.line)
            self._elements[card.words[0]] = None
            self._source.hold(len(card.words[0]))

    def build(self) -> Graph:
        source = self._source
        if not self._names:
            raise source.error("it has no resistors and no sources.")
        if self._has_global_ground:
            source.notes.append("The node gnd! was read as ground. To ngspice it is a node like any other.")
        ids, ends = _ids(self._names), np.array(self._ends, np.int64)
        graph = source.graph(
            ids.take(ends[0::2]),
            ids.take(ends[1::2]),
            np.array(self._resistances),
            lambda edge: source.place(self._lines[edge]),
            nodes=ids,
            weights=Weights.RESISTANCE,
            are_elements=True,
            edge_ids=self._edge_ids(),
        )
        source.need(graph.nbytes + memory.COMPARING_TEXTS(ids.nbytes) + graph.ids.is_text * hash_table_bytes(len(ids)))
        index = graph.ids.find(ids)
        supplies = [(self._numbers[_GROUND], 0.0, 0), *self._supplies] if _GROUND in self._numbers else []
        merged = merged_nodes(graph)
        held: dict[int, tuple[int, float, int]] = {}
        for node, voltage, line in supplies:
            other, other_voltage, other_line = held.setdefault(merged[index[node]], (node, voltage, line))
            if voltage != other_voltage:
                rival = f"line {other_line} holds {self._names[other]} at {other_voltage:g} V" if other_line else None
                clash = f"{rival}{'' if other == node else ', and the two are shorted'}" if rival else "it is grounded"
                raise source.error(f"the source holds {self._names[node]} at {voltage:g} V, but {clash}.", line)
        circuit = OwnCircuit(
            injection_nodes=index[list(self._injections)],
            injections=np.array(list(self._injections.values())),
            fixed_nodes=index[[node for node, _, _ in supplies]],
            fixed_voltages=np.array([voltage for _, voltage, _ in supplies]),
        )
        return with_circuit(graph, circuit)

    def _edge_ids(self) -> GivenIds | None:
        names = list(self._elements)
        if len(names) < len(self._lines) or any(len(name) > _LONGEST_NAME for name in names):
            self._source.notes.append("The elements' names repeat or are too long, so the edges go by their numbers.")
            return None
        return GivenIds(text_ids(names)) if names else None

    def _node(self, name: str) -> int:
        key = name.lower()
        if key in _GROUND_NAMES:
            self._has_global_ground |= key == "gnd!"
            key = name = _GROUND
        number = self._numbers.setdefault(key, len(self._names))
        if number == len(self._names):
            self._names.append(name)
            self._source.hold(memory.SPICE_NODE + 2 * len(name))  # it has its name twice
        return number

    def _add_supply(self, card: Card, plus: int, minus: int, voltage: float) -> None:
        ground = self._numbers.get(_GROUND)
        if (plus == ground) == (minus == ground):
            raise self._refusal(
                card, f"is a source of {voltage:g} V, and so must have exactly one end at ground, node 0"
            )
        self._supplies.append((plus, voltage, card.line) if minus == ground else (minus, -voltage, card.line))

    def _resistance(self, card: Card, given: list[str]) -> float:
        given = given[1:] if given[:1] in (["r"], ["resistance"]) else given
        value = self._value(card, given)
        name = ""
        for word in given[1:]:
            number = read_value(word.removesuffix("%"))
            if number is None and word in (*_NO_EFFECT, *_COEFFICIENTS, *_FACTORS):
                name = word
            elif number is None or not name or (name in _FACTORS and number != 1):
                shown = word if number is None else name or word
                raise self._refusal(card, f"has {shown[:40]!r} after its value, which is not supported")
            elif name in _COEFFICIENTS and number:
                self.varies_with_temperature = self.varies_with_temperature or card
        if name and given[-1] == name:  # as in "1 m", where a scale has come loose
            raise self._refusal(card, f"has {name!r} after its value, which is not supported")
        return value

    def _dc_value(self, card: Card, given: list[str]) -> float:
        """AC parts and waveforms play no part, provided that the DC value is stated."""
        value, in_other_part, words = None, False, given
        while words:
            word, *words = words
            if word == "ac" or word in _WAVEFORMS:
                in_other_part = True
            elif value is None and (word == "dc" or not in_other_part):
                value = self._value(card, words if word == "dc" else [word])
                words, in_other_part = words[word == "dc" :], False
            elif not in_other_part or not re.match(r"[-+.\d]", word):
                raise self._refusal(card, f"has {word[:40]!r} after its value, which is not supported")
        if value is None and given and not any(word in _WAVEFORMS for word in given):
            return 0.0  # it has only an AC part
        if value is None:
            raise self._refusal(card, "has no DC value. Give one after its nodes")
        return value

    def _value(self, card: Card, given: list[str]) -> float:
        if not given or (value := read_value(given[0])) is None:
            raise self._refusal(card, f"has the value {''.join(given[:1])[:40]!r}, which is no number such as 4.7k")
        return value

    def _refusal(self, card: Card, problem: str) -> InputError:
        return self._source.error(f"{card.words[0][:40]} {problem}.", card.line)


def _ids(names: list[str]) -> IdArray:
    if all(re.fullmatch("0|[1-9][0-9]{0,17}", name) for name in names):
        return np.array([int(name) for name in names], np.int64)
    return text_ids(names)
