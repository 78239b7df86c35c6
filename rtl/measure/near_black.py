"""The sub-pixels that an HDR panel's leak may lift."""

from collections.abc import Sequence

from amaranth.hdl import Cat, Module, Mux, Signal, Value

from ...spec.measure.near_black import CODE_BITS, COUNT_BITS, MEAN_BITS, count_shift
from ...spec.panel import Panel
from ..lib.levels import average
from ..lib.pipeline import clocked, delay

MARK_CLOCKS = 2
CLASS_CLOCKS = MEAN_BITS + 1


def mark_near_black(m: Module, codes: Sequence[Value], highest: Value) -> tuple[Value, Value]:
    """How many of a pixel's codes are shade, and their total, MARK_CLOCKS later."""
    flags = [clocked(m, code <= highest, "is_near_black") for code in codes]
    low = [clocked(m, code[:CODE_BITS]) for code in codes]
    total = sum(Mux(flag, code, 0) for flag, code in zip(flags, low, strict=True))
    return clocked(m, sum(flags), "subpixels"), clocked(m, total, "total")


def near_black_classes(m: Module, panel: Panel, subpixels: Value, total: Value) -> Value:
    """The count's class under the mean's, CLASS_CLOCKS later."""
    count = Signal(COUNT_BITS, reset_less=True)
    m.d.sync += count.eq(0)
    for place, bit in enumerate(subpixels[count_shift(panel) :]):
        with m.If(bit):
            m.d.sync += count.eq(place + 1)

    mean = average(m, total[CODE_BITS - MEAN_BITS :], subpixels, MEAN_BITS)
    count = delay(m, count, MEAN_BITS - 1)
    return clocked(m, Mux(count.any(), Cat(count, mean), 0), "classes")
