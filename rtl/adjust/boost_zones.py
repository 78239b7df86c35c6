"""The part of peak boost that keeps a heat for each LED, and clips each duty to its LED's cap."""

from operator import add
from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...spec.adjust.boost import BAND_BITS, WARMING, ZONE_FRACTION, cap_gain_bits, tolerated_capped
from ...spec.admit.frame_rate import SPAN_LAG, has_range
from ...spec.formats import DUTY
from ...spec.panel import Panel
from ..lib.pipeline import clocked, count, delay, delay_flag, saturate, smaller, tree, tree_clocks
from ..lib.ram import READ_CLOCKS, Ram
from ..ports import zone_flow
from .boost_heat import CAP_CLOCKS, WARM_CLOCKS, code_to_duty, duty_cap, next_heat

# Clocks from a zone's duty or drive entering until each of these is in a register.
_HEAT = READ_CLOCKS + 1  # the LED's heat from the RAM, or its limit after a reset
_CAP = _HEAT + CAP_CLOCKS  # the cap that this heat allows
_CAP_CODE = _CAP + 1  # the cap rounded down to a drive code, and the edge of its dead band
_COMPARED = _CAP_CODE + 1  # whether the duty is over the cap, and whether it is near the cap
_WARMED = _HEAT + WARM_CLOCKS  # for a drive code instead: the LED's new heat


class ZoneCaps(wiring.Component):
    """Clips a frame's duties to their caps, then warms each LED by the drive that it received.

    Both passes take one zone per clock. Below, `bits` is the width of a drive code. With a range of
    rates, a drive waits in a RAM until its frame has been timed.

    Members
    -------
    i : In(zone_flow(panel))
        The duties of each zone, in raster order.
    o : Out(zone_flow(panel))
        The clipped duties, `latency` clocks later.
    capped : Out(panel.colours)
        With each zone on `o`, the colours that were clipped.
    drive : In(zone_flow(panel, bits))
        The final drive codes, after `o` has finished. Each new heat is in the RAM `store_clocks`
        clocks later.
    limit : In(bits)
        The drive code that one LED can sustain.
    rate : In(WARMING.bits)
        How far a heat moves towards the drive per frame.
    clear : In(1)
        A pulse before each frame's duties, which restarts the next three outputs.
    lowest_cap : Out(bits)
        The lowest cap in this frame, as a drive code.
    over : Out(1)
        High if more than `tolerated_capped(panel)` duties were over their caps.
    near : Out(1)
        High if more than that many were over their caps or within 1/32 of them.
    """

    latency = _COMPARED + 1
    store_clocks = _WARMED + 1

    def __init__(self, panel: Panel) -> None:
        self._panel, bits = panel, panel.driver.drive_bits
        super().__init__(
            {
                "i": In(zone_flow(panel)),
                "o": Out(zone_flow(panel)),
                "capped": Out(panel.colours),
                "drive": In(zone_flow(panel, bits)),
                "limit": In(bits),
                "rate": In(WARMING.bits),
                "clear": In(1),
                "lowest_cap": Out(bits, init=(1 << bits) - 1),
                **dict.fromkeys(("over", "near"), Out(1)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, panel = Module(), self._panel
        spare = DUTY.bits - panel.driver.drive_bits
        layout = data.ArrayLayout(DUTY.bits + ZONE_FRACTION, panel.colours)
        m.submodules.heats = ram = Ram(layout, panel.zones)
        writing, known = delay_flag(m, self.drive.valid, _WARMED), Signal()
        zone, _ = count(m, self.i.valid | self.drive.valid, panel.zones, "zone")
        written, last = count(m, writing, panel.zones, "written")
        # A reset does not clear the RAM, so its heats count only once a whole frame is written.
        m.d.sync += known.eq(known | writing & last)

        limit = self.limit.shift_left(spare)
        at_limit = limit.shift_left(ZONE_FRACTION)
        heats = [clocked(m, Mux(known, heat, at_limit), "heat") for heat in ram.read_data]
        drives = delay(m, self.drive.payload, _HEAT)
        if has_range(panel):
            drives = self._timed(m, drives, zone, known)
        new = [
            next_heat(m, heat, drive.shift_left(spare), self.rate)
            for heat, drive in zip(heats, drives, strict=True)
        ]
        m.d.comb += [ram.read_addr.eq(zone), *ram.write(written, Cat(new), writing)]
        gain_bits = cap_gain_bits(panel, panel.boost.zone_limit, panel.boost.zone_time_s)
        self._clip(m, [duty_cap(m, heat, limit, gain_bits) for heat in heats], spare)
        return m

    def _timed(self, m: Module, drives: Any, zone: Value, known: Value) -> Any:
        """Queue a zone's drives, and return those of SPAN_LAG frames ago. Both are at _HEAT."""
        layout = data.ArrayLayout(drives.shape(), SPAN_LAG)
        m.submodules.waiting = ram = Ram(layout, self._panel.zones)
        queue = Signal(layout, reset_less=True)
        at_limit = self.limit.replicate(self._panel.colours * SPAN_LAG)
        m.d.sync += queue.eq(Mux(known, ram.read_data, at_limit))
        oldest, *newer = queue
        writing = delay_flag(m, self.drive.valid, _HEAT)
        m.d.comb += ram.read_addr.eq(zone)
        m.d.comb += ram.write(delay(m, zone, _HEAT), Cat(*newer, drives), writing)
        return oldest

    def _clip(self, m: Module, caps: list[Value], spare: int) -> None:
        """Clip each colour's duty to its cap, and gather the frame's three results."""
        codes, overs, nears = [], [], []
        duties = delay(m, self.i.payload, _CAP_CODE)
        for cap, duty, capped in zip(caps, duties, self.o.payload, strict=True):
            code = clocked(m, saturate(cap, DUTY.bits)[spare:], "cap_code")
            band = clocked(m, cap - cap[BAND_BITS:], "band")
            over = clocked(m, duty > code_to_duty(code), "over")
            m.d.sync += capped.eq(Mux(over, code_to_duty(clocked(m, code)), clocked(m, duty)))
            codes.append(code)
            overs.append(over)
            nears.append(clocked(m, duty > band, "near"))
        m.d.comb += self.o.valid.eq(delay_flag(m, self.i.valid, self.latency))
        m.d.comb += self.capped.eq(clocked(m, Cat(overs)))

        lowest = tree(m, smaller, codes)
        valid = delay_flag(m, self.i.valid, _CAP_CODE + tree_clocks(len(codes)))
        with m.If(self.clear):
            m.d.sync += self.lowest_cap.eq(-1)
        with m.Elif(valid):
            m.d.sync += self.lowest_cap.eq(smaller(self.lowest_cap, lowest))
        m.d.comb += [self.over.eq(self._too_many(m, overs)), self.near.eq(self._too_many(m, nears))]

    def _too_many(self, m: Module, flags: list[Value]) -> Value:
        """Whether more of a frame's flags were set than is tolerated. They arrive at _COMPARED."""
        tolerated = tolerated_capped(self._panel)
        # The counter runs down and stops once it is negative, so its sign bit is the answer.
        remaining, flagged = Signal(range(-len(flags), tolerated + 1)), tree(m, add, flags)
        valid = delay_flag(m, self.i.valid, _COMPARED + tree_clocks(len(flags)))
        with m.If(self.clear):
            m.d.sync += remaining.eq(tolerated)
        with m.Elif(valid & ~remaining[-1]):
            m.d.sync += remaining.eq(remaining - flagged)
        return remaining[-1]
