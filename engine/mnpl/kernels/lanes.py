"""A SIMD type for Numba: `Lanes` holds one float64 for each of `WIDTH` runs.

Kernels write ordinary arithmetic on `Lanes`, and each operation becomes one LLVM vector
instruction, which LLVM splits to fit AVX-512, AVX2 or NEON. Nothing depends on the
auto-vectoriser. A `Block` is the state of `WIDTH` runs; `block[row]` is one `Lanes`.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from mnpl.kernels.jit import (
    CPU_FEATURES,
    declare,
    intrinsic,
    ir,
    machine_type,
    signature,
    teach,
    types,
)

Lanes: TypeAlias = Any
Mask: TypeAlias = Any
Block: TypeAlias = Any

# Four registers a value hide the latency of a multiply-add; more than that spills.
WIDTH = 32 if "+avx512f" in CPU_FEATURES else 16 if "+avx" in CPU_FEATURES else 8

_FLOATS = ir.VectorType(ir.DoubleType(), WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(64), WIDTH)
_FLAGS = ir.VectorType(ir.IntType(1), WIDTH)


_lanes, _mask = machine_type("lanes", _FLOATS), machine_type("mask", _FLAGS)
_block = machine_type("block", _FLOATS.as_pointer())


def _define(function: Any, parameters: tuple[Any, ...], result: Any, emit: Any) -> None:
    """Teach Numba a function. A scalar given where `_lanes` is expected fills every lane."""
    teach(function, parameters, result, emit, _lanes, _broadcast)


def _primitive(*parameters: Any, result: Any = _lanes) -> Callable[[Any], Callable[..., Any]]:
    """Make a kernel function of an LLVM emitter, which takes the builder and then the arguments."""

    def define(emit: Any) -> Callable[..., Any]:
        _define(emit, parameters, result, emit)
        return emit  # type: ignore[no-any-return]

    return define


def _broadcast(builder: Any, scalar: Any) -> Any:
    first = builder.insert_element(_FLOATS(ir.Undefined), scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _call(builder: Any, name: str, *values: Any) -> Any:
    kind = ir.FunctionType(_FLOATS, [_FLOATS] * len(values))
    declared = declare(builder.module, kind, f"llvm.{name}.v{WIDTH}f64")
    return builder.call(declared, values)


def _define_operators() -> None:
    for plain, in_place, name in (
        (operator.add, operator.iadd, "fadd"),
        (operator.sub, operator.isub, "fsub"),
        (operator.mul, operator.imul, "fmul"),
        (operator.truediv, operator.itruediv, "fdiv"),
    ):
        for function in (plain, in_place):
            _define(function, (_lanes, _lanes), _lanes, getattr(ir.IRBuilder, name))
    for comparison, symbol in (
        (operator.lt, "<"),
        (operator.le, "<="),
        (operator.gt, ">"),
        (operator.ge, ">="),
        (operator.eq, "=="),
    ):
        _define(
            comparison, (_lanes, _lanes), _mask, lambda b, x, y, s=symbol: b.fcmp_ordered(s, x, y)
        )
    _define(operator.and_, (_mask, _mask), _mask, ir.IRBuilder.and_)
    _define(operator.or_, (_mask, _mask), _mask, ir.IRBuilder.or_)
    _define(operator.invert, (_mask,), _mask, lambda b, x: b.xor(x, _FLAGS([1] * WIDTH)))
    _define(abs, (_lanes,), _lanes, lambda b, x: _call(b, "fabs", x))
    _define(
        operator.getitem,
        (_block, types.Integer),
        _lanes,
        lambda b, block, row: b.load(b.gep(block, [row]), align=8),
    )
    _define(
        operator.setitem,
        (_block, types.Integer, _lanes),
        types.none,
        lambda b, block, row, x: b.store(x, b.gep(block, [row]), align=8),
    )


_define_operators()


@_primitive(types.Array, types.Integer, result=_block)
def block_at(builder: Any, array: Any, offset: Any) -> Any:
    """The block that starts at a flat offset into a contiguous float64 array."""
    return builder.bitcast(builder.gep(array, [offset]), _FLOATS.as_pointer())


@_primitive(types.Array, types.Integer, result=types.float64)
def number_at(builder: Any, array: Any, offset: Any) -> Any:
    """The number at a flat offset, without the test for negative indices that indexing makes."""
    return builder.load(builder.gep(array, [offset]))


# A block can stand in for an array, where each run has numbers of its own.
_define(
    number_at,
    (_block, types.Integer),
    _lanes,
    lambda b, block, row: b.load(b.gep(block, [row]), align=8),
)


@_primitive(_block, types.Integer, result=_block)
def rows_from(builder: Any, block: Any, row: Any) -> Any:
    """The part of a block that starts at a row."""
    return builder.gep(block, [row])


@intrinsic  # type: ignore[untyped-decorator]
def either(context: Any, part: Any, given: Any, otherwise: Any) -> Any:
    """`given`, or `otherwise` if this part of the model is None, chosen while compiling.

    Of two functions, only the chosen one is ever compiled.
    """
    chosen = 2 if part is types.none else 1
    kinds = part, given, otherwise
    return signature(kinds[chosen], *kinds), lambda context, builder, _, values: values[chosen]


@_primitive(types.Array, types.Array, types.Integer)
def gathered(builder: Any, array: Any, indices: Any, last: Any) -> Any:
    """The array's numbers at the first indices. Lanes beyond the index `last` repeat that one."""
    lanes = _FLOATS(ir.Undefined)
    for lane in map(last.type, range(WIDTH)):  # faster than the gather instructions of many CPUs
        place = builder.select(builder.icmp_signed("<", lane, last), lane, last)
        index = builder.load(builder.gep(indices, [place]))
        lanes = builder.insert_element(lanes, builder.load(builder.gep(array, [index])), lane)
    return lanes


