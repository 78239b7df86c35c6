"""The two curves that fit a pixel's largest channel under the peak. Both map a depth to a depth.

The first is the tone table, for content that is brighter than the panel. The second is a shoulder
with which peak boost lowers the peak further.
"""

from collections.abc import Callable
from typing import NamedTuple

from amaranth.hdl import Module, Mux, Value

from ...spec.colour.colour import (
    DROP_BITS,
    DROP_SHIFT,
    INVERSE_SHIFT,
    MAPPED_BITS,
    SHOULDER_SHIFT,
    TONE_BITS,
    TONE_HEADROOM,
    TONE_SEGMENT_BITS,
    shoulder_inverses,
)
from ..lib.pipeline import MULTIPLY_CLOCKS, clocked, delay, larger, multiply, saturate
from ..lib.ram import READ_CLOCKS, rom

BANK_CLOCKS = READ_CLOCKS + 1
"""Clocks to read both banks of a table and to select the one in use."""

TONE_CLOCKS = 1 + BANK_CLOCKS + MULTIPLY_CLOCKS + 2
SHOULDER_CLOCKS = 3 * MULTIPLY_CLOCKS + 1


def tone_map(m: Module, requested: Value, read: Callable[[Value], Value]) -> Value:
    """Interpolate the tone table, TONE_CLOCKS later. `read` gives an entry after BANK_CLOCKS."""
    # Clock 1: the place in the table. Clock 4: its entry. Clock 6: the rise within the entry. Clock
    # 7: the mapped depth. Clock 8: no less than the request, so that nothing is brightened.
    place = clocked(m, saturate(requested + TONE_HEADROOM, TONE_BITS), "place")
    entry = read(place[TONE_SEGMENT_BITS:])
    rise = multiply(m, entry[TONE_BITS:], delay(m, place[:TONE_SEGMENT_BITS], BANK_CLOCKS))
    base = delay(m, entry[:TONE_BITS], MULTIPLY_CLOCKS)
    mapped = clocked(m, base + rise[TONE_SEGMENT_BITS:], "mapped")
    late_request = delay(m, saturate(requested, MAPPED_BITS), TONE_CLOCKS - 1)
    return clocked(m, larger(mapped, late_request), "tone_map")


class Shoulder(NamedTuple):
    """The values that all lanes derive from the drop. They follow it within READ_CLOCKS."""

    drop: Value
    knee: Value
    inverse: Value

    @classmethod
    def of(cls, m: Module, drop: Value) -> "Shoulder":
        step = clocked(m, drop[DROP_SHIFT:DROP_BITS], "step")
        knee = clocked(m, step + step.shift_left(1), "knee").shift_left(DROP_SHIFT - 1)
        inverse = rom(m, shoulder_inverses(), drop[DROP_SHIFT:DROP_BITS])
        return cls(step.shift_left(DROP_SHIFT), knee, inverse)

    def lower_peak(self, m: Module, depth: Value, protected: Value | None = None) -> Value:
        """Apply BT.2390's cubic in stops, SHOULDER_CLOCKS later.

        The three multiplications are in series. Beyond the knee their results are meaningless, and
        the depth passes unchanged. So does that of a `protected` pixel.
        """
        narrow = depth[: DROP_BITS + 1]
        ratio = multiply(m, narrow, self.inverse)[INVERSE_SHIFT:][:SHOULDER_SHIFT]
        square = multiply(m, ratio, ratio)[SHOULDER_SHIFT:]
        cube = multiply(m, square, delay(m, narrow, 2 * MULTIPLY_CLOCKS))[SHOULDER_SHIFT:]
        lowers = depth < self.knee if protected is None else (depth < self.knee) & ~protected
        within_knee = delay(m, lowers, SHOULDER_CLOCKS - 1)
        unchanged = delay(m, depth, SHOULDER_CLOCKS - 1)
        return clocked(m, Mux(within_knee, self.drop + cube, unchanged), "lower_peak")
