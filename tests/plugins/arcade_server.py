"""Serves Bolt on loopback with ArcadeDB until standard input closes. Arguments: password, HTTP port, Bolt port."""

import sys

from arcadedb_embedded.server import ArcadeDBServer

password, http_port, bolt_port = sys.argv[1:]
settings = {
    "host": "127.0.0.1",
    "http_port": int(http_port),
    "bolt_host": "127.0.0.1",
    "bolt_port": int(bolt_port),
    "server_plugins": "Bolt:com.arcadedb.bolt.BoltProtocolPlugin",
}
server = ArcadeDBServer("root", password, settings)
server.start()
server.create_database("roads")
print("ready", flush=True)
sys.stdin.read()
server.stop()
