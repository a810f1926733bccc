"""What a release answered, kept in recorded/ so that its kernels need not be compiled. Never record it again."""

import math
from pathlib import Path

RECORDED = Path(__file__).parent / "recorded"


def differences(released, today, place=""):
    """Where today's answer is not the released one. Mappings may have grown, and numbers may differ by rounding."""
    if isinstance(released, dict) and isinstance(today, dict):
        for key, value in released.items():
            if key in today:
                yield from differences(value, today[key], f"{place}/{key}")
            else:
                yield f"{place}/{key} is gone"
    elif isinstance(released, list) and isinstance(today, list) and len(released) == len(today):
        for index, pair in enumerate(zip(released, today, strict=True)):
            yield from differences(*pair, f"{place}/{index}")
    elif not _is_same(released, today):
        yield f"{place} went from {released!r} to {today!r}"


def _is_same(released, today):
    if type(released) is not type(today):
        return False
    if isinstance(released, float):
        both_missing = math.isnan(released) and math.isnan(today)
        return both_missing or math.isclose(released, today, rel_tol=1e-6, abs_tol=1e-7)
    return released == today