@_primitive(types.Array, types.Integer, result=types.none)
def prefetch(builder: Any, array: Any, offset: Any) -> None:
    """Ask for `WIDTH` numbers in the second-level cache. An offset past the end does no harm."""
    word = ir.IntType(32)
    kind = ir.FunctionType(ir.VoidType(), [array.type, word, word, word])
    fetch = declare(builder.module, kind, "llvm.prefetch.p0")
    for lane in range(0, WIDTH, 8):
        place = builder.gep(array, [builder.add(offset, offset.type(lane))])
        builder.call(fetch, [place, word(0), word(2), word(1)])  # to read, locality 2, data


@_primitive(_lanes)
def filled(builder: Any, value: Any) -> Any:
    """The same number in every lane."""
    return value


@_primitive(_lanes)
def lane_numbers(builder: Any, first: Any) -> Any:
    """first, first + 1, ..."""
    return builder.fadd(first, _FLOATS([float(lane) for lane in range(WIDTH)]))


@_primitive(_lanes, _lanes, _lanes)
def fma(builder: Any, a: Any, b: Any, c: Any) -> Any:
    """a b + c, with one rounding wherever the CPU has the instruction."""
    return _call(builder, "fmuladd", a, b, c)


def polynomial(coefficients: Sequence[float]) -> Callable[..., Any]:
    """A kernel function, by Horner's rule from the highest power. A loop would not be unrolled."""

    def evaluate(builder: Any, x: Any) -> Any:
        value = _FLOATS([coefficients[0]] * WIDTH)
        for coefficient in coefficients[1:]:
            value = _call(builder, "fmuladd", value, x, _FLOATS([coefficient] * WIDTH))
        return value

    return _primitive(_lanes)(evaluate)


@_primitive(_lanes)
def sqrt(builder: Any, x: Any) -> Any:
    return _call(builder, "sqrt", x)


