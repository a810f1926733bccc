"""A graph that is built a block at a time is the very one that is built in memory."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from minsum_server.errors import InputError
from minsum_server.graph import Duplicates, Weights, build_graph
from minsum_server.graph.build_on_disk import build_on_disk
from minsum_server.graph.spool import Spooling
from minsum_server.progress import unlimited
from tests.support import assert_same_graph

SPACINGS = {"dense": (0, 1), "gaps": (-70, 3), "sparse": (-(2**63), 2**52)}


@settings(max_examples=60)
@given(
    st.integers(0, 2**32),
    st.sampled_from(list(SPACINGS)),
    st.sampled_from(list(Duplicates)),
    st.sampled_from(["as it is", "mirrored", "mirrored but for one row"]),
    st.sampled_from(list(Weights)),
)
def test_any_rows_give_the_same_graph_and_notes(tmp_path_factory, seed, spacing, duplicates, form, weights):
    random = np.random.default_rng(seed)
    size, rows = random.integers(1, 900), random.integers(1, 1500)
    ends = (size * random.random((2, rows)) ** random.choice([1, 6])).astype(np.int64)  # with or without a hub
    values = random.choice([0, 0.5, 2, -1], rows)
    if form != "as it is":
        order = random.permutation(2 * rows)[form != "mirrored" :]
        ends, values = np.append(ends, ends[::-1], axis=1)[:, order], np.tile(values, 2)[order]
    low, step = SPACINGS[spacing]
    sources, targets = np.ascontiguousarray(low + step * ends)
    nodes = low + step * random.integers(1000, size=random.choice([0, 50]))
    options = {"nodes": nodes, "weights": weights, "duplicates": duplicates, "allow_negative": True, "notes": ["Mine."]}
    found = build_on_disk(sources, targets, values, Spooling(tmp_path_factory.getbasetemp(), 128), unlimited, **options)
    assert_same_graph(found, build_graph(sources, targets, values, **options))


def test_a_bad_weight_in_a_later_block_is_named_by_its_row_and_leaves_no_file(tmp_path):
    values = np.ones(1000)
    values[777] = np.nan
    with pytest.raises(InputError, match=r"Edge 777 .* between 777 and 778 is not a number"):
        build_on_disk(np.arange(1000), np.arange(1, 1001), values, Spooling(tmp_path, 128), unlimited)
    assert not list(tmp_path.iterdir())
