"""Reads each file that is named, and prints as JSON its ids and edges, or why it is refused."""

import json
import sys
from pathlib import Path

from minsum_server.errors import InputError
from minsum_server.readers import read_graph


def outcome(path):
    try:
        graph = read_graph(path, name=path.name)
    except InputError as error:
        return str(error)
    return [array.tolist() for array in (graph.ids.values, graph.source, graph.target, graph.conductance)]


print(json.dumps({name: outcome(Path(name)) for name in sys.argv[1:]}))
