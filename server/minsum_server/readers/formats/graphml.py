"""GraphML. Nested graphs are flattened."""

from minsum_server.graph import Graph
from minsum_server.readers.formats.attributed import Collector
from minsum_server.readers.source import Source
from minsum_server.readers.xml_events import walk


def read(source: Source) -> Graph:
    collector = Collector(source)
    names: dict[str, str] = {}  # of edges' attributes, by key
    node_names: dict[str, str] = {}
    open_nodes: list[str] = []  # a node may hold a graph of further nodes
    graphs: list[int] = []
    latest_key = ""

    def on_start(path: list[str], attributes: dict[str, str], line: int) -> None:
        nonlocal latest_key
        match path[-2:]:
            case ["graphml", "key"]:
                latest_key = attributes.get("id", "")
                if attributes.get("for", "all") in ("edge", "all"):
                    names[latest_key] = attributes.get("attr.name", latest_key)
                if attributes.get("for", "all") in ("node", "all"):
                    node_names[latest_key] = attributes.get("attr.name", latest_key)
            case ["graphml", "graph"]:
                graphs.append(line)
                if len(graphs) > 1:
                    raise source.error("it holds a second graph. Save each to a file of its own.", line)
            case ["graph", "node"]:
                collector.add_node(attributes.get("id"), {}, line)
                open_nodes.append(attributes["id"])
            case ["graph", "edge"]:
                collector.add_edge(attributes.get("source"), attributes.get("target"), attributes, line)
            case ["graph", "hyperedge"]:
                raise source.error("hyperedges cannot be read.", line)

    def on_end(path: list[str], attributes: dict[str, str], text: str) -> None:
        match path[-2:]:
            case ["key", "default"] if latest_key in names and text.strip():
                collector.defaults[names[latest_key]] = text.strip()
            case ["graph", "node"]:
                open_nodes.pop()
            case ["node", "data"] if open_nodes:
                key = attributes.get("key", "")
                collector.set_node_attribute(open_nodes[-1], node_names.get(key, key), text.strip())
            case ["edge", "data"]:
                key = attributes.get("key", "")
                collector.set_attribute(names.get(key, key), text)

    walk(source, "graphml", on_start, on_end)
    if not graphs:
        raise source.error("it holds no <graph>.")
    return collector.graph()
