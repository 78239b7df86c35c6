"""The two control loops of peak boost, which make a picture need no more power than is allowed."""

from typing import Any

import numpy as np
from amaranth.hdl import Array, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...spec.adjust.boost import (
    ATTACK_BITS,
    BAND_BITS,
    CAPPED_STEP,
    DROP_BITS,
    DROPS,
    MAX_LOSS,
    PIECE_BITS,
    RELEASE_BITS,
    SURCHARGE_RELEASE_BITS,
    SURCHARGE_STEP,
)
from ...spec.adjust.fade import fade_bits
from ...spec.formats import DUTY
from ...spec.panel import Panel
from ..admit.timekeeper import portion_of
from ..lib.pipeline import MULTIPLY_CLOCKS, clocked, larger, multiply, saturate, smaller
from ..ports import time_port


class Peak(wiring.Component):
    """Moves the tone curve's peak and the surcharge on the price of power, once per frame.

    In one step the peak moves by at most 1 / 2 ** `fade_bits(panel)` of itself. The arithmetic runs
    freely, and `step` stores its result. The outputs are new `latency` clocks after `step`.

    Members
    -------
    demand : In(DUTY.bits)
        The frame's mean duty.
    limit : In(DUTY.bits)
        The cap on the mean duty.
    lowest_cap : In(DUTY.bits)
        The cap of the hottest LED.
    over : In(1)
        High if too many LEDs were over their caps, which lowers the peak.
    near : In(1)
        High if too many LEDs were near their caps, which keeps the peak from rising.
    elapsed : In(elapsed(panel))
        Only with a range of rates. Each move is then this frame's portion, which takes two clocks.
    step : In(1)
        A pulse, after all the inputs above have been steady for ten clocks.
    drop : Out(DROP_BITS)
        How far the peak is below full, in STOPS.
    ceiling : Out(DUTY.bits)
        The peak as a duty, or `lowest_cap` if that is higher.
    surcharge : Out(DUTY.bits)
        The addition to the price of power. The top bits are a SURCHARGE.
    """

    latency = 1 + 1 + MULTIPLY_CLOCKS + 1

    def __init__(self, panel: Panel) -> None:
        self._fade_bits = fade_bits(panel)
        members = dict.fromkeys(("demand", "limit", "lowest_cap"), In(DUTY.bits))
        members |= dict.fromkeys(("over", "near", "step"), In(1))
        members |= {"drop": Out(DROP_BITS), "ceiling": Out(DUTY.bits, init=DUTY.max)}
        super().__init__(members | {"surcharge": Out(DUTY.bits)} | time_port(panel))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        # The state: how far the peak is below full, as a DUTY. So `~loss` is the peak itself.
        loss = Signal(range(MAX_LOSS + 1))
        # Clock 1: the demand over the limit, the lower edge of the dead band, and the lower limit.
        excess = clocked(m, self.demand - self.limit, "excess")
        band = clocked(m, self.limit - self.limit[BAND_BITS:], "band")
        lowest_limit = clocked(m, smaller(self.limit, self.lowest_cap), "lowest_limit")
        # Clock 2: the power unused below the dead band, the fall of the peak, and the largest loss
        # that any picture could need.
        unused = clocked(m, band - self.demand, "unused")
        attack = saturate(excess, DUTY.bits + 1)[ATTACK_BITS:] + Mux(self.over, CAPPED_STEP, 0)
        attack = clocked(m, attack, "attack")
        max_loss = clocked(m, smaller(~lowest_limit, Const(MAX_LOSS)), "max_loss")
        # Clocks 3 to 6: the net move, the moved loss, its saturation, and its comparison with the
        # largest loss. One operation per clock keeps the carry chains short.
        release = Mux(self.near | unused[-1], 0, unused[RELEASE_BITS : DUTY.bits])
        move = portion_of(m, self, clocked(m, attack - release, "move"))
        moved = clocked(m, loss + move, "moved")
        moved = clocked(m, saturate(moved, DUTY.bits))
        beyond = clocked(m, moved > max_loss, "beyond")
        # Clocks 7 and 8: the target loss, and whether it is further away than one step of a fade.
        target = clocked(m, Mux(beyond, max_loss, moved), "target")
        max_step = portion_of(m, self, ~loss)[self._fade_bits :]
        lowest, highest = (
            clocked(m, loss - max_step, "lowest"),
            clocked(m, loss + max_step, "highest"),
        )
        under, over = clocked(m, target < lowest), clocked(m, target > highest)
        surcharge = self._next_surcharge(m, excess, unused)
        with m.If(self.step):
            m.d.sync += loss.eq(Mux(under, lowest, Mux(over, highest, target)))
            m.d.sync += self.surcharge.eq(surcharge)

        m.d.sync += self.ceiling.eq(larger(~loss, self.lowest_cap))
        # After `step`: the loss (clock 1), its piece of the table (2), the product (4), the drop
        # (5).
        piece = loss[PIECE_BITS:]
        start, slope = (clocked(m, _entry(ends, piece)) for ends in (DROPS[:-1], np.diff(DROPS)))
        m.d.sync += self.drop.eq(start + multiply(m, slope, loss[:PIECE_BITS])[PIECE_BITS:])
        return m

    def _next_surcharge(self, m: Module, excess: Value, unused: Value) -> Value:
        """The surcharge for the next frame, four clocks after `unused`."""
        excess = clocked(m, saturate(excess, DUTY.bits))
        rise = clocked(m, smaller(excess, Const(SURCHARGE_STEP)), "rise")
        fall = clocked(m, saturate(unused, DUTY.bits)[SURCHARGE_RELEASE_BITS:], "fall")
        moved = clocked(m, self.surcharge + portion_of(m, self, clocked(m, rise - fall)))
        return clocked(m, saturate(moved, DUTY.bits), "next_surcharge")


def _entry(values: Any, index: Value) -> Value:
    """An entry of a constant table that is short enough to be made of logic."""
    return Value.cast(Array(values.tolist())[index])
