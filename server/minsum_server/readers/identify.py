"""Tells a file's format from its content and its name, and hands it to that format's module."""

import importlib
import re
from dataclasses import replace
from pathlib import Path

from minsum_server.graph import Graph
from minsum_server.progress import Monitor, Reserve, unmonitored
from minsum_server.readers.source import ReadOptions, Source, within_machine

# Each format, and the module that reads it.
FORMATS = {
    **dict.fromkeys(("edgelist", "csv", "tsv", "snap", "konect", "neo4j", "parquet"), "tables.edge_table"),
    "dimacs": "formats.dimacs",
    "metis": "formats.metis",
    "mtx": "formats.matrix_market",
    "npz": "formats.npz",
    "graphml": "formats.graphml",
    "gexf": "formats.gexf",
    "gml": "formats.gml",
    "networkit": "formats.networkit_binary",
    "graph-tool": "formats.graph_tool",
}
_BINARY = {rb"nkbg\d{3}\0": "networkit", rb"\xe2\x9b\xbe gt": "graph-tool", rb"PK\x03\x04": "npz"}
_TEXT = {
    rb"(?i)\s*%%?MatrixMarket\s": "mtx",
    rb"(?s)\s*<(?=.*?<?(\w+:)?\bgraphml[\s>])": "graphml",
    rb"(?s)\s*<(?=.*?<?(\w+:)?\bgexf[\s>])": "gexf",
    rb"(?:\s*+(?:#[^\n]*+|(?!graph\b)\w++[ \t]++(?:\"[^\"]*+\"|[\d.]++)))*+\s*+graph\s*+\[": "gml",
    rb"(?:\s*+c(?:[ \t][^\n]*+)?\n)*+\s*+p[ \t]+[a-z]+[ \t]+\d+[ \t]+\d+": "dimacs",
}
_SUFFIXES = {
    ".mtx": "mtx",
    ".graphml": "graphml",
    ".gexf": "gexf",
    ".gml": "gml",
    ".gr": "dimacs",
    ".nkbg": "networkit",
}
_SUFFIXES |= {".gt": "graph-tool", ".npz": "npz", ".parquet": "parquet"}
_FOREIGN = {
    rb"(?i)\s*(%[^\n]*\n\s*)*\*(vertices|network)\s": "a Pajek network",
    rb"(?i)\s*(strict\s+)?(di)?graph\s*(\S+\s*)?\{": "a Graphviz file",
    rb'\s*(\[\s*)?(\{\s*"|\[\s*["\d])': "JSON",
    rb"(?i)\s*<(\?xml|!doctype|html)": "XML or HTML that is neither GraphML nor GEXF",
    rb"version https://git-lfs": "a Git LFS pointer to a file that was not fetched",
}
_DEFAULTS = ReadOptions()


def is_parquet(data: bytes) -> bool:
    return data.startswith(b"PAR1") and not data[4:20].decode("latin-1").isprintable() and b"\0" in data[:4096]


def read_graph(
    path: Path,
    options: ReadOptions = _DEFAULTS,
    *,
    name: str | None = None,
    reserve: Reserve = within_machine,
    monitor: Monitor = unmonitored,
) -> Graph:
    """Read a graph in any format. name stands for the path in messages, and hints at the format."""
    source = Source(name or str(path), options, reserve, monitor)
    if options.format is not None and options.format not in FORMATS:
        raise source.error(f"--format is {options.format!r}; it must be one of: {', '.join(FORMATS)}.")
    found = _identify(source.load(path))
    if found != "parquet" and FORMATS[found] != "tables.edge_table":
        source.refuse_options(f"the {found} format", "header", "target_column")
        if found not in ("gml", "gexf"):
            source.refuse_options(f"the {found} format", "source_column")
        if found not in ("gml", "gexf", "graphml", "graph-tool"):
            source.refuse_options(f"the {found} format", "weight_column")
    graph: Graph = importlib.import_module(f"{__package__}.{FORMATS[found]}").read(source)
    if graph.ids.is_text:
        from minsum_server.readers.tables.cells import doubts_about

        graph = replace(graph, notes=(*graph.notes, *doubts_about(graph.ids)))
    return graph


def _identify(source: Source) -> str:
    """Text is decoded on the way."""
    from minsum_server.readers import text
    from minsum_server.readers.formats import metis

    given = source.options.format
    found = next((name for magic, name in _BINARY.items() if re.match(magic, source.data)), None)
    found = "parquet" if is_parquet(source.data) else found
    claimed = given or _SUFFIXES.get(source.suffix)
    if found:
        if given not in (None, found):
            raise source.error(f"it is in the {found} format, but --format is {given}.")
        return found
    if claimed in ("parquet", *_BINARY.values()):
        raise source.error(f"it does not begin as a file in the {claimed} format does.")
    text.decode(source)
    if not re.search(rb"\S", source.data):
        raise source.error("it is empty.")
    head = source.data[: 1 << 20]
    if found := given or next((name for pattern, name in _TEXT.items() if re.match(pattern, head)), None):
        return found
    for pattern, kind in _FOREIGN.items():
        if re.match(pattern, head):
            raise source.error(f"it is {kind}, which cannot be read. Export the edges as CSV or GraphML.")
    return claimed or ("metis" if metis.is_meant(source) else "edgelist")
