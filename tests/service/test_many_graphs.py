"""What the catalog does for one call does not depend on how many other graphs it has."""

import resource
import sys
from contextlib import closing, nullcontext

import numpy as np
import psutil
import pytest

from minsum_server.graph.generators import generate
from minsum_server.service.catalog import Catalog
from minsum_server.service.store import Store
from minsum_server.solver import Backend
from tests.solver.oracles import circuit


def put(catalog, name, nodes=5):
    catalog.put(name, generate(f"cycle:{nodes}"), confirm=lambda: None)


def solve(catalog, name, ground=1):
    with catalog.use(name) as solver, catalog.budget.reservation() as reserve:
        assert solver.voltages(circuit({0: 1}, {ground: 0}), reserve=reserve).diagnostics.converged


def calls_made(work):
    events = []
    sys.setprofile(lambda frame, event, _: events.append(event))
    try:
        work()
    finally:
        sys.setprofile(None)
    return len(events)


STEPS = {
    "solving": lambda catalog: solve(catalog, "g0"),
    "replacing": lambda catalog: put(catalog, "g0"),
    "deleting": lambda catalog: catalog.delete("g0"),
    "evicting": lambda catalog: catalog.evict(),
    "measuring": lambda catalog: (catalog.budget.used, catalog.graph_count),
}


@pytest.mark.parametrize("step", STEPS)
def test_a_step_takes_no_more_work_among_many_graphs(step):
    def work_among(count):
        catalog = Catalog(None, Backend(), 1 << 30)
        for number in range(count):
            put(catalog, f"g{number}")
            solve(catalog, f"g{number}")
        return calls_made(lambda: STEPS[step](catalog))

    few = work_among(2)
    assert work_among(102) < few + 100  # which is less than one call for each further graph


@pytest.mark.parametrize("stored", [False, True])
def test_the_running_total_is_what_the_graphs_and_their_setups_hold(tmp_path, stored):
    random = np.random.default_rng(0)
    with closing(Store(tmp_path)) if stored else nullcontext() as store:
        catalog = Catalog(store, Backend(), 1 << 30)
        for _ in range(150):
            name, step = f"g{random.integers(4)}", random.integers(5)
            if step == 0 or name not in catalog._entries:
                put(catalog, name, random.integers(5, 50))
            elif step == 1:
                with catalog.use(name):
                    catalog.delete(name)
            elif step == 2:
                catalog.evict()
            else:
                solve(catalog, name, random.integers(1, 5))
            held = [entry.summary.bytes + entry.solver.nbytes for entry in catalog._entries.values() if entry.solver]
            assert catalog.cached_bytes() == sum(held)


def test_more_graphs_can_be_used_than_files_can_be_open(tmp_path):
    usual = resource.getrlimit(resource.RLIMIT_NOFILE)
    allowed = 2 * psutil.Process().num_fds() + 20
    names = [f"g{number}" for number in range(allowed)]
    with closing(Store(tmp_path)) as store:
        uploading = Catalog(store, Backend(), 1 << 30)
        for name in names:
            put(uploading, name)
        resource.setrlimit(resource.RLIMIT_NOFILE, (allowed, usual[1]))
        try:
            restarted = Catalog(store, Backend(), 1 << 30)
            for name in names:
                solve(restarted, name)
        finally:
            resource.setrlimit(resource.RLIMIT_NOFILE, usual)
    assert restarted.damaged() == []
