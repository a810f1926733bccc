"""What a real server reserves for a call lies between the call's peak memory and twice that."""

from functools import cache

import pytest

from benchmarks.gauge import gauged
from benchmarks.loads import LOADS, LOADS_ON_DISK
from benchmarks.memory import CALLS, EDGES, ON_DISK_BUDGET, SHAPES, applies, measure_call, measure_load, mostly_isolated
from minsum_server.readers.kinds import READABLE

# Messages in transit and threads' stacks are outside the budget, and a call may reuse a little memory that is resident.
SLACK = 4 << 20

# Slow loads that another one here resembles. The benchmark has them.
LEFT_OUT = {
    "CSV, ids as floats",
    "CSV, many columns",
    "CSV, quotes and accents",
    "Excel",
    "GraphML, isolated nodes",
    "MATPOWER, compressed .mat",
    "METIS, isolated nodes",
    "METIS, weights",
    "SPICE, resistors only",
    "edge list, dictionaries",
    "on disk: edge list, clique",
    "on disk: CSV",
    "table, text ids",
}


def assert_fair(usage):
    assert usage.peak - SLACK <= usage.reserved <= 2 * (usage.peak + SLACK)


@pytest.fixture(scope="module")
def gauge():
    with gauged() as gauge:
        yield gauge


@pytest.fixture(scope="module")
def gauge_with_folder(tmp_path_factory):
    with gauged("--data-dir", tmp_path_factory.mktemp("data"), "--memory", ON_DISK_BUDGET) as gauge:
        yield gauge


@pytest.fixture(scope="module")
def graph_of():
    return cache(lambda shape: SHAPES[shape](EDGES))


def spread():
    """Every call on two shapes, and so every shape in turn. The benchmark has all the pairs."""
    for turn, call in enumerate(CALLS):
        shapes = [shape for shape in SHAPES if applies(call, shape)]
        yield from ((call, shapes[(turn + step) % len(shapes)]) for step in (0, 7))


@pytest.mark.parametrize(("call", "shape"), list(spread()))
def test_methods_and_analyses(gauge, graph_of, call, shape):
    for usage in measure_call(gauge, call, graph_of(shape)):
        assert_fair(usage)


def test_half_a_million_mostly_isolated_nodes(gauge):
    for usage in measure_call(gauge, "default voltages", mostly_isolated(500_000)):
        assert_fair(usage)


@pytest.mark.parametrize("load", [load for load in LOADS if load not in LEFT_OUT])
def test_readers_uploads_and_generators(gauge, tmp_path, load):
    assert_fair(measure_load(gauge, LOADS[load], tmp_path))


@pytest.mark.parametrize("load", [load for load in LOADS_ON_DISK if load not in LEFT_OUT])
def test_building_on_disk(gauge_with_folder, tmp_path, load):
    assert_fair(measure_load(gauge_with_folder, LOADS_ON_DISK[load], tmp_path, on_disk=True))


def test_every_format_is_measured():
    assert {load.format for name, load in LOADS.items() if name not in LEFT_OUT} >= set(READABLE)
