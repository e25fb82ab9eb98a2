"""Double-double scalars, as pairs (high, low), and sequences of them, as arrays of shape (2, length)."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types

from .._checks import Array
from .jit import helper, inline, leaf
from .simd import REGISTER_LANES, store, vector_makers
from .wide import FLOOR

Pair = tuple[float, float]
splat, load, _ = vector_makers(REGISTER_LANES)


def _call(builder: Any, name: str, *arguments: Any) -> Any:
    """An LLVM intrinsic on doubles, or on vectors of them."""
    kind = arguments[0].type
    name = f"llvm.{name}.v{kind.count}f64" if isinstance(kind, ir.VectorType) else f"llvm.{name}.f64"
    signature = ir.FunctionType(kind, [kind] * len(arguments))
    return builder.call(builder.module.globals.get(name) or ir.Function(builder.module, signature, name), arguments)


def _define_fma(_: Any, x: Any, y: Any, z: Any) -> Any:
    number = types.float64
    return number(number, number, number), lambda context, builder, signature, values: _call(builder, "fma", *values)


def _define_plus_times(_: Any, x: Any, y: Any, z: Any) -> Any:
    """x + y z, to 2^-104 of the larger of the two, for pairs of numbers or of vectors. Tiny results become zero."""

    def generate(context: Any, b: Any, signature: Any, values: Any) -> Any:
        (x, x_low), (y, y_low), (z, z_low) = ([b.extract_value(pair, part) for part in (0, 1)] for pair in values)
        high = b.fadd(x, b.fmul(y, z))
        part = b.fsub(high, x)
        # Knuth's two-sum, with the product's own rounding error folded into one of its terms
        carry = b.fadd(b.fsub(x, b.fsub(high, part)), _call(b, "fma", y, z, b.fneg(part)))
        low = b.fadd(carry, _call(b, "fma", y, z_low, _call(b, "fma", y_low, z, x_low)))
        rounded = b.fadd(high, low)
        tiny = b.fcmp_ordered("<", _call(b, "fabs", rounded), x.type(FLOOR))
        result = [b.select(tiny, x.type(None), each) for each in (rounded, b.fsub(low, b.fsub(rounded, high)))]
        return context.make_tuple(b, signature.return_type, result)

    return x(x, x, x), generate


_fma: Any = extending.intrinsic(_define_fma)
plus_times: Any = extending.intrinsic(_define_plus_times)


@inline
def times(x: Pair, y: Pair) -> Pair:
    return plus_times((0.0, 0.0), x, y)


@inline
def over(x: Pair, y: Pair) -> Pair:
    inverse = 1 / y[0]
    high = x[0] * inverse
    low = (_fma(-high, y[0], x[0]) + _fma(-high, y[1], x[1])) * inverse
    rounded = high + low
    return rounded, low - (rounded - high)


@inline
def minus(x: Pair) -> Pair:
    return -x[0], -x[1]


@inline
def get(sequence: Array, index: int) -> Pair:
    return sequence[0, np.uint64(index)], sequence[1, np.uint64(index)]


@inline
def put(sequence: Array, index: int, value: Pair) -> None:
    sequence[0, np.uint64(index)], sequence[1, np.uint64(index)] = value


@helper
def sequence_of(length: int) -> Array:
    """Zeros, with the room after them that `rotate` needs."""
    return np.zeros((2, length + REGISTER_LANES))


@inline
def rotate(u: Array, u_start: int, v: Array, count: int, factor: Pair) -> None:
    """(u, v) becomes (u + factor v, v + factor u), from u[u_start] and v[0], in whole registers that cover `count`."""
    factors, u_low, v_low = (splat(factor[0]), splat(factor[1])), u.shape[1] + u_start, v.shape[1]
    for i in range(0, count, REGISTER_LANES):
        x, y = (load(u, u_start + i), load(u, u_low + i)), (load(v, i), load(v, v_low + i))
        x, y = plus_times(x, factors, y), plus_times(y, factors, x)
        store(u, u_start + i, x[0])
        store(u, u_low + i, x[1])
        store(v, i, y[0])
        store(v, v_low + i, y[1])


@leaf
def add_multiple(target: Array, start: int, source: Array, count: int, factor: Pair) -> None:
    """target[start:] += factor source, over `count` terms."""
    for i in range(count):
        put(target, start + i, plus_times(get(target, start + i), factor, get(source, i)))
