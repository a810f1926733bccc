"""Text that would parse as a table of edges, but as the wrong one."""

import re

import networkx
import numpy as np
import pytest

from minsum_server.errors import InputError
from minsum_server.graph import Weights
from tests.readers.writers import captured, rows_of


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("source,target,weight\n1,2,0,5\n2,3,1,5\n", "line 2: the row '1,2,0,5' has 4 cells"),
        ("source,target\n1,2\n2,3\nsource,target\n3,4\n", "line 4: the header is repeated"),
        ("a,b,NA\nc,d,2\nd,e,3\n", 'line 1: the weight is "NA"'),
        ("a b nan\nc d 2\nd e 3\n", "line 1: the conductance"),
        ("# The third column is in ohms\n1 2 2\n2 3 4\n", "line 1: this comment speaks of resistances"),
        (",a,b,c\na,0,1,2\nb,1,0,3\nc,2,3,0\n", "square matrix"),
        ("1,-1,0\n-1,2,-1\n0,-1,1\n", "square matrix"),
    ],
)
def test_it_is_refused(read, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(text)


@pytest.mark.parametrize("size", [3, 12, 510])
def test_a_dense_adjacency_matrix_is_not_an_edge_list(read, size):
    matrix = networkx.to_numpy_array(networkx.cycle_graph(size))
    with pytest.raises(InputError, match="square matrix"):
        read(captured(lambda path: np.savetxt(path, matrix, fmt="%g")))


@pytest.mark.parametrize("data", [True, False])
def test_tuples_are_not_split_into_ids(read, data):
    with pytest.raises(InputError, match="tuples"):
        read(captured(lambda path: networkx.write_edgelist(networkx.grid_2d_graph(3, 3), path, data=data)))


def test_lists_of_neighbours_are_not_weighted_edges(read):
    with pytest.raises(InputError, match="neighbours"):
        read("1 2 3\n2 3 4\n", "g.adjlist")


def test_the_named_options_overrule_the_doubt(read):
    assert rows_of(read("0 1 1\n1 0 2\n1 2 0\n", format="edgelist")) == [(0, 1, 1), (1, 0, 2), (1, 2, 0)]
    assert rows_of(read("# all in units of ohms\n1 2 4\n", weights=Weights.RESISTANCE)) == [(1, 2, 0.25)]
    assert rows_of(read("from,to\nfrom,to\n", header=False)) == [("from", "to", 1)] * 2


@pytest.mark.parametrize(
    "text",
    [
        "# source target resistance\n# ---\n1 2 2\n2 3 4\n",
        "# from to resistance\n1,2,2\n2,3,4\n",
        "% Columns: u, v, resistance (ohm)\n1 2 2\n2 3 4\n",
    ],
)
def test_a_commented_heading_of_resistance_is_honoured(read, text):
    assert rows_of(read(text)) == [(1, 2, 0.5), (2, 3, 0.25)]


def test_a_nested_attribute_is_not_the_weight(read):
    text = "0 1 {'old': {'weight': 9, 'x': [{'weight': 8}]}, 'weight': 2}\n1 2 {'weight': 3}\n"
    assert rows_of(read(text)) == [(0, 1, 2), (1, 2, 3)]


def test_ids_that_a_spreadsheet_rounded_are_noted(read):
    assert "line 1: the id 1.23457E+15 looks rounded" in read("1.23457E+15,7\n1.23457E+15,8\n").notes[0]
