"""Run as a script: reads a .mat file with SciPy, and saves its arrays of numbers under names such as mpc.bus.

The arrays keep their types, in which a small whole number may take only one byte.

Arguments: the file, the .npz file to write, and the most bytes of memory to use.
"""

import resource
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.io import loadmat


def _numbers(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if not isinstance(value, np.ndarray):
        return
    if value.dtype.names and value.size == 1:  # a struct
        for field in value.dtype.names:
            yield from _numbers(f"{name}.{field}", value[field].item())
    elif value.dtype.kind in "biufc" and value.ndim == 2:
        yield name, value.real  # pandapower has kept real branches in a complex array


def main(path: str, output: str, memory: str) -> None:
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    resource.setrlimit(resource.RLIMIT_DATA, (int(memory), int(memory)))
    found = [pair for name, value in loadmat(path).items() for pair in _numbers(name, value)]
    np.savez(output, *(array for _, array in found), names=np.array([name for name, _ in found], str))


if __name__ == "__main__":
    main(*sys.argv[1:])
