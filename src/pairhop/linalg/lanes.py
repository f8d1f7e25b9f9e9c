"""Rows of doubles held in vector registers, for compiled loops that Numba does not vectorize by itself.

A place in memory is an address and an offset in doubles. Nothing is checked.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

_LanesType = type("_LanesType", (types.Type,), {"__module__": __name__})


def _vector(lanes: Any) -> Any:
    return ir.VectorType(ir.DoubleType(), int(lanes.name.removeprefix("Lanes")))


register_model(_LanesType)(lambda manager, lanes: models.PrimitiveModel(manager, lanes, _vector(lanes)))


def _pointer(builder: Any, address: Any, offset: Any, kind: Any) -> Any:
    doubles = builder.inttoptr(address, ir.DoubleType().as_pointer())
    return builder.bitcast(builder.gep(doubles, [offset]), kind.as_pointer())


def _loader(result: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(
            _pointer(builder, arguments[0], arguments[1], context.get_value_type(result)), align=8
        )

    return intrinsic(lambda context, address, offset: (result(types.int64, types.int64), generate))


def _store(_: Any, address: Any, offset: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _pointer(builder, arguments[0], arguments[1], arguments[2].type), align=8)

    return types.void(types.int64, types.int64, lanes), generate


def _times(builder: Any, factor: Any, lanes: Any) -> Any:
    first = builder.insert_element(ir.Constant(lanes.type, None), factor, ir.IntType(32)(0))
    zeros = ir.Constant(ir.VectorType(ir.IntType(32), lanes.type.count), None)
    return builder.fmul(builder.shuffle_vector(first, first, zeros), lanes, flags=["contract"])


def _scaled(_: Any, factor: Any, lanes: Any) -> Any:
    return lanes(types.float64, lanes), lambda _, builder, __, arguments: _times(builder, *arguments)


def _plus_scaled(_: Any, total: Any, factor: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fadd(arguments[0], _times(builder, *arguments[1:]), flags=["contract"])

    return lanes(lanes, types.float64, lanes), generate


load_16 = _loader(_LanesType("Lanes16"))
store, scaled, plus_scaled = map(intrinsic, (_store, _scaled, _plus_scaled))
