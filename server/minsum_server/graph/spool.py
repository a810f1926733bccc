"""Arrays that are written to a nameless file a block at a time, and then mapped to be read."""

import mmap
import sys
import tempfile
import weakref
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from minsum_server.compute.cancellation import checkpoint

_LARGEST_BLOCK = 1 << 19  # rows
# Otherwise Linux refuses to map a file that is larger than the memory, in case all of it were to be copied.
_NO_RESERVE = getattr(mmap, "MAP_NORESERVE", 0x4000 if sys.platform == "linux" else 0)


class Spooling(NamedTuple):
    """Where the rows of a large graph go while it is built, and how many of them are in memory at once."""

    folder: Path
    block: int

    @classmethod
    def within(cls, folder: Path, budget: int) -> "Spooling":
        return cls(folder, max(1024, min(_LARGEST_BLOCK, budget // 8000)))

    @property
    def large(self) -> int:
        """The rows from which a graph is built on disk."""
        return 8 * self.block

    def blocks(self, rows: int) -> Iterator[slice]:
        for first in range(0, rows, self.block):
            checkpoint()
            yield slice(first, min(first + self.block, rows))


class Spool:
    def __init__(self, spooling: Spooling, dtype: type) -> None:
        self._dtype, self._file = dtype, tempfile.TemporaryFile(dir=spooling.folder)  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def append(self, values: Any) -> None:
        self._file.write(np.ascontiguousarray(values, self._dtype).data)

    def mapped(self) -> np.typing.NDArray[Any]:
        """All that has been appended. The file lasts as long as the array."""
        self._file.flush()
        return np.frombuffer(map_file(self._file), self._dtype) if self._file.tell() else np.empty(0, self._dtype)


def map_file(file: IO[bytes]) -> mmap.mmap:
    """Copy on write, because read-only arrays would be another type to the kernels. Nothing writes to them."""
    return mmap.mmap(file.fileno(), 0, mmap.MAP_PRIVATE | _NO_RESERVE)


def mapping_of(array: np.typing.NDArray[Any]) -> mmap.mmap | None:
    memory = getattr(array.base, "obj", None)
    return memory if isinstance(memory, mmap.mmap) else None
