"""Each LED's heat, and the cap that it sets."""

from operator import add
from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...spec.adjust.boost import BAND_BITS, WARMING, ZONE_FRACTION, crowd, room_bits
from ...spec.formats import DUTY
from ...spec.panel import Panel
from ..lib.pipeline import clocked, count, delay, delay_flag, saturate, smaller, tree, tree_clocks
from ..lib.ram import READ_CLOCKS, Ram
from ..ports import zone_flow
from .boost_heat import CAP_CLOCKS, WARM_CLOCKS, cap_of, duty_of, warmed

# Clocks from a zone's duty or drive until its heat is there. For a duty: until its cap is, the cap
# as a duty that the driver can give, and the comparisons with those. For a drive: the new heat.
_HEAT = READ_CLOCKS + 1
_CAP = _HEAT + CAP_CLOCKS
_HIGHEST = _CAP + 1
_COMPARED = _HIGHEST + 1
_WARMED = _HEAT + WARM_CLOCKS


class ZoneCaps(wiring.Component):
    """Holds a frame's duties to their caps, and then warms the LEDs by the drive that they got.

    Members
    -------
    i, o : the duties, `latency` clocks apart.
    drive : the drive codes, once `o` has finished. The heats are stored `settling` clocks later.
    limit, rate : the settings.
    clear : a pulse before each frame's duties.
    lowest_cap : of those duties, as a drive code.
    over, near : more than a crowd of them were over their caps, or nearly at them.
    """

    latency = _COMPARED + 1
    settling = _WARMED + 1

    def __init__(self, panel: Panel) -> None:
        self._panel, bits = panel, panel.driver.drive_bits
        super().__init__(
            {
                "i": In(zone_flow(panel)),
                "o": Out(zone_flow(panel)),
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
        m.d.sync += known.eq(known | writing & last)

        limit = self.limit.shift_left(spare)
        at_limit = limit.shift_left(ZONE_FRACTION)
        heats = [clocked(m, Mux(known, heat, at_limit), "heat") for heat in ram.read_data]
        new = [
            warmed(m, heat, delay(m, drive, _HEAT).shift_left(spare), self.rate)
            for heat, drive in zip(heats, self.drive.payload, strict=True)
        ]
        m.d.comb += [ram.read_addr.eq(zone), *ram.write(written, Cat(new), writing)]
        room = room_bits(panel, panel.boost.zone_limit, panel.boost.zone_time_s)
        self._hold(m, [cap_of(m, heat, limit, room) for heat in heats], spare)
        return m

    def _hold(self, m: Module, caps: list[Value], spare: int) -> None:
        codes, overs, nears = [], [], []
        duties = delay(m, self.i.payload, _HIGHEST)
        for cap, duty, held in zip(caps, duties, self.o.payload, strict=True):
            code = clocked(m, saturate(cap, DUTY.bits)[spare:], "highest")
            band = clocked(m, cap - cap[BAND_BITS:], "band")
            over = clocked(m, duty > duty_of(code), "over")
            m.d.sync += held.eq(Mux(over, duty_of(clocked(m, code)), clocked(m, duty)))
            codes.append(code)
            overs.append(over)
            nears.append(clocked(m, duty > band, "near"))
        m.d.comb += self.o.valid.eq(delay_flag(m, self.i.valid, self.latency))

        lowest = tree(m, smaller, codes)
        valid = delay_flag(m, self.i.valid, _HIGHEST + tree_clocks(len(codes)))
        with m.If(self.clear):
            m.d.sync += self.lowest_cap.eq(-1)
        with m.Elif(valid):
            m.d.sync += self.lowest_cap.eq(smaller(self.lowest_cap, lowest))
        m.d.comb += [self.over.eq(self._crowded(m, overs)), self.near.eq(self._crowded(m, nears))]

    def _crowded(self, m: Module, flags: list[Value]) -> Value:
        """Whether more than a crowd of a frame's flags, which come at _COMPARED, were set."""
        most = crowd(self._panel)
        left, flagged = Signal(range(-len(flags), most + 1)), tree(m, add, flags)
        valid = delay_flag(m, self.i.valid, _COMPARED + tree_clocks(len(flags)))
        with m.If(self.clear):
            m.d.sync += left.eq(most)
        with m.Elif(valid & ~left[-1]):
            m.d.sync += left.eq(left - flagged)
        return left[-1]
