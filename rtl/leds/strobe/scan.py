"""Gives each row of LEDs the strobe's gains, delayed by as much as the raster."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ....spec.leds.strobe import DITHER_BITS, GAIN, PHASE_DROP, SHARE, StrobePlan
from ...lib.pipeline import clocked, scaled
from ...lib.ram import READ_CLOCKS, Ram
from ...ports import flow


class Scan(wiring.Component):
    """A delay line for the gains, with a tap that moves down the rows once in each tick.

    Until the line has been filled after a reset, every row gets the latest gain.

    Members
    -------
    i : In(flow(GAIN.bits))
        Each tick's gain, which must hold until the next tick. It moves the tap to the first row.
    share, guard : In
        The registers of those names. They and `scan` must be steady for 3 clocks before `i`.
    scan : In(range(plan.steady + 1))
        The ticks that the raster takes.
    next_row : In(1)
        Moves the tap down by a row.
    gain : Out(GAIN.bits)
        The gain at the tap, `latency` clocks later.
    dither : Out(DITHER_BITS)
        The fraction to add before this tick's products are rounded down.
    """

    latency = READ_CLOCKS + 1

    def __init__(self, plan: StrobePlan, guard_bits: int) -> None:
        self._plan = plan
        super().__init__(
            {
                "i": In(flow(GAIN.bits)),
                "share": In(SHARE.bits),
                "guard": In(guard_bits),
                "scan": In(range(plan.steady + 1)),
                "next_row": In(1),
                "gain": Out(GAIN.bits),
                "dither": Out(DITHER_BITS),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, plan = Module(), self._plan
        m.submodules.gains = gains = Ram(GAIN.bits, plan.history, in_block=True)
        # The first tick is number 1, so the line is full when number 0 has been written.
        number, following, filled = Signal.like(gains.write_addr, name="number"), Signal(), Signal()
        m.d.sync += following.eq(self.i.valid)
        with m.If(self.i.valid):
            m.d.sync += number.eq(number + 1)
        with m.If(following & (number == 0)):
            m.d.sync += filled.eq(1)

        # A pulse is centred in its window, and is to end `guard` ticks before the next frame.
        half_pulse = scaled(self.share[PHASE_DROP:], plan.frame)[GAIN.shift - PHASE_DROP :]
        wait = clocked(m, plan.frame // 2 - self.guard - clocked(m, half_pulse), "wait")
        factor, shift = plan.pitch
        half_band = clocked(m, scaled(self.scan, factor), "half_band")
        tap = Signal(len(number) + shift + 1, name="tap")
        with m.If(self.i.valid):
            m.d.sync += tap.eq((Mux(wait[-1], 0, wait[:-1]) << shift + 1) + half_band)
        with m.Elif(self.next_row & (plan.bands > 1)):
            m.d.sync += tap.eq(tap + (half_band << 1))

        m.d.comb += [
            *gains.write(number, self.i.payload, following),
            gains.read_addr.eq(number - tap[shift + 1 :]),
            self.dither.eq(Cat(reversed(number[:DITHER_BITS]))),
        ]
        m.d.sync += self.gain.eq(Mux(filled, gains.read_data, self.i.payload))
        return m
