"""Vectors of four float64 lanes, for register tiles that LLVM's loop vectorizer does not find.

LLVM maps them to whatever the processor has. A "register" is a vector of REGISTER_LANES, eight with AVX-512. An index
counts entries of the flattened, C-ordered array.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.extending import models, register_model

from .._checks import Array
from .jit import helper, targets_feature

_DOUBLE, _INT32, _INT64 = ir.DoubleType(), ir.IntType(32), ir.IntType(64)
REGISTER_LANES = 8 if targets_feature("avx512f") else 4
_VECTOR = ir.VectorType(_DOUBLE, 4)


class _VectorType(types.Type):
    def __init__(self, lanes: int) -> None:
        self.lanes = lanes
        super().__init__(name=f"float64x{lanes}")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, ir.VectorType(_DOUBLE, numba_type.lanes))


_vector, _register = _VectorType(4), _VectorType(REGISTER_LANES)
_INDEX = types.int64


def _intrinsic(definition: Callable[..., Any]) -> Any:
    """Numba's decorator, whose own type stubs count the typing context as an argument of the result."""
    return extending.intrinsic(definition)


def _generator(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap emit(builder, *arguments) as a code generator. Arrays arrive as pointers to their data."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        arguments = [
            context.make_array(kind)(context, builder, value).data if isinstance(kind, types.Array) else value
            for kind, value in zip(signature.args, values, strict=True)
        ]
        result = emit(builder, *arguments)
        return context.get_dummy_value() if signature.return_type == types.none else result

    return generate


def _address(builder: Any, data: Any, index: Any, kind: Any = _VECTOR) -> Any:
    return builder.bitcast(builder.gep(data, [index]), kind.as_pointer())


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(builder.module.globals.get(name) or ir.Function(builder.module, signature, name), arguments)


def _pick(builder: Any, vector: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(_INT32, len(lanes)), lanes))


def _repeat(builder: Any, value: Any, lanes: int = 4) -> Any:
    empty = ir.Constant(ir.VectorType(value.type, 4), None)
    return _pick(builder, builder.insert_element(empty, value, _INT32(0)), [0] * lanes)


def _lanes_below(builder: Any, count: Any) -> Any:
    return builder.icmp_signed("<", ir.Constant(ir.VectorType(_INT64, 4), [0, 1, 2, 3]), _repeat(builder, count))


@helper
def aligned_zeros(count: int) -> Array:
    """Zeros that start on a cache line: a register that straddles two lines costs two accesses."""
    padded = np.zeros(count + 8)
    start = -np.int64(padded.ctypes.data) % 64 // 8
    return padded[start : start + count]


def vector_makers(lanes: int) -> tuple[Any, Any, Any]:
    """splat(value), load(array, index) and broadcast(array, index), which make vectors of this many lanes."""
    vector, kind = _VectorType(lanes), ir.VectorType(_DOUBLE, lanes)

    def splat(_: Any, value: Any) -> Any:
        return vector(types.float64), _generator(lambda b, value: _repeat(b, value, lanes))

    def load(_: Any, array: Any, index: Any) -> Any:
        return vector(array, _INDEX), _generator(lambda b, data, i: b.load(_address(b, data, i, kind), align=8))

    def broadcast(_: Any, array: Any, index: Any) -> Any:
        return vector(array, _INDEX), _generator(lambda b, data, i: _repeat(b, b.load(b.gep(data, [i])), lanes))

    return _intrinsic(splat), _intrinsic(load), _intrinsic(broadcast)


@_intrinsic
def first_four(_: Any, register: Any) -> Any:
    return _vector(_register), _generator(lambda b, v: _pick(b, v, [0, 1, 2, 3]))


@_intrinsic
def last_four(_: Any, register: Any) -> Any:
    return _vector(_register), _generator(lambda b, v: _pick(b, v, list(range(REGISTER_LANES))[-4:]))


@_intrinsic
def store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    emit = _generator(lambda b, data, i, v: b.store(v, _address(b, data, i, v.type), 8))
    return types.none(array, _INDEX, vector), emit


@_intrinsic
def load_first(_: Any, array: Any, index: Any, count: Any) -> Any:
    """Read only the first `count` lanes; the others are zero."""

    def emit(b: Any, data: Any, i: Any, count: Any) -> Any:
        arguments = _address(b, data, i), _INT32(8), _lanes_below(b, count), ir.Constant(_VECTOR, None)
        return _call(b, "llvm.masked.load.v4f64.p0", _VECTOR, *arguments)

    return _vector(array, _INDEX, _INDEX), _generator(emit)


@_intrinsic
def store_lane(_: Any, array: Any, index: Any, vector: Any, lane: Any) -> Any:
    def emit(b: Any, data: Any, i: Any, v: Any, lane: Any) -> None:
        b.store(b.extract_element(v, lane), b.gep(data, [i]))

    return types.none(array, _INDEX, _vector, _INDEX), _generator(emit)


