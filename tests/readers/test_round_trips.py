"""Random graphs come back from every format, told by content alone; damaged files give clean errors."""

import bz2
import gzip
import lzma

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from minsum_server.errors import InputError
from tests.readers.writers import WRITERS, rows_of, unordered

COMPRESSIONS = [bytes, gzip.compress, bz2.compress, lzma.compress, lambda data: pa.compress(data, "zstd", asbytes=True)]
SLOW = ("metis", "networkit")  # each reading starts a process


def random_graph(seed):
    random = np.random.default_rng(seed)
    size = int(random.integers(4, 30))
    pairs = random.permutation(np.transpose(np.triu_indices(size, 1)))[: random.integers(3, 60)]
    return size, [(*random.permutation(pair).tolist(), float(10 ** random.uniform(-3, 3))) for pair in pairs]


@pytest.mark.parametrize("format_", WRITERS)
def test_what_is_written_is_read_back(read, format_):
    write, first = WRITERS[format_]

    @settings(max_examples=4 if format_ in SLOW else 25)
    @given(st.integers(0, 2**32), st.sampled_from(COMPRESSIONS))
    def check(seed, compress):
        size, edges = random_graph(seed)
        assert unordered(rows_of(read(compress(write(size, edges)), name="unnamed"))) == unordered(edges, first)

    check()


@pytest.mark.parametrize("format_", WRITERS)
def test_damage_gives_a_clean_error_or_a_sound_graph(read, format_):
    whole, refusals = WRITERS[format_][0](*random_graph(1)), []

    @settings(max_examples=12 if format_ in SLOW else 150)
    @given(st.integers(0, 2**32))
    def check(seed):
        random = np.random.default_rng(seed)
        start, length = random.integers(len(whole)), random.choice([0, 1, 1, 9, len(whole)])
        patch = random.choice(
            [b"", random.bytes(1), random.bytes(8), b'"', b"\n", b"-", b"9" * 25, b" ", b"<", b"#", b"\xc2\xb2"]
        )
        try:
            graph = read(whole[:start] + patch + whole[start + length :], name="damaged")
        except InputError as error:
            refusals.append(str(error))
        else:
            assert (np.isfinite(graph.conductance) & (graph.conductance >= 0)).all()

    check()
    assert refusals
    assert all("damaged" in message and "spooled" not in message for message in refusals)


@pytest.mark.parametrize(
    "format_", [name for name in WRITERS if name not in ("words", "csv", "snap", "neo4j", "networkx")]
)
def test_a_format_that_knows_its_size_notices_a_missing_end(read, format_):
    whole = WRITERS[format_][0](*random_graph(2))
    for kept in (0.5, 0.7 if format_ == "networkit" else 0.9):  # NetworKit ends a file with tables that go unused
        cut = whole[: int(kept * len(whole))]
        with pytest.raises(InputError):
            read(cut, name="cut.graph" if format_ == "metis" else "cut")


@pytest.mark.parametrize("compress", COMPRESSIONS[1:])
def test_compressed_data_that_is_cut_short_is_refused(read, compress):
    with pytest.raises(InputError, match="cut short"):
        read(compress(WRITERS["words"][0](*random_graph(3)))[:-9])