@_primitive(_mask, _lanes, _lanes)
def where(builder: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    return builder.select(mask, chosen, otherwise)


@_primitive(_lanes, _lanes)
def at_least(builder: Any, x: Any, floor: Any) -> Any:
    """x, raised to the floor. A NaN in x stays."""
    return builder.select(builder.fcmp_ordered(">", floor, x), floor, x)


@_primitive(_lanes, _lanes)
def at_most(builder: Any, x: Any, ceiling: Any) -> Any:
    """x, lowered to the ceiling. A NaN in x stays."""
    return builder.select(builder.fcmp_ordered("<", ceiling, x), ceiling, x)


def _unless_nan(builder: Any, symbol: str, a: Any, b: Any) -> Any:
    chosen = builder.or_(builder.fcmp_ordered(symbol, a, b), builder.fcmp_unordered("!=", a, a))
    return builder.select(chosen, a, b)


@_primitive(_lanes, _lanes)
def greater(builder: Any, a: Any, b: Any) -> Any:
    """The greater of the two, or NaN if either is."""
    return _unless_nan(builder, ">", a, b)


@_primitive(_lanes, _lanes)
def lesser(builder: Any, a: Any, b: Any) -> Any:
    return _unless_nan(builder, "<", a, b)


@_primitive(_lanes, result=types.float64)
def total(builder: Any, x: Any) -> Any:
    """The sum over the lanes."""
    kind = ir.FunctionType(ir.DoubleType(), [ir.DoubleType(), _FLOATS])
    name = f"llvm.vector.reduce.fadd.v{WIDTH}f64"
    add = declare(builder.module, kind, name)
    return builder.call(add, [ir.DoubleType()(0.0), x])


@_primitive(_mask, result=types.boolean)
def every(builder: Any, mask: Any) -> Any:
    """Whether the mask holds in all lanes."""
    bits = ir.IntType(WIDTH)
    return builder.icmp_unsigned("==", builder.bitcast(mask, bits), bits(-1))


@_primitive(_lanes, types.Integer, result=_mask)
def bits_clear(builder: Any, x: Any, bits: Any) -> Any:
    """Whether the given bits are all 0 in the float's representation."""
    wanted = builder.bitcast(_broadcast(builder, builder.bitcast(bits, ir.DoubleType())), _INTEGERS)
    found = builder.and_(builder.bitcast(x, _INTEGERS), wanted)
    return builder.icmp_unsigned("==", found, _INTEGERS(None))


def _on_bits(builder: Any, name: str, x: Any, operand: int) -> Any:
    bits = getattr(builder, name)(builder.bitcast(x, _INTEGERS), _INTEGERS([operand] * WIDTH))
    return builder.bitcast(bits, _FLOATS)


@_primitive(_lanes)
def mantissa(builder: Any, x: Any) -> Any:
    """The m in [1, 2) of a positive, normal x = m 2^e."""
    return _on_bits(builder, "or_", _on_bits(builder, "and_", x, 2**52 - 1), 1023 << 52)


@_primitive(_lanes)
def exponent(builder: Any, x: Any) -> Any:
    """The e of a positive, normal x = m 2^e."""
    shifted = _on_bits(builder, "or_", _on_bits(builder, "lshr", x, 52), (1023 + 52) << 52)
    return builder.fsub(shifted, _FLOATS([2.0**52 + 1023] * WIDTH))


# Adding this to a small number rounds it to an integer and leaves that, biased, in the low bits.
ROUNDER = 1.5 * 2.0**52 + 1023


@_primitive(_lanes)
def two_to_the(builder: Any, rounded: Any) -> Any:
    """2^n, given n + ROUNDER."""
    return _on_bits(builder, "shl", rounded, 52)


@_primitive(_lanes, types.Integer)
def scrambled(builder: Any, x: Any, counter: Any) -> Any:
    """SplitMix64's output at this counter, with the bits of x as its seed. It is no number."""
    offset = builder.mul(counter, counter.type(0x9E3779B97F4A7C15))
    spread = _broadcast(builder, builder.bitcast(offset, ir.DoubleType()))
    bits = builder.add(builder.bitcast(x, _INTEGERS), builder.bitcast(spread, _INTEGERS))
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
        bits = builder.xor(bits, builder.lshr(bits, _INTEGERS([shift] * WIDTH)))
        bits = builder.mul(bits, _INTEGERS([factor] * WIDTH))
    return builder.bitcast(bits, _FLOATS)


@_primitive(_lanes)
def rotated(builder: Any, x: Any) -> Any:
    """The bits of x, turned so that the 26 which matter least to its mantissa now lead it."""
    left, right = _on_bits(builder, "shl", x, 38), _on_bits(builder, "lshr", x, 26)
    both = builder.or_(builder.bitcast(left, _INTEGERS), builder.bitcast(right, _INTEGERS))
    return builder.bitcast(both, _FLOATS)


@_primitive(_lanes)
def single(builder: Any, x: Any) -> Any:
    """x, rounded to single precision."""
    return builder.fpext(builder.fptrunc(x, ir.VectorType(ir.FloatType(), WIDTH)), _FLOATS)
