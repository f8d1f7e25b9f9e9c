"""Sixteen doubles held in vector registers, for compiled loops that Numba does not vectorize by itself.

Offsets are not checked, and the arrays must be contiguous float64.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

WIDTH = 16
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_LanesType = type("LanesType", (types.Type,), {"__module__": __name__, "__qualname__": "_LanesType"})
_LANES = _LanesType("Lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), _VECTOR.as_pointer())


def _load(_: Any, array: Any, offset: Any) -> Any:
    return _LANES(array, types.intp), lambda *call: call[1].load(_address(*call), align=8)


def _store(_: Any, array: Any, offset: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)

    return types.void(array, types.intp, _LANES), generate


def _times(builder: Any, factor: Any, lanes: Any) -> Any:
    first = builder.insert_element(ir.Constant(_VECTOR, None), factor, ir.IntType(32)(0))
    spread = builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), None))
    return builder.fmul(spread, lanes, flags=["contract"])


def _scaled(_: Any, factor: Any, lanes: Any) -> Any:
    return _LANES(types.float64, _LANES), lambda _, builder, __, arguments: _times(builder, *arguments)


def _plus_scaled(_: Any, total: Any, factor: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fadd(arguments[0], _times(builder, *arguments[1:]), flags=["contract"])

    return _LANES(_LANES, types.float64, _LANES), generate


load, store, scaled, plus_scaled = map(intrinsic, (_load, _store, _scaled, _plus_scaled))
