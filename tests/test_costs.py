"""The tables of costs agree with their callers, some of which only a very large graph reaches."""

import ast
from pathlib import Path

import pytest

import minsum_server
from minsum_server.costs import memory, times
from minsum_server.costs.per import Per

FIGURES = {
    f"{name}.{key}": figure
    for name, table in (("memory", memory), ("times", times))
    for key, figure in vars(table).items()
    if key.isupper()
}


@pytest.fixture(scope="module")
def syntax():
    sources = (file.read_text() for file in Path(minsum_server.__file__).parent.rglob("*.py"))
    return [node for source in sources if "minsum_server.costs" in source for node in ast.walk(ast.parse(source))]


def test_a_cost_is_its_fixed_part_and_each_figure_times_its_count():
    assert Per(once=100, node=10, edge=9)(2, 3) == 147


def test_every_figure_is_used(syntax):
    assert set(FIGURES) <= {ast.unparse(node) for node in syntax if isinstance(node, ast.Attribute)}


def test_every_call_gives_the_counts_that_its_figure_is_per(syntax):
    for call in (node for node in syntax if isinstance(node, ast.Call)):
        name = ast.unparse(call.func)
        if figure := FIGURES.get(name.removesuffix(".of")):
            units = list(figure.each)
            if name.endswith(".of"):
                assert units[:2] == ["node", "edge"], name
                units[:2] = ["graph"]
            assert len(call.args) == len(units), name
