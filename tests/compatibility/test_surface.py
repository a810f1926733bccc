"""Every name, parameter, command and flag of each release still exists."""

import json
from functools import cache
from pathlib import Path

import pytest

from tests.compatibility.running import PROGRAMS, run_python
from tests.support import ROOT

# For each fact about a name: whether what worked with the old value still works with the new one.
STILL_WORKS = {
    "bases": lambda old, new: set(old) <= set(new),
    "positional": lambda old, new: new[: len(old)] == old,
    "keywords": lambda old, new: set(old) <= set(new),
    "required": lambda old, new: set(new) <= set(old),
    "defaults": lambda old, new: old.items() <= new.items(),
    "values": lambda old, new: old == new,
    "repeats": lambda old, new: new or not old,
    "choices": lambda old, new: new is None or (old is not None and set(old) <= set(new)),
}


@cache
def surface_of(tree):
    described = json.loads(run_python(tree, PROGRAMS / "describe_surface.py"))
    assert Path(described["file"]).is_relative_to(tree)
    return described["surface"]


def breaks(old, new):
    for name, facts in old.items():
        if name not in new or not facts.keys() <= new[name].keys():
            yield f"{name} is gone"
            continue
        for fact, value in facts.items():
            if not STILL_WORKS[fact](value, new[name][fact]):
                yield f"{name}: {fact} went from {value} to {new[name][fact]}"


@pytest.mark.parametrize(
    ("version", "some_names"),
    [
        ("1.0.0", {"minsum.Graph.solve_flow", "minsum.Diagnostics.energy", "$ minsum db flow --weight"}),
        ("1.1.0", {"minsum.Graph.outages", "minsum.plugins.bolt.Plugin.write_closeness", "$ minsum currents --peak"}),
    ],
)
def test_the_released_surface_has_only_grown(unpacked, version, some_names):
    released = surface_of(unpacked(version))
    assert some_names <= released.keys()
    assert list(breaks(released, surface_of(ROOT))) == []


@pytest.mark.parametrize(
    ("fact", "old", "grown", "broken"),
    [
        ("bases", ["ValueError"], ["Mixin", "ValueError"], ["Mixin"]),
        ("positional", ["a", "b"], ["a", "b", "c"], ["a", "c", "b"]),
        ("keywords", ["a", "b"], ["b", "c", "a"], ["a", "c"]),
        ("required", ["a"], [], ["a", "b"]),
        ("defaults", {"a": "0"}, {"a": "0", "b": "1"}, {"a": "1"}),
        ("values", 2, 2, None),
        ("repeats", True, True, False),
        ("choices", ["sum"], ["once", "sum"], ["once"]),
    ],
)
def test_growth_is_told_from_a_break(fact, old, grown, broken):
    candidates = [{"name": {fact: grown}}, {"name": {fact: broken}}, {}]
    assert [len(list(breaks({"name": {fact: old}}, new))) for new in candidates] == [0, 1, 1]
