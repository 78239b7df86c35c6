"""Sharing out a budget of drive among tiers of light, each of which is served before the next."""

from collections.abc import Sequence
from typing import Any

from amaranth.hdl import Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...spec.adjust.power import total_bits
from ...spec.formats import FACTOR
from ...spec.panel import Panel
from ..lib.pipeline import MULTIPLY_CLOCKS, clocked, count, delay, delay_flag, multiply
from ..ports import flow, zone_flow
from .power_sums import FIT_CLOCKS, fit_factor, frame_sum, sum_clocks

_CHOICE_CLOCKS = 3
"""Clocks from the sums of the first pass until the divider's operands are ready."""


class Tiers(wiring.Component):
    """Serves whole tiers while they fit the budget, and gives the next tier what is left.

    A frame passes twice, at up to one zone per clock. The first pass sums each tier, and the second
    gives each LED its share. Below, `bits` is the width of a drive code.

    Members
    -------
    i : In(flow(ArrayLayout(ArrayLayout(bits, tiers), panel.colours)))
        Each LED's drive if the tiers up to each one are served in full. The same values come again
        after `measured` has pulsed.
    budget : In(total_bits(panel))
        The cap on the sum. It must be steady from the end of the first pass until the end of `o`.
    measured : Out(1)
        A pulse, `measuring` clocks after the last zone of the first pass.
    overdrawn : Out(1)
        From then on: not even the first tier fits.
    o : Out(zone_flow(panel, bits))
        The final drive codes, `latency` clocks after the second pass.
    """

    latency = 1 + MULTIPLY_CLOCKS + 1

    def __init__(self, panel: Panel, tiers: int) -> None:
        self._panel, bits = panel, panel.driver.drive_bits
        self.measuring = sum_clocks(panel.colours) + _CHOICE_CLOCKS + FIT_CLOCKS
        members = {"i": In(flow(data.ArrayLayout(data.ArrayLayout(bits, tiers), panel.colours)))}
        members |= {"budget": In(total_bits(panel)), "o": Out(zone_flow(panel, bits))}
        super().__init__(members | dict.fromkeys(("measured", "overdrawn"), Out(1)))

    def elaborate(self, platform: Any) -> Module:
        m, bits, sharing = Module(), len(self.budget), Signal()
        _, last = count(m, self.i.valid, self._panel.zones, "zone")
        with m.If(self.i.valid & last):
            m.d.sync += sharing.eq(~sharing)

        first_pass, by_tier = self.i.valid & ~sharing, zip(*self.i.payload, strict=True)
        sums, summed = zip(
            *(frame_sum(m, bits, list(drives), first_pass, last) for drives in by_tier), strict=True
        )
        fits = [clocked(m, total <= self.budget, "fits") for total in sums[:-1]]
        lower, upper = _bounds(m, sums, fits)
        room, demand = (clocked(m, (total - lower)[:bits]) for total in (self.budget, upper))
        share, divided = fit_factor(m, room, demand, delay_flag(m, summed[0], _CHOICE_CLOCKS))

        for drives, drive in zip(self.i.payload, self.o.payload, strict=True):
            lower, upper = _bounds(m, list(drives), fits)
            shared = multiply(m, (upper - lower)[: len(drive)], share)[FACTOR.shift :]
            m.d.sync += drive.eq(delay(m, lower, MULTIPLY_CLOCKS) + shared)
        m.d.comb += [
            self.measured.eq(divided),
            self.overdrawn.eq(~fits[0]),
            self.o.valid.eq(delay_flag(m, self.i.valid & sharing, self.latency)),
        ]
        return m


def _bounds(m: Module, values: Sequence[Value], fits: Sequence[Value]) -> tuple[Value, Value]:
    """The values of the last tier that `fits` and of the tier after it, one clock later."""
    lower: Value = Const(0)
    upper = values[0]
    for fit, value, following in zip(fits, values, values[1:], strict=False):
        lower, upper = Mux(fit, value, lower), Mux(fit, following, upper)
    return clocked(m, lower, "lower"), clocked(m, upper, "upper")
