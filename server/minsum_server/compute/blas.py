"""Products of dense blocks from inside kernels, through SciPy's BLAS."""

import ctypes
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types

from minsum_server.compute.arrays import Floats
from minsum_server.compute.kernels import intrinsic, kernel

NO_BLAS = 0  # in place of its address: plain loops do, which spares small problems the time to load it

_lock = threading.Lock()
_users = 0
_restore = ExitStack()


@contextmanager
def dense_products(worthwhile: bool) -> Iterator[int]:
    """Yield the address for add_product. Meanwhile BLAS has one thread, since ours share out the work."""
    global _users
    if not worthwhile:
        yield NO_BLAS
        return
    with _lock:
        address, controller = _load()
        if not _users:
            _restore.enter_context(controller.limit(limits=1, user_api="blas"))
        _users += 1
    try:
        yield address
    finally:
        with _lock:
            _users -= 1
            if not _users:
                _restore.close()


@cache
def _load() -> tuple[int, Any]:
    from scipy.linalg import cython_blas
    from threadpoolctl import ThreadpoolController

    capsule = cython_blas.__pyx_capi__["dgemm"]
    name = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
    pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    return pointer(("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, name(capsule)), ThreadpoolController()


@intrinsic
def _dgemm(typing: Any, address: Any, letters: Any, sizes: Any, strides: Any, arrays: Any) -> Any:
    """Fortran's dgemm with alpha = beta = 1, which takes every argument by reference."""

    def emit(context: Any, builder: Any, kinds: Any, arguments: Any) -> None:
        def references(place: int, width: int) -> list[Any]:
            values = cgutils.unpack_tuple(builder, arguments[place])
            return [cgutils.alloca_once_value(builder, builder.trunc(value, ir.IntType(width))) for value in values]

        pairs = zip(kinds.args[4], cgutils.unpack_tuple(builder, arguments[4]), strict=True)
        a, b, c = (context.make_array(kind)(context, builder, array).data for kind, array in pairs)
        one, (lda, ldb, ldc) = cgutils.alloca_once_value(builder, ir.DoubleType()(1)), references(3, 32)
        given = [*references(1, 8), *references(2, 32), one, a, lda, b, ldb, one, c, ldc]
        kind = ir.FunctionType(ir.VoidType(), [value.type for value in given])
        builder.call(builder.inttoptr(arguments[0], kind.as_pointer()), given)

    return types.none(address, letters, sizes, strides, arrays), emit


@kernel
def add_product(
    blas: int, shape: tuple[int, int, int], a: Floats, a_strides: tuple[int, int], b: Floats, c: Floats, stride: int
) -> None:
    """c += a · b, for a shape of rows, columns and depth. The rows of b and of c start stride apart.

    a's strides lead to its next row and to its next column; one of them is 1.
    """
    rows, columns, depth = shape
    down, across = a_strides
    if blas != NO_BLAS and rows > 1 and rows * columns * depth > 0:  # Fortran sees the transposes
        letters = np.int64(ord("N")), np.int64(ord("N") if across == 1 else ord("T"))
        _dgemm(blas, letters, (columns, rows, depth), (stride, max(down, across), stride), (b, a, c))
        return
    for row in range(rows):
        out, factors, k = c[row * stride :], a[row * down :], 0
        while k + 4 <= depth:  # four terms for each load and store of the result
            f0, f1, f2, f3 = (
                factors[k * across],
                factors[(k + 1) * across],
                factors[(k + 2) * across],
                factors[(k + 3) * across],
            )
            b0, b1, b2, b3 = b[k * stride :], b[(k + 1) * stride :], b[(k + 2) * stride :], b[(k + 3) * stride :]
            for column in range(columns):
                out[column] += f0 * b0[column] + f1 * b1[column] + f2 * b2[column] + f3 * b3[column]
            k += 4
        while k < depth:
            f0, b0 = factors[k * across], b[k * stride :]
            for column in range(columns):
                out[column] += f0 * b0[column]
            k += 1
