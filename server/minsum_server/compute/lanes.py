"""Four numbers that kernels treat as one, so that several solves or walks share each pass over the edges.

Numba will not vectorise a short inner loop around a gather, so this hands LLVM the vector type directly. Inside a
kernel, lanes support +, −, *, /, abs, min and max, and in arithmetic a float stands for four copies of itself. They
come from a wide vector, with which a kernel written for plain vectors compiles unchanged, or from load() on a table of
LANES columns.
"""

import operator
from functools import reduce
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import lower_builtin, lower_cast, models, register_model, type_callable, typeof_impl

from minsum_server.compute.arrays import Floats
from minsum_server.compute.kernels import intrinsic

LANES = 4

_RECORD = np.dtype([("lanes", np.float64, LANES)])
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class _LaneArray(np.ndarray[Any, Any]):
    pass


def zero_rows(count: int) -> Floats:
    """A table of LANES columns, aligned as the loads of lanes assume."""
    memory = np.zeros((count + 1) * LANES)
    start = -memory.ctypes.data % _RECORD.itemsize // 8
    return memory[start : start + count * LANES].reshape(count, LANES)


def zeros(size: int, lanes: int) -> Floats:
    """A plain vector if lanes is 1, else a wide one. Outside kernels, reach its numbers through table()."""
    return np.zeros(size) if lanes == 1 else zero_rows(size).view(_RECORD).reshape(size).view(_LaneArray)


def table(vector: Floats) -> Floats:
    """A view of a vector with a row for each node and a column for each lane."""
    return vector.view(np.float64, np.ndarray).reshape(len(vector), vector.itemsize // 8)


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__(f"lanes{LANES}")

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, types.Float) else None


_LANES = _Lanes()


class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _broadcast(context: Any, builder: Any, kind: Any, to: Any, value: Any) -> Any:
    vector = ir.Constant(_VECTOR, None)
    for lane in range(LANES):
        vector = builder.insert_element(vector, context.cast(builder, value, kind, types.float64), ir.IntType(32)(lane))
    return vector


def _define(function: Any, instruction: str) -> None:
    class Template(AbstractTemplate):  # type: ignore[misc]
        def generic(self, arguments: Any, keywords: Any) -> Any:
            return signature(_LANES, _LANES, _LANES) if _LANES in arguments else None

    infer_global(function)(Template)
    lower_builtin(function, _Lanes, _Lanes)(lambda context, builder, _, pair: getattr(builder, instruction)(*pair))


def _magnitude(context: Any, builder: Any, kinds: Any, arguments: Any) -> Any:
    kind = ir.FunctionType(_VECTOR, [_VECTOR])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.fabs.v{LANES}f64"), arguments)


def _negative(context: Any, builder: Any, kinds: Any, arguments: Any) -> Any:
    return builder.fneg(arguments[0])


def _define_choice(function: Any, comparison: str) -> None:
    def emit(context: Any, builder: Any, kinds: Any, pair: Any) -> Any:
        return builder.select(builder.fcmp_ordered(comparison, *pair), *pair)

    type_callable(function)(lambda typing: lambda one, other: _LANES if one == other == _LANES else None)
    lower_builtin(function, _Lanes, _Lanes)(emit)


def _row(context: Any, builder: Any, kinds: Any, arguments: Any) -> Any:
    data = context.make_array(kinds.args[0])(context, builder, arguments[0]).data
    row = context.cast(builder, arguments[1], kinds.args[1], types.intp)
    return builder.bitcast(builder.gep(data, [builder.mul(row, row.type(LANES))]), _VECTOR.as_pointer())


@intrinsic
def zero(typing: Any) -> Any:
    return _LANES(), lambda *ignored: _VECTOR([0.0] * LANES)


@intrinsic
def load(typing: Any, rows: Any, row: Any) -> Any:
    """rows[row], from a contiguous table of LANES columns."""

    def emit(context: Any, builder: Any, kinds: Any, arguments: Any) -> Any:
        return builder.load(_row(context, builder, kinds, arguments), align=8, typ=_VECTOR)

    return _LANES(rows, row), emit


@intrinsic
def store(typing: Any, rows: Any, row: Any, value: Any) -> Any:
    """rows[row] = value."""

    def emit(context: Any, builder: Any, kinds: Any, arguments: Any) -> None:
        builder.store(arguments[2], _row(context, builder, kinds, arguments), align=8)

    return types.none(rows, row, _LANES), emit


@intrinsic
def multiply_add(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """a · b + c on floats or on lanes, fused where the processor can, even in a kernel that rounds as written."""

    def emit(context: Any, builder: Any, kinds: Any, arguments: Any) -> Any:
        kind, name = arguments[0].type, f"llvm.fmuladd.v{LANES}f64" if a == _LANES else "llvm.fmuladd.f64"
        function = cgutils.get_or_insert_function(builder.module, ir.FunctionType(kind, [kind] * 3), name)
        return builder.call(function, arguments)

    return a(a, a, a), emit


@intrinsic
def summed(typing: Any, value: Any) -> Any:
    """The sum over the lanes of a value, or a float itself."""

    def emit(context: Any, builder: Any, kinds: Any, arguments: Any) -> Any:
        if value != _LANES:
            return arguments[0]
        return reduce(builder.fadd, (builder.extract_element(arguments[0], ir.IntType(32)(k)) for k in range(LANES)))

    return types.float64(value), emit


register_model(_Lanes)(_Model)
type_callable(abs)(lambda typing: lambda value: _LANES if value == _LANES else None)
lower_builtin(abs, _Lanes)(_magnitude)
lower_cast(types.Float, _Lanes)(_broadcast)
typeof_impl.register(_LaneArray)(lambda array, context: types.Array(_LANES, array.ndim, "C"))
type_callable(operator.neg)(lambda typing: lambda value: _LANES if value == _LANES else None)
lower_builtin(operator.neg, _Lanes)(_negative)
_define_choice(min, "<")
_define_choice(max, ">")
for _name, _instruction in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    for _function in (_name, f"i{_name}"):
        _define(getattr(operator, _function), _instruction)
