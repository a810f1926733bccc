"""GML. NetworKit's reader drops weights and ids, and NetworkX's refuses repeated edges, so it is parsed here."""

import html
import re
import sys
from collections.abc import Iterator

from minsum_server.errors import LimitError
from minsum_server.graph import Graph
from minsum_server.readers.formats.attributed import Collector
from minsum_server.readers.source import MAX_NESTING, Source

_SPACE = r"(?>(?:\s++|#[^\n]*+)*)"
_ITEM = re.compile(rf'{_SPACE}(?:(?P<end>\]|\Z)|(?P<key>[A-Za-z_]\w*+){_SPACE}(?P<value>\[|"[^"]*+"|[^\s\[\]"]++))')


def read(source: Source) -> Graph:
    collector, graphs, has_creator = Collector(source), 0, False
    for path, pairs, line in _lists(source):
        fields = dict(pairs)
        match path:
            case ["graph", "node"]:
                collector.add_node(fields.get("id"), fields, line)
            case ["graph", "edge"]:
                collector.add_edge(fields.get("source"), fields.get("target"), fields, line)
                for key, value in pairs:
                    if key not in ("source", "target", "id", "key"):
                        collector.set_attribute(key, value)
            case ["graph"]:
                graphs += 1
            case []:
                has_creator = "Creator" in fields
    if graphs != 1:
        raise source.error(f"it holds {graphs} graphs, not one.")
    # NetworkX writes no creator, numbers the nodes from 0, and keeps their names as labels.
    ids, labels = list(collector.nodes), collector.distinct("label")
    by_label = ids == [str(place) for place in range(len(ids))] and not has_creator and labels is not None
    if by_label and not source.options.source_column and labels != ids:
        source.notes.append("Nodes go by their labels; --source-column id takes their ids instead.")
    return collector.graph(by_label)


def _lists(source: Source) -> Iterator[tuple[list[str], list[tuple[str, str]], int]]:
    """Each list as it closes: the keys that lead to it, its plain pairs, and its line."""
    text, position, line = source.data.decode(), 0, 1
    source.hold(sys.getsizeof(text))
    path: list[str] = []
    opened: list[tuple[list[tuple[str, str]], int]] = [([], 1)]
    while item := _ITEM.match(text, position):
        line, position = line + text.count("\n", position, item.end()), item.end()
        if item["value"] == "[":
            path.append(item["key"])
            opened.append(([], line))
            if len(path) > MAX_NESTING:
                raise LimitError(f"{source.place(line)}: lists are nested over {MAX_NESTING} deep.")
        elif item["key"]:
            value = item["value"]
            opened[-1][0].append((item["key"], _unescaped(value[1:-1]) if value[0] == '"' else value))
        elif bool(item["end"]) != bool(path):
            raise source.error("its brackets do not match. Was it cut short?", line)
        else:
            yield path, *opened.pop()
            if not path:
                return
            path.pop()
    rest = text[position : position + 200]
    line += rest[: len(rest) - len(rest.lstrip())].count("\n")
    raise source.error(f"expected a key and a value, but found {rest.strip()[:30]!r}.", line)


def _unescaped(text: str) -> str:
    return re.sub(r"&#?\w{1,30};", lambda entity: html.unescape(entity[0]), text)
