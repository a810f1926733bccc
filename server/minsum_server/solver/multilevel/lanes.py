"""Several right-hand sides in one pass over the edges.

An array of this module's element type holds WIDTH numbers for each node, and kernels treat them as one number: the
same source then compiles to vector instructions. Outside kernels, a vector is a Floats array of either element type.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import types
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import lower_builtin, lower_cast, models, register_model, typeof_impl

from minsum_server.arrays import Floats

WIDTH = 4

_RECORD = np.dtype([("lanes", np.float64, WIDTH)])
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)


class _LaneArray(np.ndarray[Any, Any]):
    pass


def zeros(size: int, lanes: int) -> Floats:
    """A vector of 1 or WIDTH lanes. Only this makes wide vectors, because their loads assume alignment."""
    if lanes == 1:
        return np.zeros(size)
    memory = np.zeros((size + 1) * WIDTH)
    start = -memory.ctypes.data % _RECORD.itemsize // 8
    return memory[start : start + size * WIDTH].view(_RECORD).view(_LaneArray)


def table(vector: Floats) -> Floats:
    """A view of a vector with a row for each node and a column for each lane."""
    return vector.view(np.float64, np.ndarray).reshape(len(vector), vector.itemsize // 8)


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__(f"lanes{WIDTH}")

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, types.Float) else None


_LANES = _Lanes()


class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _broadcast(context: Any, builder: Any, kind: Any, to: Any, value: Any) -> Any:
    vector = ir.Constant(_VECTOR, None)
    for lane in range(WIDTH):
        vector = builder.insert_element(vector, context.cast(builder, value, kind, types.float64), ir.IntType(32)(lane))
    return vector


def _define(function: Any, instruction: str) -> None:
    class Template(AbstractTemplate):  # type: ignore[misc]
        def generic(self, arguments: Any, keywords: Any) -> Any:
            return signature(_LANES, _LANES, _LANES) if _LANES in arguments else None

    infer_global(function)(Template)
    lower_builtin(function, _Lanes, _Lanes)(lambda context, builder, _, pair: getattr(builder, instruction)(*pair))


register_model(_Lanes)(_Model)
lower_cast(types.Float, _Lanes)(_broadcast)
typeof_impl.register(_LaneArray)(lambda array, context: types.Array(_LANES, 1, "C"))
for _name in ("add", "sub", "mul"):
    for _function in (_name, f"i{_name}"):
        _define(getattr(operator, _function), f"f{_name}")
