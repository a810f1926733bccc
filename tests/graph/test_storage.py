"""Format 2 of stored graphs."""

from dataclasses import replace

import numpy as np
import pytest

from minsum_server.errors import DamagedError
from minsum_server.graph import Columns, Section, build_graph
from minsum_server.graph.storage import open_graph, read_summary, summarise, write_graph


@pytest.fixture
def path(tmp_path):
    sections = {"first": Section({"unit": "MW"}, {"none": np.empty(0)}), "last": Section({}, {"ids": np.arange(8.0)})}
    graph = build_graph(np.array([5]), np.array([7]))
    graph = replace(graph, columns=Columns("u", "v", "Ω"), literal_ids=True, sections=sections)
    with (tmp_path / "g.minsum").open("wb") as file:
        write_graph(file, graph, summarise(graph, "g", "1"))
    return tmp_path / "g.minsum"


def test_facts_and_sections_come_back(path):
    graph = open_graph(path)
    assert (path.read_bytes()[:12], read_summary(path).weight_column) == (b"MINSUMGR\3\0\0\0", "Ω")
    assert (graph.ids.values.tolist(), graph.columns, graph.literal_ids) == ([5, 7], ("u", "v", "Ω", ""), True)
    assert (graph.sections["first"].facts, graph.sections["first"].arrays["none"].size) == ({"unit": "MW"}, 0)
    assert graph.sections["last"].arrays["ids"].tolist() == list(range(8))


def test_damage_to_a_section_is_noticed(path):
    path.write_bytes(path.read_bytes()[:-1] + b"?")
    with pytest.raises(DamagedError, match="checksum"):
        open_graph(path)


def test_a_later_format_is_refused(path):
    path.write_bytes(b"MINSUMGR\4" + path.read_bytes()[9:])
    with pytest.raises(DamagedError, match="has format 4"):
        read_summary(path)
