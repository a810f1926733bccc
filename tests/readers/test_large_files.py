"""Reading a file in pieces gives what reading it whole gives, and takes less memory wherever it can."""

import bz2
import gzip
import lzma
import tracemalloc

import numpy as np
import pyarrow as pa
import pyarrow.parquet
import pytest

from minsum_server.errors import InputError, LimitError
from minsum_server.graph.spool import Spooling, mapping_of
from minsum_server.readers import ReadOptions, read_graph
from tests.support import assert_same_graph

ROWS = 20_000
RANDOM = np.random.default_rng(0)
SOURCES, TARGETS = RANDOM.integers(90_000, 99_000, (2, ROWS))
WEIGHTS = RANDOM.integers(1, 999, ROWS) / 8


def lines(form, rows=slice(None)):
    return "".join(form.format(*row) for row in zip(SOURCES[rows], TARGETS[rows], WEIGHTS[rows], strict=True))


def with_late(line, form="{},{},{}\n"):
    """The line is number 19,002, in one of the last pieces."""
    return "source,target,weight\n" + lines(form, slice(19_000)) + line + lines(form, slice(19_000, None))


def parquet(**changes):
    sink = pa.BufferOutputStream()
    table = pa.table(
        {"source": SOURCES.astype(np.int32), "target": TARGETS.astype(np.uint64), "weight": WEIGHTS} | changes
    )
    pyarrow.parquet.write_table(table, sink, row_group_size=7000)
    return sink.getvalue().to_pybytes()


CSV = with_late("").encode()
PIECES_ONLY = 1.2e6  # bytes: enough to read it in pieces, but not to parse it whole
IN_PIECES = {
    "csv": CSV,
    "no header, no last line end": lines("{} {}\n").rstrip(),
    "both directions": lines("{0}\t{1}\n{1}\t{0}\n"),
    "SNAP": "# Nodes: 9000 Edges: 7\n# FromNodeId\tToNodeId\n" + lines("{}\t{}\n"),
    "KONECT": "% sym weighted\n" + lines("{} {} {}\n"),
    "Windows": "\ufeff" + with_late("").replace("\n", "\r\n"),
    "quoted": with_late("", '"{}","{}","{}"\n'),
    "late comment and blank line": with_late("# more\n\n"),
    "ids as floats": with_late("5.0,6.0,1\n"),
    "gzip": gzip.compress(CSV),
    "bzip2": bz2.compress(CSV),
    "xz": lzma.compress(CSV, preset=0),
    "zstd": pa.compress(CSV, "zstd", asbytes=True),
    "Parquet": parquet(),
    "a further column": parquet(parallel=np.ones(ROWS)),
    "out of service": parquet(in_service=WEIGHTS > 9, weight=np.where(WEIGHTS > 9, WEIGHTS, np.nan)),
    "late out of service": "from,to,ohms,active\n" + lines("{0},{1},{2},1\n{1},{0},{2},1\n") + "1,2,,0\n,,,1\n",
    "all out of service": "from,to,active\n" + lines("{},{},false\n"),
}
WHOLE = {
    "late text id": with_late("a,5,1\n"),
    "late padded id": with_late("007,7,1\n"),
    "late thousands": with_late('1,2,"1,234.5"\n'),
    "decimal commas": with_late("", "{};{};{}\n").replace(",", ";").replace(".", ","),
    "late comment that could be a row": with_late("#1,2,3\n"),
    "dictionaries": lines("{} {} {{'weight': {}}}\n"),
    "UTF-16": with_late("").encode("utf-16"),
    "counts first": f"9000 {ROWS}\n" + lines("{} {} {}\n"),
    "METIS ring": "30000 30000\n" + "".join(f"{(v - 1) % 30000 + 1} {(v + 1) % 30000 + 1}\n" for v in range(30000)),
    "Parquet of text": parquet(source=SOURCES.astype(str)),
}
FAULTY = {
    "line 19002: the conductance between 1 and 2 is -3": with_late("1,2,-3\n"),
    "line 19004: the conductance between 1 and 2 is -3": with_late("\n# c\n1,2,-3\n"),
    "line 19002: the target is missing": with_late("1,,3\n"),
    'line 19002: the weight is "x"': with_late("1,2,x\n"),
    "line 19002: the row '1,2,3,4' has 4 cells": with_late("1,2,3,4\n"),
    "cut short": gzip.compress(CSV)[:-9000],
    "row 19001: the conductance between": parquet(weight=np.where(np.arange(ROWS) == 19_000, np.nan, WEIGHTS)),
}


@pytest.fixture
def read(tmp_path):
    def read(content, block=1024, limit=np.inf, **options):
        def reserve(size):
            if size > limit:
                raise LimitError("Too much.")

        (path := tmp_path / "edges").write_bytes(content.encode() if isinstance(content, str) else content)
        spooling = Spooling(tmp_path, block) if block else None
        return read_graph(path, ReadOptions(**options), reserve=reserve, spooling=spooling)

    return read


@pytest.mark.parametrize("name", [*IN_PIECES, *WHOLE])
def test_the_graph_and_its_notes_are_the_same(read, name):
    content = (IN_PIECES | WHOLE)[name]
    graph = read(content)
    assert_same_graph(graph, read(content, block=None))
    assert bool(mapping_of(graph.source)) == (name in IN_PIECES)


@pytest.mark.parametrize("message", FAULTY)
def test_a_fault_is_named_even_if_the_file_could_not_be_read_whole(read, message):
    with pytest.raises(LimitError):
        read(CSV, block=None, limit=PIECES_ONLY)
    with pytest.raises(InputError, match=message):
        read(FAULTY[message], limit=PIECES_ONLY)


def test_a_refusal_says_why_the_file_has_to_be_read_whole(read):
    with pytest.raises(LimitError, match=r"has to be read whole\. Its ids are not all integers"):
        read(WHOLE["late text id"], limit=PIECES_ONLY)


def test_memory_does_not_grow_with_the_edges(read, tmp_path):
    def peak(copies):
        (path := tmp_path / "many").write_text(lines("{} {}\n") * copies)
        tracemalloc.start()
        try:
            assert read_graph(path, spooling=Spooling(tmp_path, 8192)).edge_count == copies * ROWS
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(6)
    assert peak(30) - peak(6) < 24 * ROWS  # a byte for each further edge
