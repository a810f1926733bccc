"""Chosen pairs of regions, on a path of unit resistors that one can check by hand."""

import pytest

from minsum import InvalidInputError

REGIONS = {"west": [0, 1], "unused": [2], "ford": [3], "mill": [4], "east": [6, 7]}
PAIRS = [("east", "west"), ("ford", "mill"), ("west", "ford"), ("ford", "mill")]


@pytest.fixture
def path(client):
    return client.generate("path", "grid:8")


def test_chosen_pairs_keep_their_order_and_their_names(path):
    found = path.current_map(PAIRS, regions=REGIONS)
    for result in (path.resistance(PAIRS, regions=REGIONS), found.pairs):
        assert list(zip(result.sources, result.targets, strict=True)) == PAIRS
        assert result.resistances == pytest.approx([5, 1, 2, 1])
    assert found.currents == pytest.approx([2, 2, 2, 4, 3, 1, 1, 1])
    assert found.edges.currents == pytest.approx([0, 2, 2, 3, 1, 1, 0], abs=1e-9)


def test_no_pairs_and_a_region_with_itself_pass_no_current(path):
    assert not path.current_map([], regions=REGIONS).currents.any()
    assert path.resistance([("west", "west"), ("ford", "ford")], regions=REGIONS).resistances.tolist() == [0, 0]


def test_a_pair_must_name_regions(path):
    with pytest.raises(InvalidInputError, match="no region has the name 3"):
        path.resistance([("west", 3)], regions=REGIONS)
