"""Walks an XML document through expat, with no entities and a bounded depth."""

import re
from collections.abc import Callable
from typing import Any, NoReturn
from xml.parsers import expat

from minsum_server.errors import LimitError
from minsum_server.readers.source import MAX_NESTING, Source

# Both get the local names of the open elements, innermost last, and that element's attributes.
OnStart = Callable[[list[str], dict[str, str], int], None]  # and its line
OnEnd = Callable[[list[str], dict[str, str], str], None]  # and its text


def walk(source: Source, root: str, on_start: OnStart, on_end: OnEnd = lambda path, attributes, text: None) -> None:
    """Elements of other namespaces than the root's, such as those for drawing, get a name that matches nothing."""
    parser = expat.ParserCreate("utf-8")
    parser.buffer_text = True
    data = source.data.lstrip()
    blank_lines = source.data.count(b"\n", 0, len(source.data) - len(data))
    path: list[str] = []
    opened: list[tuple[dict[str, str], list[str]]] = []
    prefix = ""

    def line() -> int:
        return parser.CurrentLineNumber + blank_lines

    def start(name: str, attributes: dict[str, str]) -> None:
        nonlocal prefix
        if not path:
            prefix = name.removesuffix(name.rpartition(":")[2])
            if name != prefix + root:
                raise source.error(f"the document is <{name[:40]}>, not <{root}>.", line())
        if len(path) >= MAX_NESTING:
            raise LimitError(f"{source.place(line())}: elements are nested over {MAX_NESTING} deep.")
        path.append(name.removeprefix(prefix))
        opened.append((attributes, []))
        on_start(path, attributes, line())

    def end(name: str) -> None:
        attributes, text = opened.pop()
        on_end(path, attributes, "".join(text))
        path.pop()

    def refuse_entity(name: str, *details: Any) -> NoReturn:
        raise source.error(
            f"it uses the XML entity {name[:40]!r}. Entities are not expanded; write out its text.", line()
        )

    def doctype(name: str, system_id: str | None, public_id: str | None, has_subset: bool) -> None:
        # With a DTD that is not fetched, expat would silently drop unknown entities from attributes.
        if system_id and (match := re.search(rb"&(?!#|(?:amp|lt|gt|quot|apos);)(\w+);", data)):
            refuse_entity(match[1].decode())

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = lambda text: opened[-1][1].append(text) if not text.isspace() else None
    parser.EntityDeclHandler = parser.SkippedEntityHandler = refuse_entity
    parser.StartDoctypeDeclHandler = doctype
    try:
        parser.Parse(data, True)
    except expat.ExpatError as error:
        problem = f"the XML is malformed or cut short ({expat.ErrorString(error.code)})."
        raise source.error(problem, error.lineno + blank_lines) from None
    finally:  # the handlers refer to the parser, and that cycle would keep all that they have gathered
        parser.StartElementHandler = parser.EndElementHandler = parser.StartDoctypeDeclHandler = None
        parser.EntityDeclHandler = parser.SkippedEntityHandler = None
