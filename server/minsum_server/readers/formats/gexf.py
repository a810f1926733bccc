"""GEXF, Gephi's format. A graph that changes over time is read as all that it ever holds."""

from minsum_server.graph import Graph
from minsum_server.readers.formats.attributed import Collector
from minsum_server.readers.source import Source
from minsum_server.readers.xml_events import walk


def read(source: Source) -> Graph:
    collector = Collector(source)
    titles: dict[str, str] = {}  # of edges' attributes, by id
    node_titles: dict[str, str] = {}
    open_nodes: list[str] = []
    of_edges, latest_title, graphs = False, "", 0

    def on_start(path: list[str], attributes: dict[str, str], line: int) -> None:
        nonlocal of_edges, latest_title, graphs
        match path[-3:]:
            case ["gexf", "graph"]:
                graphs += 1
                if attributes.get("mode") == "dynamic":
                    source.notes.append("The graph changes over time; all its nodes and edges were read together.")
            case [_, "graph", "attributes"]:
                of_edges = attributes.get("class") == "edge"
            case [_, "attributes", "attribute"] if of_edges:
                latest_title = titles[attributes.get("id", "")] = attributes.get("title", attributes.get("id", ""))
            case [_, "attributes", "attribute"]:
                node_titles[attributes.get("id", "")] = attributes.get("title", "")
            case ["node", "attvalues", "attvalue"] if open_nodes:
                key = attributes.get("for", attributes.get("id", ""))
                collector.set_node_attribute(open_nodes[-1], node_titles.get(key, key), attributes.get("value", ""))
            case [_, "nodes", "node"]:
                collector.add_node(attributes.get("id"), attributes, line)
                open_nodes.append(attributes.get("id", ""))
            case [_, "edges", "edge"]:
                collector.add_edge(attributes.get("source"), attributes.get("target"), attributes, line)
                if "weight" in attributes:
                    collector.set_attribute("weight", attributes["weight"])
            case ["edge", "attvalues", "attvalue"]:
                key = attributes.get("for", attributes.get("id", ""))
                if (title := titles.get(key, key)) != "networkx_key":
                    collector.set_attribute(title, attributes.get("value", ""))

    def on_end(path: list[str], attributes: dict[str, str], text: str) -> None:
        if path[-2:] == ["attribute", "default"] and of_edges and text.strip():
            collector.defaults[latest_title] = text.strip()
        elif path[-2:] == ["nodes", "node"] and open_nodes:
            open_nodes.pop()

    walk(source, "gexf", on_start, on_end)
    if graphs != 1:
        raise source.error(f"it holds {graphs} graphs, not one.")
    return collector.graph()
