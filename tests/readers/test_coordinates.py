"""Tables that say where to draw the nodes."""

import unicodedata

import pytest

from minsum_server.graph.ids import NodeIds, text_ids
from minsum_server.readers.coordinates import read_coordinates
from minsum_server.readers.source import ReadOptions, Source


@pytest.fixture
def places(tmp_path):
    def places(text, nodes):
        path = tmp_path / "at.csv"
        path.write_bytes(text.encode())
        return read_coordinates(Source(path.name, ReadOptions()).load(path), NodeIds(text_ids(nodes))).tolist()

    return places


@pytest.mark.parametrize(("in_graph", "in_table"), [("NFC", "NFD"), ("NFD", "NFC")])
def test_accents_may_be_coded_otherwise_than_in_the_graph(places, in_graph, in_table):
    text = unicodedata.normalize(in_table, "node,x,y\nBern,0,1\nZürich,2,3\nGenève,4,5\n")
    assert places(text, [unicodedata.normalize(in_graph, "Zürich"), "Bern"]) == [[2, 3], [0, 1]]


def test_an_apostrophe_that_guards_a_formula_is_no_part_of_the_id(places):
    assert places("node,x,y\n'+5V,0,1\nearth,2,3\n", ["+5V", "earth"]) == [[0, 1], [2, 3]]
