"""Tables in workbooks and in zip archives. test_round_trips.py also tries both on random and damaged files."""

import datetime
import sys

import pytest

from minsum_server.errors import InputError, LimitError
from minsum_server.readers import ReadOptions, node_files, source
from minsum_server.readers.source import Source
from tests.readers.writers import rows_of, workbook, zipped

LINES = [["from", "to", "resistance"], ["007", "#2", 2], ['a "b", c', "007", 0.5]]
ROWS = [("007", "#2", 0.5), ('a "b", c', "007", 2)]


def test_a_sheet_as_people_lay_it_out(read):
    laid_out = [["Lines of the grid"], [], *([*row, datetime.date(2020, 1, 2), "a\nnote"] for row in LINES), [], []]
    assert rows_of(read(workbook(lines=[[None, *row] for row in laid_out]), "g.xlsx")) == ROWS
    assert rows_of(read(workbook(lines=LINES), decimal=",")) == ROWS
    clean = read(workbook(empty=[], lines=LINES))
    assert (rows_of(clean), clean.notes) == (ROWS, ())


def test_one_of_several_sheets(read):
    graph = read(workbook(buses=[["name", "kV"], ["007", 110]], lines=LINES))
    assert (rows_of(graph), "'lines'" in graph.notes[0]) == (ROWS, True)
    two = workbook(old=[["from", "to"], [1, 2]], new=LINES)
    with pytest.raises(InputError, match=r"'old', 'new'.*--sheet"):
        read(two)
    assert rows_of(read(two, sheet="new")) == ROWS
    with pytest.raises(InputError, match="--sheet does not apply"):
        read("1 2\n", sheet="new")


@pytest.mark.parametrize(
    ("cell", "problem"),
    [
        ("heavy", 'g.xlsx, row 5: the weight is "heavy"'),
        ("=1+1", "g.xlsx: the formula in cell C5 has no saved value"),
        ("#DIV/0!", "g.xlsx: cell C5 holds the error #DIV/0!"),
    ],
)
def test_a_bad_cell_is_named_by_its_place(read, cell, problem):
    with pytest.raises(InputError, match=problem):
        read(workbook(lines=[*LINES, [], ["x", "y", cell]]), "g.xlsx")


def test_the_missing_extra_is_named(read, monkeypatch):
    data = workbook(lines=LINES)
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(InputError, match=r"minsum\[xlsx\]"):
        read(data)


def test_an_archive_holds_one_file_whose_name_counts(read):
    assert rows_of(read(zipped({"a/": "", "a/g.csv": "1,2,4\n", "__MACOSX/a/._g.csv": "\0"}))) == [(1, 2, 4)]
    assert rows_of(read(zipped({"g.graph": "3 3\n2 3\n1 3\n1 2\n"}), "g.zip")) == [(1, 2, 1), (1, 3, 1), (2, 3, 1)]
    assert rows_of(read(zipped({"g.xlsx": workbook(lines=LINES)}))) == ROWS
    with pytest.raises(InputError, match=r"2 files \('a.csv', 'b.csv'\)"):
        read(zipped({"a.csv": "1,2\n", "b.csv": "2,3\n"}))


def test_an_archive_that_expands_too_far_is_refused(read, monkeypatch):
    monkeypatch.setattr(source, "ALWAYS_EXPANDED", 1 << 20)
    with pytest.raises(LimitError, match="expands"):
        read(zipped({"g.csv": b"\n" * 20_000_000}))


@pytest.mark.parametrize(
    "content",
    [workbook(loads=[["node", "amps"], [2, 1.5]]), zipped({"i.csv": "node,amps\n2,1.5\n"}), b"0,1\n2,1.5\n1,0.0\n"],
    ids=["workbook", "archive", "the default header of pandas"],
)
def test_values_at_nodes(read, tmp_path, content):
    (path := tmp_path / "loads").write_bytes(content)
    table = node_files.read_values(Source("loads", ReadOptions()).load(path), read("0 1\n1 2\n").ids, None)
    assert (table.ids[0][0], table.values.sum()) == (2, 1.5)
