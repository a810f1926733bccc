"""Writes the made-up sample files that the tutorial and the guides use. The same seeds give the same files."""

import argparse
import csv
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy import ndimage, spatial

TOWNS = {
    "Alder": (0, 6),
    "Birch": (3, 10),
    "Cedar": (4, 5.5),
    "Dunlin": (2, 1),
    "Elm": (7, 11.5),
    "Fern": (8.5, 7.5),
    "Gorse": (7.5, 2),
    "Heron": (13.5, 8),
    "Ivy": (13, 1.5),
    "Juniper": (16, 12),
    "Kestrel": (18, 7),
    "Larch": (17.5, 2.5),
    "Maple": (21.5, 10.5),
    "Nettle": (22, 4.5),
}
# A river parts the first seven towns from the others. It has one good bridge, and one narrow one.
ROADS = """Alder Birch 2, Alder Cedar 2, Alder Dunlin 1, Birch Cedar 1, Birch Elm 2, Cedar Dunlin 1, Cedar Fern 3,
    Cedar Gorse 2, Dunlin Gorse 2, Elm Fern 2, Fern Gorse 1, Fern Heron 4, Gorse Ivy 1, Heron Juniper 2,
    Heron Kestrel 3, Ivy Larch 2, Juniper Kestrel 1, Juniper Maple 2, Kestrel Larch 2, Kestrel Maple 1,
    Kestrel Nettle 2, Larch Nettle 1"""


def write_table(path: Path, header: str, rows: Iterable[Sequence[Any]]) -> None:
    with path.open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([header.split(), *rows])


def write_roads(folder: Path) -> None:
    write_table(folder / "roads.csv", "from to lanes", (road.split() for road in ROADS.split(",")))
    write_table(folder / "towns.csv", "node x y", ((town, *place) for town, place in TOWNS.items()))


def write_power_case(folder: Path) -> None:
    """Plants in the west feed towns in the east. Lines are rated above their usual flows, but not for every outage."""
    random = np.random.default_rng(5)
    places = np.argwhere(np.ones((8, 5))) * 40 + random.uniform(0, 26, (40, 2))
    tree, lines = spatial.KDTree(places), []
    for a, b in sorted(tree.query_pairs(62)):
        length = float(np.linalg.norm(places[a] - places[b]))
        if len(tree.query_ball_point((places[a] + places[b]) / 2, 0.62 * length)) == 2:  # no third bus lies between
            lines.append((a, b, round(length / 800, 3)))
    plants = {1: 0, 3: 220, 14: 160, 20: 140}  # the first is the reference, which supplies the rest
    demand = np.round(random.uniform(4, 16, 40) + 22 * (places[:, 0] > 190) * random.random(40))
    demand[list(plants)] = 0
    plants[1] = int(demand.sum()) - sum(plants.values())

    incidence = np.array([np.eye(40)[a] - np.eye(40)[b] for a, b, _ in lines])
    weighted = incidence / np.array([[x] for *_, x in lines])
    flows = weighted @ np.linalg.pinv(incidence.T @ weighted) @ ([plants.get(bus, 0) for bus in range(40)] - demand)
    ratings = 50 * np.ceil((1.5 * abs(flows) + 45) / 50)

    kinds = dict.fromkeys(plants, 2) | {1: 3}
    tables = {
        "bus": [f"{bus + 1} {kinds.get(bus, 1)} {demand[bus]:g} 0 0 0 1 1 0 220 1 1.1 0.9" for bus in range(40)],
        "gen": [f"{bus + 1} {power} 0 100 -100 1 100 1 400 0" for bus, power in plants.items()],
        "branch": [
            f"{a + 1} {b + 1} 0 {x} 0 {rating:g} 0 0 0 0 1 -360 360"
            for (a, b, x), rating in zip(lines, ratings, strict=True)
        ],
    }
    text = "function mpc = county\n%COUNTY  A made-up grid of 40 buses.\n\nmpc.version = '2';\nmpc.baseMVA = 100;\n"
    for name, rows in tables.items():
        text += f"\nmpc.{name} = [\n" + "".join(f"\t{row};\n" for row in rows) + "];\n"
    (folder / "county.m").write_text(text)
    write_table(folder / "buses.csv", "bus x y", ((bus + 1, *map(round, place)) for bus, place in enumerate(places)))


def write_landscape(folder: Path, rows: int = 120, columns: int = 160) -> None:
    """Woods (1), scrub (3) and fields (9), with lakes, and a motorway (200) that has two crossings."""
    random = np.random.default_rng(11)

    def hills(width: float) -> Any:
        noise = ndimage.gaussian_filter(random.normal(size=(rows, columns)), width)
        return noise / noise.std()

    y, x = np.mgrid[:rows, :columns]
    reserves = {"Westwood": (18, 30), "Southfen": (32, 100), "Highmoor": (142, 48)}
    nearness = sum(np.exp(-((x - a) ** 2 + (y - b) ** 2) / 200) for a, b in reserves.values())
    cover = hills(4) + 0.5 * hills(1.5) + 3 * nearness
    cells = np.select([cover > 0.45, cover > -0.3], [1, 3], 9)
    cells[hills(7) - 4 * nearness > 1.55] = -9999
    motorway = abs(x - 84 - 9 * np.sin(y / 22)) < 1.3
    cells[motorway] = 200
    cells[motorway & ((abs(y - 34) < 2) | (abs(y - 92) < 2))] = 1
    header = f"ncols {columns}\nnrows {rows}\nxllcorner 0\nyllcorner 0\ncellsize 100\nNODATA_value -9999"
    np.savetxt(folder / "landscape.asc", cells, "%d", header=header, comments="")
    sites = ((name, 100 * a + 50, 100 * (rows - b) - 50) for name, (a, b) in reserves.items())
    write_table(folder / "reserves.csv", "id x y", sites)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, default=Path("examples/data"), help="the folder to write in")
    for write in (write_roads, write_power_case, write_landscape):
        write(parser.parse_args().output)
