"""Measures the near-black sub-pixels, which LCD leakage may brighten on an HDR panel."""

from collections.abc import Sequence

from amaranth.hdl import Cat, Module, Mux, Signal, Value

from ...spec.measure.near_black import CODE_BITS, COUNT_BITS, MEAN_BITS, count_shift
from ...spec.panel import Panel
from ..lib.levels import average
from ..lib.pipeline import clocked, delay

MARK_CLOCKS = 2
CLASS_CLOCKS = MEAN_BITS + 1


def mark_near_black(m: Module, codes: Sequence[Value], highest: Value) -> tuple[Value, Value]:
    """The number of a pixel's `codes` that are at most `highest`, and the sum of those codes.

    Both results come MARK_CLOCKS later.
    """
    flags = [clocked(m, code <= highest, "is_near_black") for code in codes]
    low = [clocked(m, code[:CODE_BITS]) for code in codes]
    total = sum(Mux(flag, code, 0) for flag, code in zip(flags, low, strict=True))
    return clocked(m, sum(flags), "subpixels"), clocked(m, total, "total")


def near_black_classes(m: Module, panel: Panel, subpixels: Value, total: Value) -> Value:
    """The class of the mean code above the class of the count, CLASS_CLOCKS later."""
    # A priority encoder finds the count's bit length. The last assignment wins.
    count = Signal(COUNT_BITS, reset_less=True)
    m.d.sync += count.eq(0)
    for place, bit in enumerate(subpixels[count_shift(panel) :]):
        with m.If(bit):
            m.d.sync += count.eq(place + 1)

    mean = average(m, total[CODE_BITS - MEAN_BITS :], subpixels, MEAN_BITS)
    count = delay(m, count, MEAN_BITS - 1)
    return clocked(m, Mux(count.any(), Cat(count, mean), 0), "classes")
