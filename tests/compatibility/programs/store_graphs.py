"""Uploads the graphs in a JSON file to an embedded server with a data folder, and prints what it says of each."""

import json
import sys
from pathlib import Path

import minsum_server

uploads, folder = sys.argv[1:]
said = {}
with minsum_server.embedded(data_dir=folder) as client:
    for name, upload in json.loads(Path(uploads).read_text()).items():
        graph = client.upload(name, tuple(upload["columns"]), nodes=upload["nodes"], weights=upload["weights"])
        said[name] = {"version": graph.version, "notes": graph.notes}
print(json.dumps(said))
