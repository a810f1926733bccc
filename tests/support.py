"""What several folders of tests share."""

import time
import uuid
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent

# A plain solve that would run for hours.
ENDLESS = {"method": "plain", "iterations": 2_000_000_000}


def fresh_name():
    return f"g-{uuid.uuid4().hex}"


def eventually(condition, seconds=60):
    """Wait for something that must happen. The limit only keeps a failure from hanging."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return result
