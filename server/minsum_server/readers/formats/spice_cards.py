"""The syntax of a SPICE netlist: its cards, which may go on over several lines, and its numbers."""

import io
import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from minsum_server.readers.source import Source

_COMMENT = re.compile(r"(;|(^|\s)(\$(\s|$)|//)).*")
_SEPARATORS = str.maketrans("(),=", "    ")
_PUNCTUATION = re.compile("[(),]")
# Brackets inside a word belong to it, as in KiCad's node Net-(R1-Pad2).
_NAME = r"[^\s(),]++(?>(?:\([^\s(),]*+\)[^\s(),]*+)*)"
_NODE = r"[^\s(),]++(?>(?:\([^\s()]*+\)[^\s(),]*+)*)"
_ELEMENT = re.compile(rf"({_NAME})[\s(),]++({_NODE})[\s(),]++({_NODE})[\s),]*+(.*)")
# Netlists for layout checks go on after a $, and mean these there too.
_READ_AFTER_DOLLAR = re.compile(r"\b(?:m|mult|scale|d?temp|tc[12]?) ?= ?\S+")
_EXPONENTS = {"t": 12, "g": 9, "meg": 6, "k": 3, "": 0, "m": -3, "u": -6, "µ": -6, "μ": -6, "n": -9, "p": -12, "f": -15}
# SPICE ignores any letters after a number. Only units are let through here, since dialects disagree about the others.
_VALUE = re.compile(
    r"([-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+))(?:e([-+]?[0-9]{1,4}))?(meg|mil|[tgkmuµμnpf]|)"
    r"(?:ohms?|ω|r|v(?:olts?|dc)?|a(?:mps?|mperes?|dc)?)?"
)


class Card(NamedTuple):
    line: int
    words: list[str]


def read_cards(source: Source) -> Iterator[Card]:
    """All but comments and blank lines. The title is a card like any other."""
    card = None
    for line, raw in enumerate(io.BytesIO(source.data), 1):
        if not line % 65536:
            source.need()
        text = raw.decode().strip()
        if text.startswith("*"):
            continue
        if ";" in text or "$" in text or "//" in text:
            text = _COMMENT.sub("", text)
        if text.startswith("+"):
            if card is None:
                raise source.error("it continues a line, but none comes before it.", line)
            card.words.extend(text[1:].split())
        elif words := text.split():
            if card:
                yield _with_nodes_apart(card)
            card = Card(line, words)
    if card:
        yield _with_nodes_apart(card)


def _with_nodes_apart(card: Card) -> Card:
    """Commas and brackets may part an element's name and nodes, as in "R1 (a, b) 1k"."""
    if card.words[0].startswith(".") or not _PUNCTUATION.search("".join(card.words[:3])):
        return card
    parts = _ELEMENT.fullmatch(" ".join(card.words))
    return Card(card.line, [*parts.group(1, 2, 3), *parts[4].split()]) if parts else card


def parameters(words: list[str]) -> list[str]:
    """What follows an element's nodes, in lower case and without the punctuation that SPICE takes for spaces."""
    text = " ".join(words).lower()
    if "$" in text:
        text, _, comment = text.partition(" $")
        text = " ".join([text, *_READ_AFTER_DOLLAR.findall(comment)])
    return text.translate(_SEPARATORS).split()


def read_value(word: str) -> float | None:
    """A finite number such as 4.7k or 10mA, given in lower case."""
    if not (match := _VALUE.fullmatch(word)):
        return None
    digits, exponent, scale = match.groups("0")
    # Scaling the text and not the number rounds once, so that 4.7m is exactly 0.0047.
    value = float(f"{digits}e{int(exponent) + _EXPONENTS.get(scale, 0)}") * (25.4e-6 if scale == "mil" else 1)
    return value if math.isfinite(value) else None
