"""Voltage drop on a chip's supply grid: pads hold the supply voltage, and every junction draws a little current."""

import numpy as np

import minsum_server

SIDE, SEGMENT_OHMS, SUPPLY_VOLTS, TOTAL_AMPS = 201, 0.05, 1.0, 4.0

junction = np.arange(SIDE * SIDE).reshape(SIDE, SIDE)
starts = np.append(junction[:, :-1], junction[:-1])
ends = np.append(junction[:, 1:], junction[1:])

with minsum_server.embedded() as client:
    mesh = client.upload("mesh", (starts, ends, np.full(len(starts), SEGMENT_OHMS)), weights="resistance")
    load = np.full(mesh.node_count, -TOTAL_AMPS / mesh.node_count)
    for pitch in (200, 100, 50):
        pads = dict.fromkeys(junction[::pitch, ::pitch].ravel().tolist(), SUPPLY_VOLTS)
        result = mesh.solve_voltage(load, fixed=pads)
        print(f"{len(pads):2} pads: the worst drop is {1000 * (SUPPLY_VOLTS - result.voltages.min()):.1f} mV")
