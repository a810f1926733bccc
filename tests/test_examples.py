"""What `make demo` runs."""

import subprocess
import sys

from tests.support import ROOT


def test_the_demo():
    shown = subprocess.check_output([sys.executable, ROOT / "examples/demo.py"], text=True)
    assert all(fact in shown for fact in ("10 nodes, 15 edges", "1: +0.30", "1 -> 2: +0.6000 A", "step 3: 0.3333"))
