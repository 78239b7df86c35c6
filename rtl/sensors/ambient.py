"""From the ambient light to the ceiling on the brightness."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...spec.formats import BRIGHTNESS
from ...spec.panel import Panel
from ...spec.sensors.ambient import (
    AMBIENT_BLOCK,
    LEVEL_FRACTION,
    LEVELS,
    LUX,
    MANTISSA_BITS,
    MAX_EXPONENT,
    NO_LUX,
    level_of,
)
from ...spec.sensors.chips import Source, fitted_chips, patience_ticks
from ...spec.sensors.conditions import assumed, at_power_up
from ..lib.pipeline import clocked, delay_flag
from ..lib.ram import READ_CLOCKS, look_up
from ..ports import control, flow
from .poller import POLL
from .watch import Watch


class Ambient(wiring.Component):
    """Works out the light's level again and again, with one shift in each clock.

    The ceiling follows any change within 80 clocks.

    Members
    -------
    control : In(control(block))
        The registers of block `ambient`.
    tick : In(1)
        A pulse every TICK_MS.
    polls : In(flow(POLL))
        The chip's polls, if one is fitted.
    ceiling : Out(BRIGHTNESS.bits)
        The highest brightness.
    """

    def __init__(self, panel: Panel) -> None:
        self.block, start = AMBIENT_BLOCK.block(panel), at_power_up(panel)
        self._watch = Watch(fitted_chips(panel).get("ambient"), patience_ticks(panel))
        self._first_level = level_of(int(LUX.encode(start.ambient.lux or 0)))
        members = {"control": In(control(self.block)), "tick": In(1), "polls": In(flow(POLL))}
        super().__init__(members | {"ceiling": Out(BRIGHTNESS.bits, init=assumed(start).ceiling)})

    def elaborate(self, platform: Any) -> Module:
        m, registers = Module(), self.control
        m.submodules.watch = watch = self._watch
        wiring.connect(m, wiring.flipped(self.polls), watch.polls)
        m.d.comb += [
            watch.tick.eq(self.tick),
            watch.believed.eq(self.polls.payload.result[MANTISSA_BITS:] <= MAX_EXPONENT),
            watch.given.eq(clocked(m, registers.host_lux != NO_LUX)),
            *watch.report(registers),
            registers.ceiling.eq(self.ceiling),
        ]
        # The watch's `given` is a clock late, so the host's value is too.
        given, source = clocked(m, registers.host_lux), watch.source
        lux, shifts, exact = Signal(LUX.bits), Signal(range(LUX.bits)), Signal()
        level = Cat(lux[-1 - LEVEL_FRACTION : -1], shifts)
        held = Signal(range(LEVELS), init=self._first_level)
        change = clocked(m, level - held, "change")
        moved = clocked(m, (change > registers.hysteresis) | (change < -registers.hysteresis))
        with m.FSM():
            with m.State("take"):
                # Until the first reading, the result of 0 stands for darkness.
                m.d.sync += [Cat(lux[:MANTISSA_BITS], shifts).eq(watch.result)]
                m.d.sync += [lux[MANTISSA_BITS:].eq(0), exact.eq(source == Source.SAFE)]
                with m.If((source == Source.HOST) | (source == Source.SAFE)):
                    m.d.sync += lux.eq(Mux(source == Source.HOST, given, registers.safe_lux))
                    m.d.sync += shifts.eq(0)
                m.next = "expand"
            with m.State("expand"):
                with m.If(shifts.any()):
                    m.d.sync += [lux.eq(lux << 1), shifts.eq(shifts - 1)]
                with m.Else():
                    m.d.sync += [registers.light.eq(lux), shifts.eq(LUX.bits - 1)]
                    m.next = "normalise"
            with m.State("normalise"):
                with m.If(shifts.any() & ~lux[-1]):
                    m.d.sync += [lux.eq(lux << 1), shifts.eq(shifts - 1)]
                with m.Else():
                    m.next = "compare"
            with m.State("compare"):
                m.next = "hold"
            with m.State("hold"):
                with m.If(moved | exact):
                    m.d.sync += held.eq(level)
                m.next = "take"

        ceiling = look_up(m, self.block.table("curve"), registers.curve, held)
        with m.If(delay_flag(m, 1, READ_CLOCKS)):
            m.d.sync += self.ceiling.eq(ceiling)
        return m
