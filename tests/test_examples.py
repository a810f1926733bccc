"""The worked examples run, and print what the manual says they do."""

import subprocess
import sys

import pytest

from tests.support import ROOT


def output(name):
    return subprocess.check_output([sys.executable, ROOT / "examples" / f"{name}.py"], text=True)


@pytest.mark.parametrize(
    ("name", "page"),
    [
        ("dc_power_flow", "examples"),
        ("supply_drop", "examples"),
        ("spread_labels", "examples"),
        ("critical_links", "databases"),
    ],
)
def test_an_example_prints_what_its_page_shows(name, page):
    assert f"```\n{output(name)}```" in (ROOT / "docs" / f"{page}.md").read_text()


def test_the_demo():
    shown = output("demo")
    assert all(fact in shown for fact in ("10 nodes, 15 edges", "1: +0.30", "1 -> 2: +0.6000 A", "step 3: 0.3333"))
