"""Steering the tone curve's peak and the price of power, until the picture is within its limits."""

from typing import Any

import numpy as np
from amaranth.hdl import Array, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...spec.adjust.boost import (
    ATTACK_BITS,
    BAND_BITS,
    CROWD_STEP,
    DROP_BITS,
    DROPS,
    MOST_LOSS,
    PIECE_BITS,
    RELEASE_BITS,
    SURCHARGE_RELEASE_BITS,
    SURCHARGE_STEP,
)
from ...spec.formats import DUTY
from ..lib.pipeline import MULTIPLY_CLOCKS, clocked, larger, multiply, saturate, smaller


class Peak(wiring.Component):
    """Moves the peak, by no more than 1 / 2 ** `fade_bits` of itself, and the surcharge.

    Members
    -------
    demand, limit, lowest_cap : the frame's mean duty, the cap on that, and the lowest on one LED.
    over, near : many LEDs were over their caps, or nearly at them.
    step : a pulse, once all those have been steady for eight clocks.
    drop : the peak in STOPS under white, `latency` clocks after `step`.
    ceiling : by then, the peak as a duty, or `lowest_cap` if that is higher.
    surcharge : on the price of power. Its top bits are a SURCHARGE.
    """

    latency = 1 + 1 + MULTIPLY_CLOCKS + 1

    def __init__(self, fade_bits: int) -> None:
        self._fade_bits = fade_bits
        members = dict.fromkeys(("demand", "limit", "lowest_cap"), In(DUTY.bits))
        members |= dict.fromkeys(("over", "near", "step"), In(1))
        members |= {"drop": Out(DROP_BITS), "ceiling": Out(DUTY.bits, init=DUTY.max)}
        super().__init__(members | {"surcharge": Out(DUTY.bits)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        loss = Signal(range(MOST_LOSS + 1))
        # Clock 1.
        lacking = clocked(m, self.demand - self.limit, "lacking")
        band = clocked(m, self.limit - self.limit[BAND_BITS:], "band")
        floor = clocked(m, smaller(self.limit, self.lowest_cap), "floor")
        # Clock 2.
        unused = clocked(m, band - self.demand, "unused")
        attack = saturate(lacking, DUTY.bits + 1)[ATTACK_BITS:] + Mux(self.over, CROWD_STEP, 0)
        attack = clocked(m, attack, "attack")
        most = clocked(m, smaller(~floor, Const(MOST_LOSS)), "most")
        # Clocks 3 to 6.
        release = Mux(self.near | unused[-1], 0, unused[RELEASE_BITS : DUTY.bits])
        moved = clocked(m, loss + clocked(m, attack - release, "move"), "moved")
        moved = clocked(m, saturate(moved, DUTY.bits))
        beyond = clocked(m, moved > most, "beyond")
        # Clocks 7 and 8.
        goal = clocked(m, Mux(beyond, most, moved), "goal")
        pace = (~loss)[self._fade_bits :]
        lowest, highest = clocked(m, loss - pace, "lowest"), clocked(m, loss + pace, "highest")
        under, over = clocked(m, goal < lowest), clocked(m, goal > highest)
        surcharge = self._surcharged(m, lacking, unused)
        with m.If(self.step):
            m.d.sync += loss.eq(Mux(under, lowest, Mux(over, highest, goal)))
            m.d.sync += self.surcharge.eq(surcharge)

        m.d.sync += self.ceiling.eq(larger(~loss, self.lowest_cap))
        piece = loss[PIECE_BITS:]
        start, slope = (clocked(m, _entry(ends, piece)) for ends in (DROPS[:-1], np.diff(DROPS)))
        m.d.sync += self.drop.eq(start + multiply(m, slope, loss[:PIECE_BITS])[PIECE_BITS:])
        return m

    def _surcharged(self, m: Module, lacking: Value, unused: Value) -> Value:
        """The next surcharge, four clocks after `unused`."""
        lacking = clocked(m, saturate(lacking, DUTY.bits))
        rise = clocked(m, smaller(lacking, Const(SURCHARGE_STEP)), "rise")
        fall = clocked(m, saturate(unused, DUTY.bits)[SURCHARGE_RELEASE_BITS:], "fall")
        moved = clocked(m, self.surcharge + clocked(m, rise - fall))
        return clocked(m, saturate(moved, DUTY.bits), "surcharged")


def _entry(values: Any, index: Value) -> Value:
    """From a table so short that it is logic."""
    return Value.cast(Array(values.tolist())[index])
