"""Where compiled kernels are kept on disk.

Numba's own cache ignores a folder that it cannot write to, and so would compile again all that an image holds when the
image runs under another user. This one reads from such a folder, and writes what is missing elsewhere.
"""

import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from numba.core import caching
from numba.core.runtime import rtsys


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


class _QuickCache(caching.FunctionCache):  # type: ignore[misc]
    def load_overload(self, signature: Any, context: Any) -> Any:
        """Numba would first import all that its compiler needs, which is a quarter of a command's start-up."""
        rtsys.initialize(context)
        return self._load_overload(signature, context)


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
