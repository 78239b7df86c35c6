# amaranth: UnusedElaboratable=no
"""Peak boost: what the heat allows the LEDs, and the tone curve's peak that keeps within it."""

from operator import add
from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Out, connect, flipped

from ...spec.adjust.boost import BOOST_STAGE, DROP_BITS, PANEL_FRACTION, room_bits
from ...spec.adjust.fade import fade_bits
from ...spec.formats import DUTY
from ...spec.panel import Panel
from ...spec.solver.solver import SURCHARGE
from ..lib.levels import burst
from ..lib.pipeline import clocked, count, delay_flag, saturate, tree, tree_clocks
from ..ports import flow, zone_flow
from ..stage import Stage, Tap
from .boost_heat import CAP_CLOCKS, WARM_CLOCKS, cap_of, duty_of, warmed
from .boost_peak import Peak
from .boost_zones import ZoneCaps

_DIVIDE_CLOCKS = DUTY.bits + 1
_OUTLOOK_CLOCKS = max(2 + CAP_CLOCKS + 1, Peak.latency)
"""From a frame's step until `allowed` and the peak's `drop` have both followed."""


class Boost(Stage):
    """Holds each duty to its LED's cap, and keeps account of the drive that is then drive.

    A reset leaves every heat at its limit, since the LEDs may have been lit in the meantime.

    Members
    -------
    i, o : the duties.
    allowed : the cap on their mean, as a drive code.
    drive : the drive codes, within `limit` on their mean. The first comes over 20 clocks after the
        last of `o`.
    boundary : as on the core.
    drop : how far the tone curve's peak is to be lowered, in STOPS. It changes at `boundary`.
    ceiling, surcharge : the solver's highest duty, and a SURCHARGE on its price. They change then
        too.
    state : once a frame, what it has left for the next.
    """

    spec = BOOST_STAGE

    def __init__(self, panel: Panel) -> None:
        self._zones = ZoneCaps(panel) if panel.boost.zone_limit else None
        self.cycles = ZoneCaps.latency if self._zones else 0
        averaged = 1 + tree_clocks(panel.colours) + 1 + _DIVIDE_CLOCKS
        self.setup = max(averaged + WARM_CLOCKS + _OUTLOOK_CLOCKS, ZoneCaps.settling)
        bits = panel.driver.drive_bits
        members = {"i": In(zone_flow(panel)), "o": Out(zone_flow(panel)), "allowed": Out(bits)}
        members |= {"drive": In(zone_flow(panel, bits)), "limit": In(bits)}
        members |= {"boundary": In(1), "drop": Out(DROP_BITS)}
        members |= {"ceiling": Out(DUTY.bits, init=DUTY.max), "surcharge": Out(SURCHARGE.bits)}
        state = data.StructLayout({"heat": bits, "allowed": bits, "drop": DROP_BITS})
        super().__init__(panel, members | {"state": Out(flow(state))})

    def taps(self) -> dict[str, Tap]:
        return {**super().taps(), "boost_state": Tap(self.state, 1)}

    def elaborate(self, platform: Any) -> Module:
        m, control = Module(), self.control
        spare = DUTY.bits - self.panel.driver.drive_bits
        m.submodules.peak = peak = Peak(fade_bits(self.panel))
        self._cap_zones(m, peak)

        # One divider finds the mean of the duties, and later that of the drives.
        values = [
            clocked(m, Mux(self.drive.valid, drive.shift_left(spare), duty))
            for duty, drive in zip(self.o.payload, self.drive.payload, strict=True)
        ]
        mean, averaged = self._mean(m, values, delay_flag(m, self.o.valid | self.drive.valid, 1))
        _, of_drives = count(m, averaged, 2, "turn")
        with m.If(averaged & ~of_drives):
            m.d.sync += peak.demand.eq(mean)
        step = delay_flag(m, averaged & of_drives, WARM_CLOCKS)

        stored, known = Signal(DUTY.bits + PANEL_FRACTION), Signal()
        limit = control.limit.shift_left(spare)
        heat = clocked(m, Mux(known, stored, limit.shift_left(PANEL_FRACTION)), "heat")
        new = warmed(m, heat, mean, control.rate)
        with m.If(step):
            m.d.sync += [stored.eq(new), known.eq(1)]
        with m.If(self.boundary):
            m.d.sync += [self.drop.eq(peak.drop), self.ceiling.eq(peak.ceiling)]
            m.d.sync += self.surcharge.eq(peak.surcharge[-SURCHARGE.bits :])
        room = room_bits(self.panel, self.panel.boost.limit, self.panel.boost.time_s)
        m.d.sync += self.allowed.eq(saturate(cap_of(m, heat, limit, room), DUTY.bits)[spare:])
        m.d.comb += [
            peak.limit.eq(duty_of(self.limit)),
            peak.step.eq(step),
            control.heat.eq(heat[PANEL_FRACTION + spare :]),
            control.allowed.eq(self.allowed),
            control.drop.eq(self.drop),
            self.state.payload.eq(Cat(control.heat, self.allowed, peak.drop)),
            self.state.valid.eq(delay_flag(m, step, _OUTLOOK_CLOCKS)),
        ]
        return m

    def _cap_zones(self, m: Module, peak: Peak) -> None:
        if not (zones := self._zones):
            connect(m, flipped(self.i), flipped(self.o))
            m.d.comb += peak.lowest_cap.eq(DUTY.max)
            return
        m.submodules.zones = zones
        connect(m, flipped(self.i), zones.i)
        connect(m, flipped(self.drive), zones.drive)
        connect(m, zones.o, flipped(self.o))
        m.d.comb += [
            zones.limit.eq(self.control.zone_limit),
            zones.rate.eq(self.control.zone_rate),
            zones.clear.eq(self.boundary),
            peak.lowest_cap.eq(duty_of(zones.lowest_cap)),
            peak.over.eq(zones.over),
            peak.near.eq(zones.near),
        ]
        with m.If(peak.step):
            m.d.sync += self.control.lowest_cap.eq(zones.lowest_cap)

    def _mean(self, m: Module, values: list[Value], valid: Value) -> tuple[Value, Value]:
        """The mean of a frame's values, rounded up and kept until the next, and a pulse."""
        leds = self.panel.zones * self.panel.colours
        valid = delay_flag(m, valid, tree_clocks(len(values)))
        _, last = count(m, valid, self.panel.zones, "summed")
        start = delay_flag(m, valid & last, 1)
        dividing, _ = burst(m, start, DUTY.bits)

        total = Signal(range(leds << DUTY.bits), init=leds - 1)
        rest, digits = Signal(range(leds)), Signal(DUTY.bits)
        extended = Cat(digits[-1], rest)
        trial, zone_total = extended - leds, tree(m, add, values)
        with m.If(valid):
            m.d.sync += total.eq(total + zone_total)
        with m.If(start):
            m.d.sync += [Cat(digits, rest).eq(total), total.eq(total.init)]
        with m.Elif(dividing):  # the quotient shifts into `digits` as the total shifts out
            m.d.sync += [
                rest.eq(Mux(trial[-1], extended, trial)),
                digits.eq(Cat(~trial[-1], digits)),
            ]
        return digits, delay_flag(m, start, _DIVIDE_CLOCKS)
