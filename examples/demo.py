"""Starts a server, has it read a METIS file through NetworKit, and asks for voltages, flows and walk distances."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np

from minsum import Client

command = [sys.executable, "-m", "minsum_server", "serve", "--listen", "127.0.0.1:0"]
server = subprocess.Popen([*command, "--import-dir", Path(__file__).parent / "data"], stderr=subprocess.PIPE, text=True)
try:
    for line in server.stderr:
        if line.startswith("{"):
            break
        print(line, end="", file=sys.stderr)
    address = json.loads(line)["address"]
    with Client(address) as client:
        graph = client.load("petersen", "petersen.graph")
        print(
            f"The server at {address} has read the Petersen graph: {graph.node_count} nodes, {graph.edge_count} edges."
        )

        result = graph.solve_voltage({1: 1.0, 2: -1.0})
        print("\nSolveVoltage, with 1 A from node 1 to node 2:")
        print(
            "  "
            + "  ".join(
                f"{node}: {round(volts, 9) + 0:+.2f}" for node, volts in zip(result.nodes, result.voltages, strict=True)
            )
        )
        print(f"  {result.diagnostics.status}, with a relative error of at most {result.diagnostics.error_bound:.0e}")

        result = graph.solve_flow({1: 1.0, 2: -1.0}, method="plain")
        print(
            f"\nSolveFlow, by plain Min-Sum ({result.diagnostics.status} after {result.diagnostics.iterations} sweeps):"
        )
        for edge in np.argsort(-np.abs(result.flows))[:3]:
            print(f"  {result.sources[edge]} -> {result.targets[edge]}: {result.flows[edge]:+.4f} A")

        walks = graph.walk_tv(steps=20)
        print("\nWalkTV, the distance between walks from neighbours:")
        print("  " + "  ".join(f"step {step}: {walks.gamma[step - 1]:.4f}" for step in (1, 3, 10, 20)))
finally:
    server.terminate()
    server.wait()
