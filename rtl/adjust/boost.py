# amaranth: UnusedElaboratable=no
"""The RTL of peak boost. spec/adjust/boost.py explains heat, cap, loss and surcharge."""

from operator import add
from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Out, connect, flipped

from ...spec.adjust.boost import BOOST_STAGE, DROP_BITS, PANEL_FRACTION, cap_gain_bits
from ...spec.admit.frame_rate import SPAN_LAG
from ...spec.formats import DUTY
from ...spec.panel import Panel
from ...spec.places import led_places
from ...spec.solver.solver import SURCHARGE
from ..admit.timekeeper import keeps_time, over_span, pass_time
from ..lib.levels import burst
from ..lib.pipeline import clocked, count, delay_flag, saturate, tree, tree_clocks
from ..ports import flow, zone_flow
from ..stage import Stage, Tap
from .boost_heat import CAP_CLOCKS, WARM_CLOCKS, code_to_duty, duty_cap, next_heat
from .boost_peak import Peak
from .boost_zones import ZoneCaps

_DIVIDE_CLOCKS = DUTY.bits + 1
_STATE_CLOCKS = max(2 + CAP_CLOCKS + 1, Peak.latency)
"""Clocks from the update of the panel's heat until `allowed` and the peak's `drop` are new."""


class Boost(Stage):
    """Holds each duty to its LED's cap, and tracks the heat that the final drive codes cause.

    The stage takes one zone per clock. A duty leaves after `cycles` clocks, which is 0 if the LEDs
    have no limit of their own. A reset sets every heat to its limit, because the LEDs may have been
    lit in the meantime. Below, `bits` is the width of a drive code.

    Members
    -------
    i : In(zone_flow(panel))
        The duties of each zone, in raster order.
    o : Out(zone_flow(panel))
        The duties, each clipped to its LED's cap.
    capped : Out(panel.colours)
        With each zone on `o`, the colours that were clipped.
    allowed : Out(bits)
        The highest mean drive code that the panel's heat allows, for the power stage.
    drive : In(zone_flow(panel, bits))
        The final drive codes. The first must come more than 20 clocks after the last duty on `o`,
        because both share one divider.
    limit : In(bits)
        The cap on the mean drive code that the power stage applied.
    boundary : In(1)
        A pulse at the frame boundary. The next three outputs change only then.
    drop : Out(DROP_BITS)
        How far the colour stage is to lower the tone curve's peak, in STOPS.
    ceiling : Out(DUTY.bits)
        The highest duty that the solver may use.
    surcharge : Out(SURCHARGE.bits)
        The addition to the solver's price of power.
    state : Out(flow(StructLayout))
        Once per frame, the new `heat`, `allowed` and `drop`, for comparison with the model.
    """

    spec = BOOST_STAGE
    counts_time = True

    def __init__(self, panel: Panel) -> None:
        self._zones = ZoneCaps(panel) if panel.boost.zone_limit else None
        self.cycles = ZoneCaps.latency if self._zones else 0
        averaged = 1 + tree_clocks(panel.colours) + 1 + _DIVIDE_CLOCKS
        self.setup = max(averaged + WARM_CLOCKS + _STATE_CLOCKS, ZoneCaps.store_clocks)
        bits = panel.driver.drive_bits
        members = {"i": In(zone_flow(panel)), "o": Out(zone_flow(panel)), "allowed": Out(bits)}
        members |= {"drive": In(zone_flow(panel, bits)), "limit": In(bits)}
        members |= {"capped": Out(panel.colours)}
        members |= {"boundary": In(1), "drop": Out(DROP_BITS)}
        members |= {"ceiling": Out(DUTY.bits, init=DUTY.max), "surcharge": Out(SURCHARGE.bits)}
        state = data.StructLayout({"heat": bits, "allowed": bits, "drop": DROP_BITS})
        super().__init__(panel, members | {"state": Out(flow(state))})

    def taps(self) -> dict[str, Tap]:
        return {**super().taps(), "boost_state": Tap(self.state, 1)}

    def elaborate(self, platform: Any) -> Module:
        m, control = Module(), self.control
        spare = DUTY.bits - self.panel.driver.drive_bits
        m.submodules.peak = peak = Peak(self.panel)
        pass_time(m, self, peak)
        self._cap_zones(m, peak)

        # One divider serves twice per frame: for the mean duty, and later for the mean drive.
        values = [
            clocked(m, Mux(self.drive.valid, drive.shift_left(spare), duty))
            for duty, drive in zip(self.o.payload, self.drive.payload, strict=True)
        ]
        mean, averaged = self._mean(m, values, delay_flag(m, self.o.valid | self.drive.valid, 1))
        _, second_pass = count(m, averaged, 2, "turn")
        with m.If(averaged & ~second_pass):
            m.d.sync += peak.demand.eq(mean)
        step = delay_flag(m, averaged & second_pass, WARM_CLOCKS)

        # `stored` is the panel's heat. Until the first update, the limit stands in for it.
        stored, known = Signal(DUTY.bits + PANEL_FRACTION), Signal()
        limit = control.limit.shift_left(spare)
        heat = clocked(m, Mux(known, stored, limit.shift_left(PANEL_FRACTION)), "heat")
        # With a range of rates, a frame's mean drive waits until that frame has been timed.
        for _ in range(SPAN_LAG * keeps_time(self)):
            waiting = Signal.like(mean, name="waiting", reset_less=True)
            with m.If(step):
                m.d.sync += waiting.eq(mean)
            mean = clocked(m, Mux(known, waiting, limit))
        new = next_heat(m, heat, mean, over_span(m, self, control.rate))
        with m.If(step):
            m.d.sync += [stored.eq(new), known.eq(1)]
        with m.If(self.boundary):
            m.d.sync += [self.drop.eq(peak.drop), self.ceiling.eq(peak.ceiling)]
            m.d.sync += self.surcharge.eq(peak.surcharge[-SURCHARGE.bits :])
        gain_bits = cap_gain_bits(self.panel, self.panel.boost.limit, self.panel.boost.time_s)
        m.d.sync += self.allowed.eq(
            saturate(duty_cap(m, heat, limit, gain_bits), DUTY.bits)[spare:]
        )
        m.d.comb += [
            peak.limit.eq(code_to_duty(self.limit)),
            peak.step.eq(step),
            control.heat.eq(heat[PANEL_FRACTION + spare :]),
            control.allowed.eq(self.allowed),
            control.drop.eq(self.drop),
            self.state.payload.eq(Cat(control.heat, self.allowed, peak.drop)),
            self.state.valid.eq(delay_flag(m, step, _STATE_CLOCKS)),
        ]
        return m

    def _cap_zones(self, m: Module, peak: Peak) -> None:
        """Pass the duties through the LEDs' own caps, or straight on if there are none."""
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
            zones.rate.eq(over_span(m, self, self.control.zone_rate)),
            zones.clear.eq(self.boundary),
            self.capped.eq(zones.capped),
            peak.lowest_cap.eq(code_to_duty(zones.lowest_cap)),
            peak.over.eq(zones.over),
            peak.near.eq(zones.near),
        ]
        with m.If(peak.step):
            m.d.sync += self.control.lowest_cap.eq(zones.lowest_cap)

    def _mean(self, m: Module, values: list[Value], valid: Value) -> tuple[Value, Value]:
        """The mean over the present LEDs, rounded up, and a pulse when it is ready.

        A restoring divider finds one bit per clock. The mean holds until the next division starts.
        """
        leds = led_places(self.panel).count * self.panel.colours
        valid = delay_flag(m, valid, tree_clocks(len(values)))
        _, last = count(m, valid, self.panel.zones, "summed")
        start = delay_flag(m, valid & last, 1)
        dividing, _ = burst(m, start, DUTY.bits)

        # Starting the sum at `leds - 1` makes the division round up.
        total = Signal(range(leds << DUTY.bits), init=leds - 1)
        remainder, quotient = Signal(range(leds)), Signal(DUTY.bits)
        extended = Cat(quotient[-1], remainder)
        trial, zone_total = extended - leds, tree(m, add, values)
        with m.If(valid):
            m.d.sync += total.eq(total + zone_total)
        with m.If(start):
            m.d.sync += [Cat(quotient, remainder).eq(total), total.eq(total.init)]
        with m.Elif(dividing):  # the quotient shifts into `digits` as the total shifts out
            m.d.sync += [
                remainder.eq(Mux(trial[-1], extended, trial)),
                quotient.eq(Cat(~trial[-1], quotient)),
            ]
        return quotient, delay_flag(m, start, _DIVIDE_CLOCKS)
