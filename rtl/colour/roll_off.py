"""The two curves that fit a pixel's largest channel under the peak. Both work on its depth."""

from collections.abc import Callable
from typing import NamedTuple

from amaranth.hdl import Module, Mux, Value

from ...spec.colour.colour import (
    DROP_BITS,
    DROP_SHIFT,
    INVERSE_SHIFT,
    SHOULDER_SHIFT,
    TONE_BITS,
    TONE_HEADROOM,
    TONE_SEGMENT_BITS,
    TONED_BITS,
    shoulder_inverses,
)
from ..lib.pipeline import MULTIPLY_CLOCKS, clocked, delay, larger, multiply, saturate
from ..lib.ram import READ_CLOCKS, rom

BANK_CLOCKS = READ_CLOCKS + 1
"""To read a table in the bank that is in use."""

TONE_CLOCKS = 1 + BANK_CLOCKS + MULTIPLY_CLOCKS + 2
SHOULDER_CLOCKS = 3 * MULTIPLY_CLOCKS + 1


def toned(m: Module, asked: Value, read: Callable[[Value], Value]) -> Value:
    """By the tone table, TONE_CLOCKS later. `read` gives an entry after BANK_CLOCKS."""
    place = clocked(m, saturate(asked + TONE_HEADROOM, TONE_BITS), "place")
    entry = read(place[TONE_SEGMENT_BITS:])
    way = multiply(m, entry[TONE_BITS:], delay(m, place[:TONE_SEGMENT_BITS], BANK_CLOCKS))
    base = delay(m, entry[:TONE_BITS], MULTIPLY_CLOCKS)
    shown = clocked(m, base + way[TONE_SEGMENT_BITS:], "shown")
    least = delay(m, saturate(asked, TONED_BITS), TONE_CLOCKS - 1)
    return clocked(m, larger(shown, least), "toned")


class Shoulder(NamedTuple):
    """What all lanes need to know of the drop. It follows that within READ_CLOCKS."""

    drop: Value
    knee: Value
    inverse: Value

    @classmethod
    def of(cls, m: Module, drop: Value) -> "Shoulder":
        step = clocked(m, drop[DROP_SHIFT:DROP_BITS], "step")
        knee = clocked(m, step + step.shift_left(1), "knee").shift_left(DROP_SHIFT - 1)
        inverse = rom(m, shoulder_inverses(), drop[DROP_SHIFT:DROP_BITS])
        return cls(step.shift_left(DROP_SHIFT), knee, inverse)

    def lowered(self, m: Module, depth: Value) -> Value:
        """BT.2390's cubic in stops, SHOULDER_CLOCKS later. Past the knee the products are junk."""
        short = depth[: DROP_BITS + 1]
        share = multiply(m, short, self.inverse)[INVERSE_SHIFT:][:SHOULDER_SHIFT]
        square = multiply(m, share, share)[SHOULDER_SHIFT:]
        cube = multiply(m, square, delay(m, short, 2 * MULTIPLY_CLOCKS))[SHOULDER_SHIFT:]
        bends = delay(m, depth < self.knee, SHOULDER_CLOCKS - 1)
        straight = delay(m, depth, SHOULDER_CLOCKS - 1)
        return clocked(m, Mux(bends, self.drop + cube, straight), "lowered")
