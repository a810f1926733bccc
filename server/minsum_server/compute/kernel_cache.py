"""Where compiled kernels are kept on disk.

Numba's own cache ignores a folder that it cannot write to, and so would compile again all that an image holds when the
image runs under another user. This one reads from such a folder, and writes what is missing elsewhere.
Numba also trusts its files. Here a damaged one counts as missing, so its kernel is compiled and saved again.
"""

import io
import os
import pickle
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from numba.core import caching, sigutils
from numba.core.runtime import rtsys

_CHECKSUM_MARK = b"CRC"


@cache
def _private_folder() -> Path:
    """A folder for compiled code that nobody else can write to."""
    folder = Path(tempfile.gettempdir()) / f"minsum-kernels-{os.getuid()}"
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if status.st_uid != os.getuid() or status.st_mode & 0o077:
        return Path(tempfile.mkdtemp(prefix="minsum-kernels-"))
    return folder


class _PrivateLocator(caching.InTreeCacheLocator):  # type: ignore[misc]
    def get_cache_path(self) -> str:
        return str(_private_folder() / self.get_suitable_cache_subpath(self._py_file))


def _read_only(locator: type) -> type:
    """The locator without its test of whether the folder can be written to."""
    return type(locator.__name__, (locator,), {"ensure_cache_path": lambda self: None})


def _checksum(content: bytes) -> bytes:
    return zlib.crc32(content).to_bytes(4) + _CHECKSUM_MARK


def _is_intact(path: str) -> bool:
    content = Path(path).read_bytes()
    if content.endswith(pickle.STOP):  # a file as Numba writes it, which only unpickling can check
        return True
    end = -len(_checksum(b""))
    return content[end:] == _checksum(content[:end])


class _CheckedFiles(caching.IndexDataCacheFile):  # type: ignore[misc]
    """Each file ends with a checksum, since garbled machine code would still unpickle, and then crash or miscompute."""

    @contextmanager
    def _open_for_write(self, path: str) -> Iterator[io.BytesIO]:
        yield (content := io.BytesIO())
        with super()._open_for_write(path) as file:
            file.write(content.getvalue() + _checksum(content.getvalue()))

    def _load_index(self) -> Any:
        with suppress(Exception):  # unpickling can raise anything
            if _is_intact(self._index_path):
                return super()._load_index()
        return {}

    def _load_data(self, name: str) -> Any:
        with suppress(Exception):
            if _is_intact(self._data_path(name)):
                return super()._load_data(name)
        return None


class _QuickCache(caching.FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file.__class__ = _CheckedFiles  # Numba offers no way to choose this class

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Numba would first import all that its compiler needs, which is a quarter of a command's start-up."""
        rtsys.initialize(context)
        compiled = self._load_overload(signature, context)
        # A new index reuses the numbers of data files, so until they are rewritten it may lead to other types' code.
        arguments, _ = sigutils.normalize_signature(signature)
        return compiled if compiled and compiled.signature.args == tuple(arguments) else None


def _cache_at_first_of(*locators: type) -> Any:
    implementation = type("Implementation", (caching.CompileResultCacheImpl,), {"_locator_classes": locators})
    return type("Cache", (_QuickCache,), {"_impl_class": implementation})


_PREFERRED = caching.UserProvidedCacheLocator, caching.InTreeCacheLocator  # NUMBA_CACHE_DIR; beside the package
_PrebuiltCache = _cache_at_first_of(*map(_read_only, _PREFERRED))
_WritableCache = _cache_at_first_of(*_PREFERRED, caching.UserWideCacheLocator, _PrivateLocator)


class KernelCache(caching.NullCache):  # type: ignore[misc]
    """The cache of one kernel. A fault of the disk costs a compilation, and never an answer."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    @cached_property
    def _writable(self) -> Any:
        try:
            return _WritableCache(self._function)
        except RuntimeError:  # no folder at all can be written to
            return caching.NullCache()

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(OSError, RuntimeError):
            if compiled := _PrebuiltCache(self._function).load_overload(signature, context):
                return compiled
        with suppress(OSError):
            return self._writable.load_overload(signature, context)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):
            self._writable.save_overload(signature, compiled)