@_intrinsic
def store_masked(_: Any, array: Any, index: Any, register: Any, mask: Any) -> Any:
    """Store the lanes whose bit is set, and touch nothing under the others. Fast only with AVX-512."""

    def emit(b: Any, data: Any, i: Any, v: Any, mask: Any) -> None:
        bits = b.bitcast(b.trunc(mask, ir.IntType(REGISTER_LANES)), ir.VectorType(ir.IntType(1), REGISTER_LANES))
        name = f"llvm.masked.store.v{REGISTER_LANES}f64.p0"
        _call(b, name, ir.VoidType(), v, _address(b, data, i, v.type), _INT32(8), bits)

    return types.none(array, _INDEX, _register, _INDEX), _generator(emit)


@_intrinsic
def store_halves(_: Any, array: Any, low_index: Any, high_index: Any, vector: Any) -> Any:
    def emit(b: Any, data: Any, low: Any, high: Any, v: Any) -> None:
        for index, lanes in ((low, [0, 1]), (high, [2, 3])):
            b.store(_pick(b, v, lanes), _address(b, data, index, ir.VectorType(_DOUBLE, 2)), 8)

    return types.none(array, _INDEX, _INDEX, _vector), _generator(emit)


@_intrinsic
def store_zipped(_: Any, array: Any, index: Any, x: Any, y: Any) -> Any:
    """Store the low halves of x and y, then their high halves."""

    def emit(b: Any, data: Any, i: Any, x: Any, y: Any) -> None:
        lanes = ir.Constant(ir.VectorType(_INT32, 8), [0, 1, 4, 5, 2, 3, 6, 7])
        b.store(b.shuffle_vector(x, y, lanes), _address(b, data, i, ir.VectorType(_DOUBLE, 8)), 8)

    return types.none(array, _INDEX, _vector, _vector), _generator(emit)


@_intrinsic
def add(_: Any, x: Any, y: Any) -> Any:
    return x(x, x), _generator(lambda b, x, y: b.fadd(x, y))


@_intrinsic
def subtract(_: Any, x: Any, y: Any) -> Any:
    return _vector(_vector, _vector), _generator(lambda b, x, y: b.fsub(x, y))


@_intrinsic
def multiply(_: Any, x: Any, y: Any) -> Any:
    return x(x, x), _generator(lambda b, x, y: b.fmul(x, y))


@_intrinsic
def muladd(_: Any, x: Any, y: Any, z: Any) -> Any:
    """x y + z, fused where the processor can."""
    emit = _generator(lambda b, *xyz: _call(b, f"llvm.fmuladd.v{x.lanes}f64", xyz[0].type, *xyz))
    return x(x, x, x), emit


@_intrinsic
def product_error(_: Any, x: Any, y: Any, rounded: Any) -> Any:
    """x y - rounded, exactly, on every processor."""
    emit = _generator(lambda b, x, y, p: _call(b, "llvm.fma.v4f64", _VECTOR, x, y, b.fneg(p)))
    return _vector(_vector, _vector, _vector), emit


@_intrinsic
def flush(_: Any, vector: Any, floor: Any) -> Any:
    """Zero the lanes whose magnitude is below `floor`. NaN stays."""

    def emit(b: Any, v: Any, floor: Any) -> Any:
        small = b.fcmp_ordered("<", _call(b, "llvm.fabs.v4f64", _VECTOR, v), _repeat(b, floor))
        return b.select(small, ir.Constant(_VECTOR, None), v)

    return _vector(_vector, types.float64), _generator(emit)


@_intrinsic
def reverse(_: Any, vector: Any) -> Any:
    return vector(vector), _generator(lambda b, v: _pick(b, v, list(range(vector.lanes))[::-1]))


@_intrinsic
def shifted(_: Any, vector: Any, following: Any) -> Any:
    """The vector without its first lane, and with the first of the one that follows."""

    def emit(b: Any, v: Any, w: Any) -> Any:
        count = v.type.count
        return b.shuffle_vector(v, w, ir.Constant(ir.VectorType(_INT32, count), list(range(1, count + 1))))

    return vector(vector, vector), _generator(emit)


@_intrinsic
def total(_: Any, vector: Any) -> Any:
    def emit(b: Any, v: Any) -> Any:
        while half := v.type.count // 2:
            v = b.fadd(_pick(b, v, list(range(half))), _pick(b, v, list(range(half, 2 * half))))
        return b.extract_element(v, _INT32(0))

    return types.float64(vector), _generator(emit)


@_intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Bring a line to the second cache; the first has too few misses in flight to hide memory. Any index is safe."""

    def emit(b: Any, data: Any, i: Any) -> None:
        _call(b, "llvm.prefetch.p0", ir.VoidType(), _address(b, data, i, ir.IntType(8)), *map(_INT32, (0, 2, 1)))

    return types.none(array, _INDEX), _generator(emit)


@_intrinsic
def atomic_read(_: Any, counters: Any, index: Any) -> Any:
    return _INDEX(counters, _INDEX), _generator(lambda b, data, i: b.load_atomic(b.gep(data, [i]), "acquire", 8))


@_intrinsic
def atomic_raise(_: Any, counters: Any, index: Any, value: Any) -> Any:
    """Raise a counter to at least `value`, and return what it held."""
    emit = _generator(lambda b, data, i, value: b.atomic_rmw("max", b.gep(data, [i]), value, "acq_rel"))
    return _INDEX(counters, _INDEX, _INDEX), emit
