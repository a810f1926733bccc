import math

import pytest

from tests.compatibility.recordings import differences


@pytest.mark.parametrize(
    ("released", "same", "broken"),
    [
        ({"a": 1}, {"b": 2, "a": 1}, {"b": 1}),
        (["a"], ["a"], ["a", "b"]),
        ([[0.25]], [[0.25 + 1e-9]], [[0.2501]]),
        (math.nan, math.nan, 0.0),
        (1, 1, 1.0),
    ],
)
def test_growth_and_rounding_are_told_from_a_break(released, same, broken):
    assert [len(list(differences(released, today))) for today in (same, broken)] == [0, 1]
