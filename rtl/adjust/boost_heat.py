"""What a heat allows, and how it follows the duty.

Duties and limits are drive codes that are shifted up to DUTY's bits. A heat has further bits of
fraction, as many as it is wider.
"""

from amaranth.hdl import Cat, Module, Mux, Value

from ...spec.adjust.boost import WARMING
from ...spec.formats import DUTY
from ..lib.pipeline import MULTIPLY_CLOCKS, clocked, delay, multiply

CAP_CLOCKS = 2
WARM_CLOCKS = MULTIPLY_CLOCKS + 2


def cap_of(m: Module, heat: Value, limit: Value, room_bits: int) -> Value:
    """The highest duty for now, CAP_CLOCKS later. It may be over full. `limit` is steady."""
    under = clocked(
        m, limit + ~heat[-DUTY.bits :], "under"
    )  # limit - heat - 1, and a carry if >= 0
    room = Mux(under[DUTY.bits], under[: DUTY.bits], 0)
    return clocked(m, limit + room.shift_left(room_bits), "cap")


def warmed(m: Module, heat: Value, duty: Value, rate: Value) -> Value:
    """The heat after one frame at `duty`, rounded up, WARM_CLOCKS later."""
    fraction = len(heat) - DUTY.bits
    above = clocked(m, heat[fraction:] - duty, "above")
    cooling = multiply(m, above, rate).shift_right(WARMING.shift - fraction)
    return clocked(m, (delay(m, heat, WARM_CLOCKS - 1) - cooling)[: len(heat)], "warmed")


def duty_of(code: Value) -> Value:
    """A drive code as DUTY."""
    return Cat(code[2 * len(code) - DUTY.bits :], code)
