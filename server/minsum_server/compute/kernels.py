"""The decorator that compiles our inner loops."""

import re
import sys
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.core import cgutils, event

from minsum_server.compute.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

_IMPORT = re.compile(rb"^from (minsum_server[\w.]*) import", re.MULTILINE)

# Fused multiply-add only: the other fast-math flags would assume away NaN and reorder careful sums.
# Kernels allocate nothing, so they go without Numba's reference counts, which cost atomic operations in some loops.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract"},
    "no_cfunc_wrapper": True,
    "_nrt": False,
}


def kernel(function: Function) -> Function:
    """Compile on first use, keep the result on disk, and run without the GIL.

    Arrays must be allocated outside kernels.
    """
    return _cached(function, _OPTIONS)


def summing_kernel(function: Function) -> Function:
    """A kernel whose sums may be regrouped into vector lanes. The grouping is fixed at compile time."""
    return _cached(function, {**_OPTIONS, "fastmath": {"contract", "reassoc"}})


def exact_kernel(function: Function) -> Function:
    """A kernel that rounds exactly as written, without fused multiply-add."""
    return _cached(function, {**_OPTIONS, "fastmath": False})


def inline(function: Function) -> Function:
    """A helper of kernels."""
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))


def subroutine(function: Function) -> Function:
    """A helper of kernels that is compiled apart from them, for when inlining it would make compiling slow."""
    return cast(Function, numba.extending.register_jitable(error_model="numpy")(function))


def intrinsic(function: Callable[..., Any]) -> Callable[..., Any]:
    """A helper of kernels that returns its signature and a function that emits its instructions."""
    return cast(Callable[..., Any], numba.extending.intrinsic(function))


# In a kernel: makes an index or a constant an ordinary integer, so that a helper is compiled for that type alone.
signed = cast(Callable[[Any], int], numba.int64)

yield_processor = numba.types.ExternalFunction("sched_yield", numba.int32())


@intrinsic
def prefetch(typing: Any, array: Any, index: Any) -> Any:
    """In a kernel: start fetching array[index] into the cache. The index may be out of range."""
    return numba.void(array, index), _emit_prefetch


def _emit_prefetch(context: Any, builder: Any, kinds: Any, arguments: Any) -> None:
    data = context.make_array(kinds.args[0])(context, builder, arguments[0]).data
    address = builder.gep(data, [context.cast(builder, arguments[1], kinds.args[1], numba.int64)])
    kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
    function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    builder.call(function, [builder.bitcast(address, cgutils.voidptr_t), *map(cgutils.int32_t, (0, 3, 1))])


@cache
def _source(module: str) -> bytes:
    path = Path(__file__).parents[2].joinpath(*module.split("."))
    return next((file.read_bytes() for file in (path.with_suffix(".py"), path / "__init__.py") if file.is_file()), b"")


@cache
def _fingerprint(module: str) -> str:
    """Of the files that have a part in a module's compiled code. Numba's cache watches only a kernel's own file."""
    modules = [module, "minsum_server.compute.lanes"]
    for each in modules:
        modules += {name.decode() for name in _IMPORT.findall(_source(each))}.difference(modules)
    sources = (_source(each) for each in sorted(modules))
    involved = (source for source in sources if b"compute.kernels" in source or b"import numba" in source)
    return f"{zlib.crc32(b''.join(involved)):08x}"


def _cached(function: Function, options: dict[str, Any]) -> Function:
    function.__qualname__ += f"_{_fingerprint(function.__module__)}"  # which names its files in the cache
    dispatcher = numba.njit(**options)(function)
    dispatcher._cache = KernelCache(function)
    return cast(Function, dispatcher)


class _Announcer(event.Listener):  # type: ignore[misc]
    """Explains the pause, once, when a kernel is missing from the cache."""

    announced = False

    def on_start(self, started: Any) -> None:
        if not self.announced and started.data["dispatcher"].py_func.__module__.startswith("minsum_server"):
            self.announced = True
            print("minsum: compiling kernels for this machine; each is compiled once.", file=sys.stderr, flush=True)

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Announcer())
