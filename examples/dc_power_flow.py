"""A DC power flow: reactances act as resistances, power as current, and phase angles as voltages."""

import numpy as np

import minsum_server

BASE_MW = 100
lines = [  # from, to, reactance per unit, rating in MW
    ("dam", "city", 0.10, 150),
    ("dam", "mill", 0.20, 100),
    ("wind", "mill", 0.10, 100),
    ("wind", "city", 0.20, 50),
    ("mill", "city", 0.10, 60),
]
power = {"wind": 100, "city": -200, "mill": -50}  # MW into each bus; the dam, as slack bus, makes up the rest

starts, ends, reactances, ratings = zip(*lines, strict=True)
with minsum_server.embedded() as client:
    grid = client.upload("grid", (starts, ends, reactances), weights="resistance")
    injections = {bus: megawatts / BASE_MW for bus, megawatts in power.items()}
    angles = grid.solve_voltage(injections, fixed={"dam": 0})
    flows = grid.solve_flow(injections, fixed={"dam": 0})

for bus, angle in zip(angles.nodes, np.degrees(angles.voltages), strict=True):
    print(f"{bus:5} {angle:6.2f} degrees")
for start, end, megawatts, rating in zip(starts, ends, flows.flows * BASE_MW, ratings, strict=True):
    print(f"{start} -> {end}: {megawatts:.1f} MW{', overloaded' if abs(megawatts) > rating else ''}")
