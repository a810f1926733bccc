"""Four numbers that kernels treat as one, so that several walks share each pass over the graph.

Numba will not vectorise a short inner loop around a gather, so this hands LLVM the vector type directly; LLVM maps it
to whatever the processor has. Inside a kernel, Lanes support +, − and abs, and * with a float on the left. Numba's
cache does not notice edits to this file: delete __pycache__ after one.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from minsum_server.arrays import Floats

LANES = 4

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


def empty_rows(count: int) -> Floats:
    """An array of count rows of lanes, placed so that no row straddles two cache lines."""
    spare = np.empty(count * LANES + 8)
    skip = -spare.ctypes.data % 64 // 8
    return spare[skip : skip + count * LANES].reshape(count, LANES)


class _Lanes(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("Lanes")


@register_model(_Lanes)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


_lanes = _Lanes()


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    row = context.cast(builder, arguments[1], signature.args[1], types.intp)
    return builder.bitcast(builder.gep(data, [builder.mul(row, row.type(LANES))]), _VECTOR.as_pointer())


@intrinsic  # type: ignore[untyped-decorator]
def zero(typing: Any) -> Any:
    return _lanes(), lambda *ignored: _VECTOR([0.0] * LANES)


@intrinsic  # type: ignore[untyped-decorator]
def load(typing: Any, rows: Any, row: Any) -> Any:
    """rows[row], from a contiguous array with LANES columns."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8, typ=_VECTOR)

    return _lanes(rows, row), emit


@intrinsic  # type: ignore[untyped-decorator]
def store(typing: Any, rows: Any, row: Any, value: Any) -> Any:
    """rows[row] = value."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)

    return types.none(rows, row, _lanes), emit


def _define(operation: Any, operands: tuple[Any, ...], emit: Any) -> None:
    """Teach Numba an operation by the instructions that carry it out."""
    type_callable(operation)(lambda typing: _typer(operands))
    lower_builtin(operation, *operands)(lambda context, builder, signature, arguments: emit(builder, *arguments))


def _typer(operands: tuple[Any, ...]) -> Any:
    if len(operands) == 1:
        return lambda a: _lanes if (a,) == operands else None
    return lambda a, b: _lanes if (a, b) == operands else None


def _scale(builder: Any, factor: Any, value: Any) -> Any:
    spread = _VECTOR(ir.Undefined)
    for lane in range(LANES):
        spread = builder.insert_element(spread, factor, ir.IntType(32)(lane))
    return builder.fmul(spread, value)


def _magnitude(builder: Any, value: Any) -> Any:
    kind = ir.FunctionType(_VECTOR, [_VECTOR])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.fabs.v{LANES}f64"), [value])


_define(operator.add, (_lanes, _lanes), ir.IRBuilder.fadd)
_define(operator.iadd, (_lanes, _lanes), ir.IRBuilder.fadd)
_define(operator.sub, (_lanes, _lanes), ir.IRBuilder.fsub)
_define(operator.mul, (types.float64, _lanes), _scale)
_define(abs, (_lanes,), _magnitude)
