"""A data frame of coordinates means what its file means on the command line."""

import numpy as np
import pandas as pd
import pytest

from minsum._plots.coordinates import in_node_order
from minsum_server.graph import NodeIds
from minsum_server.readers.coordinates import read_coordinates
from minsum_server.readers.source import ReadOptions, Source

NODES, NORTH, EAST = [2, 0, 1], [61.0, 59.0, 60.0], [14.0, 10.0, 12.0]


@pytest.mark.parametrize(
    "columns",
    [
        {"latitude": NORTH, "longitude": EAST},
        {"Lat": NORTH, "height": [1, 2, 3], "Lon": EAST},
        {"lat (°)": NORTH, "lng (°)": EAST},
        {"lat": [610.0, 590.0, 600.0], "long": EAST},
        {"Y": NORTH, "X": EAST},
        {"y_coord": NORTH, "x_coord": EAST},
        {"northing": NORTH, "easting": EAST},
        {"lat": NORTH, "lon": EAST, "y": [5.0, 3.0, 1.0], "x": [2.0, 4.0, 6.0]},
    ],
    ids=" ".join,
)
def test_a_frame_and_its_file_give_the_same_places(tmp_path, columns):
    frame, nodes, path = pd.DataFrame({"node": NODES, **columns}), np.arange(3), tmp_path / "places.csv"
    frame.to_csv(path, index=False)
    from_file = read_coordinates(Source(str(path), ReadOptions()).load(path), NodeIds(nodes))
    assert in_node_order(frame, nodes) == pytest.approx(from_file)
    assert in_node_order(frame.set_index("node"), nodes) == pytest.approx(from_file)


def test_latitude_runs_up_and_a_degree_of_longitude_is_the_shorter(client, tmp_path):
    frame = pd.DataFrame({"latitude": NORTH, "longitude": EAST}, NODES)
    result = client.generate("towns", "cycle:3").solve_flow({0: 1, 2: -1})
    axes = result.plot(tmp_path / "towns.svg", coordinates=frame).axes[0]
    marked = {line.get_marker(): line.get_xydata()[0].tolist() for line in axes.lines}
    assert (marked["^"], marked["v"]) == (pytest.approx([5, 59]), pytest.approx([7, 61]))
