"""Spreads labels from a few known nodes. A node's voltage is the chance that a random walk from it meets 1 V first."""

import numpy as np

import minsum_server

GROUPS, SIZE, KNOWN = 3, 1000, 10

# Three communities, in which nine edges in ten stay inside.
random = np.random.default_rng(0)
group = np.repeat(np.arange(GROUPS), SIZE)
sources = np.repeat(np.arange(GROUPS * SIZE), 6)
inside = random.random(len(sources)) < 0.9
targets = np.where(inside, group[sources], random.integers(GROUPS, size=len(sources))) * SIZE
targets += random.integers(SIZE, size=len(sources))
known = [node for first in range(0, GROUPS * SIZE, SIZE) for node in range(first, first + KNOWN)]

with minsum_server.embedded() as client:
    graph = client.upload("people", (sources, targets))
    # The same nodes are fixed each time, so the three solves share one set-up.
    scores = [
        graph.solve_voltage(fixed={node: float(group[node] == label) for node in known}).voltages
        for label in range(GROUPS)
    ]

# With few known nodes the voltages are nearly flat, so compare each with its own mean.
guess = np.argmax([score - score.mean() for score in scores], axis=0)
print(f"{len(known)} known labels place {np.mean(guess == group):.0%} of {graph.node_count} nodes correctly")
