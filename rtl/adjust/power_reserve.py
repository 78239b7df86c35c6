"""The part of the power stage that finds how much of each request is protected light."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...spec.panel import Panel
from ..lib.pipeline import clocked, count, delay, delay_flag
from ..lib.ram import READ_CLOCKS
from ..ports import zone_flow


def reserved_tiers(panel: Panel) -> int:
    """The tiers of protected light: the lamp LEDs' if there are regions, then the least duty."""
    return 1 + bool(panel.protect.regions)


def reserved_drives(panel: Panel) -> data.ArrayLayout:
    """A zone's drive codes in those tiers, indexed `[colour][tier]`."""
    tiers = data.ArrayLayout(panel.driver.drive_bits, reserved_tiers(panel))
    return data.ArrayLayout(tiers, panel.colours)


class Reserve(wiring.Component):
    """Adds the reserved drives to both passes of a frame's requests, at one zone per clock.

    Below, `bits` is the width of a drive code.

    Members
    -------
    coming : In(1)
        A zone will be on `i` READ_CLOCKS later.
    zone : Out(range(panel.zones))
        That zone.
    i : In(zone_flow(panel, bits))
        The requested drive codes.
    lamp : In(1)
        With them: the zone's LEDs are lamp LEDs.
    capped : In(panel.colours)
        With them, in the first pass: the colours whose requests their own heat has cut.
    level, least : In(bits)
        The drive that is reserved for a lamp LED, and for any other.
    o : Out(zone_flow(panel, bits))
        The requests, `latency` clocks later.
    reserved : Out(reserved_drives(panel))
        Their reserved parts.
    first_pass : Out(1)
        High with each zone of the first pass on `o`.
    cut : Out(1)
        From the first pass until the next: some lamp LED's heat holds it under its level.
    """

    latency = 3

    def __init__(self, panel: Panel) -> None:
        self._panel, bits = panel, panel.driver.drive_bits
        members = {"i": In(zone_flow(panel, bits)), "o": Out(zone_flow(panel, bits))}
        members |= {"zone": Out(range(panel.zones)), "reserved": Out(reserved_drives(panel))}
        members |= dict.fromkeys(("coming", "lamp"), In(1)) | {"capped": In(panel.colours)}
        members |= dict.fromkeys(("level", "least"), In(bits))
        super().__init__(members | dict.fromkeys(("first_pass", "cut"), Out(1)))

    def elaborate(self, platform: Any) -> Module:
        m, panel, again = Module(), self._panel, Signal()
        zone, last = count(m, self.coming, panel.zones, "zone")
        with m.If(self.coming & last):
            m.d.sync += again.eq(~again)

        # Clock 1: the bound. Clock 2: whether the request is under it. Clock 3: the lower of them.
        lamp: Value = self.lamp if panel.protect.regions else Const(0)
        bound = clocked(m, Mux(lamp, self.level, self.least), "bound")
        early, late_bound = clocked(m, self.i.payload), clocked(m, bound)
        late, late_lamp = clocked(m, early), delay(m, lamp, 2)
        unders = [clocked(m, requested < bound, "under") for requested in early]
        for requested, under, tiers in zip(late, unders, self.reserved, strict=True):
            floor = Mux(under, requested, late_bound)
            m.d.sync += tiers[-1].eq(floor)
            if panel.protect.regions:
                m.d.sync += tiers[0].eq(Mux(late_lamp, floor, 0))

        first_pass = delay_flag(m, self.coming & ~again, READ_CLOCKS + 2)
        cut = first_pass & late_lamp & (Cat(unders) & delay(m, self.capped, 2)).any()
        begins = self.coming & ~again & (zone == 0)
        m.d.sync += [self.cut.eq(self.cut & ~begins | cut), self.first_pass.eq(first_pass)]
        m.d.comb += [
            self.zone.eq(zone),
            self.o.payload.eq(clocked(m, late)),
            self.o.valid.eq(delay_flag(m, self.i.valid, self.latency)),
        ]
        return m
