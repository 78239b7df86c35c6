"""Sharing out a limited budget of drive so that no light steps."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...spec.adjust.fade import LEAST_RISE, NEW_BITS, fade_bits
from ...spec.adjust.power import total_bits
from ...spec.formats import FACTOR
from ...spec.panel import Panel
from ..lib.pipeline import MULTIPLY_CLOCKS, clocked, count, delay, delay_flag, multiply
from ..lib.ram import READ_CLOCKS, Ram
from ..ports import zone_flow
from .power_sums import FITTING_CLOCKS, fitting, frame_sum, sum_clocks

# Clocks from a drive on `i` until the last frame's is there, until its scaled value has been
# slowed, until what it keeps is known, and until the rest of its goal is.
_READ = READ_CLOCKS + 1
_SLOWED = _READ + 3
_KEPT = _SLOWED + 2
_REST = _KEPT + 1
_CHOICE_CLOCKS = 2


class Fade(wiring.Component):
    """Serves the light that is already on first, and gives new light what is left.

    A frame's drives pass twice through one pipeline: to be summed, and then to be shared out.

    Members
    -------
    i : the drive codes that are asked for; and the same again, once `weighed` has pulsed.
    budget : the cap on their sum, from the end of the first pass until `weighed`.
    fitting : the FACTOR that would bring them all within it, from `weighed` to the end of `o`.
    weighed : a pulse, `weighing` clocks after the last drive of the first pass.
    o : the drive codes to give, `latency` clocks after the second pass.
    """

    latency = _REST + 1 + MULTIPLY_CLOCKS + 1

    def __init__(self, panel: Panel) -> None:
        self._panel, self._bits = panel, fade_bits(panel)
        self.weighing = _REST + sum_clocks(panel.colours) + _CHOICE_CLOCKS + FITTING_CLOCKS
        drives = zone_flow(panel, panel.driver.drive_bits)
        members = {"i": In(drives), "budget": In(total_bits(panel)), "fitting": In(FACTOR.bits)}
        super().__init__(members | {"weighed": Out(1), "o": Out(drives)})

    def elaborate(self, platform: Any) -> Module:
        m, zones = Module(), self._panel.zones
        m.submodules.last = ram = Ram(self.o.payload.shape(), zones)
        zone, _ = count(m, self.i.valid, zones, "zone")
        written, last = count(m, self.o.valid, zones, "written")
        m.d.comb += [ram.read_addr.eq(zone), *ram.write(written, self.o.payload, self.o.valid)]

        gain, known, sharing = Signal(FACTOR.bits, init=FACTOR.one), Signal(), Signal()
        risen = clocked(m, clocked(m, gain + gain[self._bits :]) + LEAST_RISE, "risen")
        fits = clocked(m, risen < self.fitting, "fits")
        with m.If(self.weighed):
            m.d.sync += sharing.eq(1)
        with m.If(self.o.valid & last):
            m.d.sync += [gain.eq(Mux(fits, risen, self.fitting)), known.eq(1), sharing.eq(0)]

        parts = [
            self._split(m, asked, Mux(known, drive, 0), gain)
            for asked, drive in zip(self.i.payload, ram.read_data, strict=True)
        ]
        share, overdrawn = self._weigh(m, parts, delay_flag(m, self.i.valid & ~sharing, _REST))
        for (kept, rest), given in zip(parts, self.o.payload, strict=True):
            shared = multiply(m, clocked(m, Mux(overdrawn, kept, rest)), share)[FACTOR.shift :]
            base = delay(m, Mux(overdrawn, 0, kept), 1 + MULTIPLY_CLOCKS)
            m.d.sync += given.eq(base + shared)
        m.d.comb += self.o.valid.eq(delay_flag(m, self.i.valid & sharing, self.latency))
        return m

    def _split(self, m: Module, asked: Value, last: Value, gain: Value) -> tuple[Value, Value]:
        """What an LED keeps of its `last` drive, and the rest of its goal, both at _REST."""
        bits = len(asked)
        scaled = multiply(m, asked, gain)[FACTOR.shift :][:bits]
        scaled = delay(m, scaled, _READ + 1 - MULTIPLY_CLOCKS)
        last = delay(m, last, _READ - READ_CLOCKS)
        new = clocked(m, last + last[NEW_BITS:], "new")
        risen = clocked(m, last + last[self._bits :] + 1, "risen")
        slowed = ~gain[FACTOR.shift] & (scaled < new) & (scaled > risen)
        scaled = _either(m, slowed, risen[:bits], scaled)

        last, asked = clocked(m, last), delay(m, asked, _READ + 1)
        faded = clocked(m, last.shift_left(self._bits) - last, "faded")[self._bits :][:bits]
        held, faded = _either(m, last < asked, last, asked), clocked(m, faded)
        goal = _either(m, scaled > held, scaled, held)
        kept = _either(m, faded < held, faded, held)
        return clocked(m, kept, "kept"), clocked(m, (goal - kept)[:bits], "rest")

    def _weigh(
        self, m: Module, parts: list[tuple[Value, Value]], valid: Value
    ) -> tuple[Value, Value]:
        """The share that is given of the rests, or if the budget is overdrawn of what is kept."""
        bits = len(self.budget)
        _, last = count(m, valid, self._panel.zones, "weighed_zone")
        kept, summed = frame_sum(m, bits, [kept for kept, _ in parts], valid, last)
        rest, _ = frame_sum(m, bits, [rest for _, rest in parts], valid, last)
        left = clocked(m, self.budget - kept, "left")
        overdrawn = clocked(m, left[-1], "overdrawn")
        budget = clocked(m, Mux(left[-1], self.budget, left[:bits]), "budget")
        demand = clocked(m, Mux(left[-1], kept, rest), "demand")
        share, divided = fitting(m, budget, demand, delay_flag(m, summed, _CHOICE_CLOCKS))
        m.d.comb += self.weighed.eq(divided)
        return share, overdrawn


def _either(m: Module, first: Value, one: Value, other: Value) -> Value:
    """`one` if `first`, else `other`, two clocks later: a comparison has a clock to itself."""
    return clocked(m, Mux(clocked(m, first), clocked(m, one), clocked(m, other)))
