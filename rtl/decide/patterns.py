"""The pattern stage, in which each LED takes the largest drive that any sub-area requests of it."""

from operator import add
from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Out, connect, flipped

from ...spec.decide.patterns import PATTERNS_STAGE, pattern_plan
from ...spec.formats import LINEAR, RATE
from ...spec.panel import Panel
from ...spec.places import led_places, stand_ins
from ..lib.accumulator import Accumulator
from ..lib.pipeline import (
    MULTIPLY_CLOCKS,
    clocked,
    delay,
    delay_flag,
    larger,
    multiply,
    tree,
    tree_clocks,
)
from ..lib.ram import READ_CLOCKS, look_up, look_up_row, rom
from ..lib.walker import Walker
from ..ports import request_flow, zone_flow
from ..stage import Stage


class Patterns(Stage):
    """Applies each sub-area's pattern, at one LED per clock, to a running maximum for each LED.

    Members
    -------
    i : In(request_flow(panel))
        The levels to light in each sub-area, at least `kernel.period` clocks apart.
    start : In(1)
        A pulse that sends the duties to `o`, and clears them for the next frame.
    o : Out(zone_flow(panel))
        The duties, at one zone per clock. The first comes `latency` clocks after `start`.
    """

    spec = PATTERNS_STAGE

    latency = Accumulator.latency

    def __init__(self, panel: Panel) -> None:
        plan = self._plan = pattern_plan(panel)
        self._mix_clocks = 0 if plan.count == 1 else MULTIPLY_CLOCKS + tree_clocks(plan.count) + 1
        self._codes = 2 * panel.colours
        # Clocks from a tap to its requested duty: read the drives, mix the sets, multiply by the
        # light, and take the larger of the `wide` and `home` requests.
        self._request_clocks = READ_CLOCKS + self._mix_clocks + MULTIPLY_CLOCKS + 1
        self.tail = (
            self._codes
            + Walker.latency
            + plan.kernel.taps
            + self._request_clocks
            + Accumulator.settle
        )
        members = {"i": In(request_flow(panel)), "start": In(1), "o": Out(zone_flow(panel))}
        super().__init__(panel, members)

    def elaborate(self, platform: Any) -> Module:
        m, kernel = Module(), self._plan.kernel
        m.submodules.walker = walker = Walker(kernel)
        m.submodules.duties = duties = Accumulator(self.o.payload.shape(), self.panel.zones, larger)

        drive = self._drive(m, walker.weight)
        own_zone = delay(m, rom(m, kernel.weights, walker.weight), self._mix_clocks)
        for (wide, home), requested in zip(self._lights(m), duties.i, strict=True):
            by_pattern = multiply(m, wide, drive)[RATE.shift : RATE.shift + LINEAR.bits]
            m.d.sync += requested.eq(
                larger(by_pattern, delay(m, Mux(own_zone, home, 0), MULTIPLY_CLOCKS))
            )

        # The accumulator needs each address ahead of its value, to read its RAM.
        early = self._request_clocks - Accumulator.lead
        led = delay(m, walker.led, early)
        if not led_places(self.panel).complete:  # the nearest LED lights a zone that has none
            assert early == READ_CLOCKS + self._mix_clocks
            stand_in = delay(m, rom(m, stand_ins(self.panel), walker.led), self._mix_clocks)
            led = Mux(own_zone, stand_in, led)
        m.d.comb += [
            walker.go.eq(delay_flag(m, self.i.valid, self._codes)),
            duties.addr.eq(led),
            duties.valid.eq(delay_flag(m, walker.valid, early)),
            duties.drain.eq(self.start),
        ]
        connect(m, duties.o, flipped(self.o))
        return m

    def _lights(self, m: Module) -> data.View:
        """The linear light of each colour's `wide` and `home` level, held during the pattern.

        The levels are shifted through a single lookup table, one per clock, and collected again.
        """
        bits = self.panel.lcd.bits
        queue = Signal(self._codes * bits, reset_less=True)
        found = Signal(self._codes * LINEAR.bits, reset_less=True)
        light = look_up(m, self.block.table("light"), self.control.light, queue[:bits], shares=True)
        m.d.sync += [
            queue.eq(Mux(self.i.valid, self.i.payload.as_value(), queue[bits:])),
            found.eq(Cat(found[LINEAR.bits :], light)),
        ]
        pairs = data.ArrayLayout(data.ArrayLayout(LINEAR.bits, 2), self.panel.colours)
        lights = Signal(pairs, reset_less=True)
        with m.If(delay_flag(m, self.i.valid, 1 + READ_CLOCKS + self._codes)):
            m.d.sync += lights.eq(found)
        return delay(m, lights, self._mix_clocks)

    def _drive(self, m: Module, tap: Value) -> Value:
        """A tap's drive in the selected set, or in the mix of the sets, limited to 1.0."""
        control, plan = self.control, self._plan
        sets = look_up_row(m, self.block.table("drives"), control.drives, tap, plan.slots)
        total = sets[0]
        if plan.count > 1:
            terms = []
            for n in range(plan.count):
                chosen = Mux(control.set == n, RATE.one, 0)
                weight = Mux(control.mixing, getattr(control, f"mix_{n}"), chosen)
                terms.append(multiply(m, sets[n], weight))
            total = tree(m, add, terms)[RATE.shift :]
        drive = Mux(total[RATE.shift :].any(), RATE.one, total[: RATE.shift])
        return drive if plan.count == 1 else clocked(m, drive)
