"""Files in NetworKit's formats give the released edges, in the released order and to the last bit."""

import json

import networkit
import numpy as np

from tests.compatibility.running import PROGRAMS, run_python
from tests.readers import writers
from tests.support import ROOT

# Release 1.0.0 reads NetworKit binary only with NetworKit 11.3 or later.
SUFFIXES = (".graph", ".mgraph", ".gt", *(() if networkit.__version__.startswith("11.2") else (".nkbg", ".nkbg003")))


def read_with_both(unpacked, files):
    """The names of the files that are refused, once it is clear that the release and today's code agree on all."""
    program = PROGRAMS / "read_graphs.py", *(file for file in files if file.suffix in SUFFIXES)
    released = json.loads(run_python(unpacked("1.0.0"), *program, NUMBA_DISABLE_JIT="1"))
    today = json.loads(run_python(ROOT, *program))
    assert [name for name in released if today[name] != released[name]] == []
    return {name.rpartition("/")[2] for name, outcome in today.items() if isinstance(outcome, str)}


def test_files_in_no_particular_order(unpacked, tmp_path):
    random = np.random.default_rng(0)
    pairs = random.permuted(random.permutation(np.transpose(np.triu_indices(40, 1)))[:200], axis=1).tolist()
    exact = [(v, w, float(10 ** random.uniform(-3, 3))) for v, w in pairs]
    short, looped = [(v, w, round(c, 6)) for v, w, c in exact], [(7, 7, 2.0), *exact]
    unweighted = writers.graph_tool(42, looped, b"year")
    files = {
        "unweighted.graph": writers.metis(42, exact, "0"),
        "short.graph": writers.metis(42, short, "111 2", "7 8 9"),
        "exact.graph": writers.metis(42, exact),
        "loop and parallel.graph": writers.metis(42, [(7, 7, 2), *short, (*pairs[0], 0.001)]),
        "cut.graph": writers.metis(42, short)[:2000],
        "weighted.gt": writers.graph_tool(42, looped, order=">"),
        "undirected.gt": unweighted,
        "directed.gt": unweighted.replace(b"comment\0", b"comment\1"),
        "undirected.nkbg": writers.networkit_binary(42, looped),
        "directed.nkbg": writers.networkit_binary(42, looped, directed=True),
    }
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    assert read_with_both(unpacked, tmp_path.iterdir()) == {"cut.graph"}


def test_the_public_files(unpacked, public_data):
    assert read_with_both(unpacked, public_data.rglob("*")) == {"jazz2double.graph"}
