"""Registers and arithmetic for fixed-latency pipelines."""

from collections.abc import Callable, Sequence
from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value, ValueCastable

MULTIPLY_CLOCKS = 2


def clocked(m: Module, value: Any, name: str = "clocked") -> Any:
    """`value`, one clock later. It has no reset, so use it for data and not for `valid`."""
    shape = value.shape() if isinstance(value, ValueCastable) else Value.cast(value).shape()
    register = Signal(shape, name=name, reset_less=True)
    m.d.sync += register.eq(value)
    return register


def delay(m: Module, value: Any, clocks: int) -> Any:
    """`value`, `clocks` clocks later. The registers have no reset, so use it for data only."""
    for _ in range(clocks):
        value = clocked(m, value, "delayed")
    return value


def delay_flag(m: Module, flag: Value, clocks: int, clear: Value | None = None) -> Value:
    """A control bit, `clocks` clocks later. A reset, or `clear`, empties the delay line."""
    if clocks == 0:
        return flag
    line = Signal(clocks, name="flags")
    shifted = line << 1 | flag
    m.d.sync += line.eq(shifted if clear is None else Mux(clear, 0, shifted))
    return line[-1]


def multiply(m: Module, a: Value, b: Value) -> Value:
    """`a * b`, MULTIPLY_CLOCKS later. The registers on both sides are what a DSP block needs."""
    return clocked(m, clocked(m, a, "factor") * clocked(m, b, "factor"), "product")


def larger(a: Value, b: Value) -> Value:
    return Mux(a > b, a, b)


def smaller(a: Value, b: Value) -> Value:
    return Mux(a < b, a, b)


def add_or_subtract(a: Value, b: Value, subtracts: Value, bits: int) -> Value:
    """The low `bits` of `a + b` or `a - b`, with one adder. `b` must have at least `bits` bits."""
    return (Cat(1, a) + Cat(subtracts, b[:bits] ^ subtracts.replicate(bits)))[1 : bits + 1]


def round_off(value: Value, bits: int) -> Value:
    """Drop `bits` low bits, rounding halves up."""
    return (value + (1 << bits >> 1)).shift_right(bits)


def saturate(value: Value, bits: int) -> Value:
    """The nearest unsigned number of `bits` bits."""
    signed = value.shape().signed
    excess = (value[:-1] if signed else value)[bits:]
    result = Mux(excess.any(), (1 << bits) - 1, value[:bits]) if len(excess) else value[:bits]
    return Mux(value[-1], 0, result) if signed else result


def saturate_signed(value: Value, bits: int) -> Value:
    """The nearest signed number of `bits` bits."""
    top = value[bits - 1 :]
    limit = Cat((~value[-1]).replicate(bits - 1), value[-1])
    return Mux(top.all() | ~top.any(), value[:bits], limit).as_signed()


def scaled(value: Value, factor: int) -> Value:
    """`value` times a constant, by adders, so that no multiplier is spent on it."""
    shifts = [bit for bit in range(factor.bit_length()) if factor >> bit & 1]
    return sum((value.shift_left(bit) for bit in shifts[1:]), value.shift_left(shifts[0]))


def tree_clocks(count: int) -> int:
    return (count - 1).bit_length()


def tree(m: Module, combine: Callable[[Value, Value], Value], values: Sequence[Value]) -> Value:
    """Combine `values` pairwise with a register after each level: `tree_clocks` later."""
    while len(values) > 1:
        pairs = [values[n : n + 2] for n in range(0, len(values), 2)]
        values = [clocked(m, combine(*pair) if len(pair) == 2 else pair[0]) for pair in pairs]
    return values[0]


def step_or_restart(m: Module, register: Signal, value: Value, step: Value, last: Value) -> None:
    """At each `step`, load `value` into the register, or its initial value if `last` is high.

    With the conditions in this order, the restart uses the flip-flops' reset and costs no LUTs.
    """
    with m.If(step & last):
        m.d.sync += register.eq(register.init)
    with m.Elif(step):
        m.d.sync += register.eq(value)


def count(m: Module, advance: Value, limit: int, name: str = "count") -> tuple[Signal, Signal]:
    """A counter that steps through `range(limit)` and wraps, and a flag for its last value."""
    index = Signal(range(limit), name=name)
    last = Signal(init=limit == 1, name=f"{name}_last")
    if limit > 1:
        step_or_restart(m, index, index + 1, advance, last)
        with m.If(advance):
            m.d.sync += last.eq(index == limit - 2)
    return index, last


def timer(m: Module, start: Value, clocks: Value | int, longest: int, init: int = 0) -> Value:
    """A flag that is low for `clocks` clocks after each `start`, and for `init` after a reset."""
    left = Signal(range(-1, max(longest, init)), init=init - 1, name="timer")
    with m.If(start | ~left[-1]):
        m.d.sync += left.eq(Mux(start, clocks, left) - 1)
    return left[-1]
