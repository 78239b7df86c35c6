"""The RTL of the power limit's fade. spec/adjust/fade.py says why it is needed."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...spec.adjust.fade import MIN_RISE, NEW_LIGHT_BITS, fade_bits
from ...spec.adjust.power import total_bits
from ...spec.admit.frame_rate import has_range
from ...spec.formats import FACTOR
from ...spec.panel import Panel
from ..admit.timekeeper import keeps_time, portion_of
from ..lib.pipeline import MULTIPLY_CLOCKS, clocked, count, delay, delay_flag, multiply
from ..lib.ram import READ_CLOCKS, Ram
from ..ports import time_port, zone_flow
from .power_reserve import reserved_drives, reserved_tiers
from .power_sums import FIT_CLOCKS, fit_factor, frame_sum, sum_clocks
from .tiers import Tiers

# Clocks from a drive on `i`, after any wait for its portion, until each of these is in a register.
_READ = READ_CLOCKS + 1  # the LED's drive in the last frame
_SLOWED = _READ + 3  # the requested drive times the gain, with a small rise held to one step
_RETAINED = _SLOWED + 2  # the LED's target, and the drive that it retains
_EXTRA = _RETAINED + 1  # the target less the retained drive
_FLOORED = _RETAINED + 2  # or with protected light: both, raised to the reserved drive

_CHOICE_CLOCKS = 2
"""Clocks from the sums of the first pass until the divider's operands are chosen."""


class Fade(wiring.Component):
    """Shares out a budget of drive: first to the light that is already on, then to new light.

    A frame's drives pass twice through one pipeline, at one zone per clock. The first pass sums the
    retained and the extra drives (see the golden model's `Fade`). The second pass gives each LED
    its share. Below, `bits` is the width of a drive code.

    Members
    -------
    i : In(zone_flow(panel, bits))
        The requested drive codes, and the same codes again after `measured` has pulsed.
    reserved : In(reserved_drives(panel))
        Only with protected light: the tiers that come before all others, with the drives on `i`.
    budget : In(total_bits(panel))
        The cap on their sum. It must be steady from the end of the first pass until `measured`.
    fit_factor : In(FACTOR.bits)
        The factor that would fit all requests, beyond any reserved drives, into the budget. It must
        be steady from `measured` until the end of `o`.
    elapsed : In(elapsed(panel))
        Only with a range of rates. Each step of the fade is then this frame's portion.
    measured : Out(1)
        A pulse, `measuring` clocks after the last drive of the first pass.
    overdrawn : Out(1)
        Only with protected light, from then on: not even the first reserved tier fits.
    o : Out(zone_flow(panel, bits))
        The final drive codes, `latency` clocks after the second pass.
    """

    def __init__(self, panel: Panel) -> None:
        self._panel, self._bits = panel, fade_bits(panel)
        self._wait = wait = MULTIPLY_CLOCKS * has_range(panel)
        self.latency = wait + _EXTRA + 1 + MULTIPLY_CLOCKS + 1
        self.measuring = wait + _EXTRA + sum_clocks(panel.colours) + _CHOICE_CLOCKS + FIT_CLOCKS
        drives = zone_flow(panel, panel.driver.drive_bits)
        members = {"i": In(drives), "budget": In(total_bits(panel)), "fit_factor": In(FACTOR.bits)}
        self._tiers = Tiers(panel, reserved_tiers(panel) + 2) if panel.protects else None
        if self._tiers:
            self.latency = wait + _FLOORED + self._tiers.latency
            self.measuring = wait + _FLOORED + self._tiers.measuring
            members |= {"reserved": In(reserved_drives(panel)), "overdrawn": Out(1)}
        super().__init__(members | {"measured": Out(1), "o": Out(drives)} | time_port(panel))

    def elaborate(self, platform: Any) -> Module:
        m, zones = Module(), self._panel.zones
        m.submodules.last = ram = Ram(self.o.payload.shape(), zones)
        zone, _ = count(m, self.i.valid, zones, "zone")
        written, last = count(m, self.o.valid, zones, "written")
        m.d.comb += [ram.read_addr.eq(zone), *ram.write(written, self.o.payload, self.o.valid)]

        # `known` is low until the RAM holds a whole frame. `sharing` marks the second pass.
        gain, known, sharing = Signal(FACTOR.bits, init=FACTOR.one), Signal(), Signal()
        risen = self._risen(m, gain)
        fits = clocked(m, risen < self.fit_factor, "fits")
        with m.If(self.measured):
            m.d.sync += sharing.eq(1)
        with m.If(self.o.valid & last):
            m.d.sync += [gain.eq(Mux(fits, risen, self.fit_factor)), known.eq(1), sharing.eq(0)]

        lasts = [Mux(known, drive, 0) for drive in ram.read_data]
        if self._tiers:
            self._share_in_tiers(m, self._tiers, lasts, gain)
            return m
        parts = []
        for requested, drive in zip(delay(m, self.i.payload, self._wait), lasts, strict=True):
            retained, target = self._split(m, requested, drive, gain)
            extra = clocked(m, (target - retained)[: len(requested)], "extra")
            parts.append((clocked(m, retained, "retained"), extra))
        first_pass = delay_flag(m, self.i.valid & ~sharing, self._wait + _EXTRA)
        share, overdrawn = self._share(m, parts, first_pass)
        # After _EXTRA: the drive to be scaled (1 clock), its share (2 more), and the sum (1 more).
        for (retained, extra), drive in zip(parts, self.o.payload, strict=True):
            shared = multiply(m, clocked(m, Mux(overdrawn, retained, extra)), share)[FACTOR.shift :]
            base = delay(m, Mux(overdrawn, 0, retained), 1 + MULTIPLY_CLOCKS)
            m.d.sync += drive.eq(base + shared)
        m.d.comb += self.o.valid.eq(delay_flag(m, self.i.valid & sharing, self.latency))
        return m

    def _risen(self, m: Module, gain: Value) -> Value:
        """The gain after one step of its rise, a few clocks later."""
        if not keeps_time(self):
            return clocked(m, clocked(m, gain + gain[self._bits :]) + MIN_RISE, "risen")
        step = portion_of(m, self, clocked(m, gain + (MIN_RISE << self._bits)))
        return clocked(m, gain + step[self._bits :], "risen")

    def _share_in_tiers(self, m: Module, tiers: Tiers, lasts: list[Value], gain: Value) -> None:
        """Serve the reserved drives, then the retained ones, and then the targets."""
        m.submodules.tiers = tiers
        requests, reserves = (delay(m, it, self._wait) for it in (self.i.payload, self.reserved))
        leds = zip(requests, reserves, lasts, tiers.i.payload, strict=True)
        for requested, reserved, last, sink in leds:
            fading = self._split(m, requested, last, gain, reserved[-1])
            late = delay(m, reserved, _RETAINED)
            raised = [_select(m, drive > late[-1], drive, late[-1]) for drive in fading]
            for tier, drive in zip(
                sink, [*delay(m, late, _FLOORED - _RETAINED), *raised], strict=True
            ):
                m.d.comb += tier.eq(drive)
        m.d.comb += [
            tiers.i.valid.eq(delay_flag(m, self.i.valid, self._wait + _FLOORED)),
            tiers.budget.eq(self.budget),
            self.measured.eq(tiers.measured),
            self.overdrawn.eq(tiers.overdrawn),
        ]
        wiring.connect(m, tiers.o, wiring.flipped(self.o))

    def _split(
        self, m: Module, requested: Value, last: Value, gain: Value, floor: Value | None = None
    ) -> tuple[Value, Value]:
        """An LED's retained drive and its target, at _RETAINED. The gain acts above any `floor`."""
        bits = len(requested)
        if floor is None:
            scaled = multiply(m, requested, gain)[FACTOR.shift :][:bits]
            scaled = delay(m, scaled, _READ + 1 - MULTIPLY_CLOCKS)
        else:
            above = multiply(m, clocked(m, (requested - floor)[:bits]), gain)[FACTOR.shift :]
            scaled = clocked(m, (above + delay(m, floor, _READ))[:bits], "scaled")
        last = delay(m, last, _READ - READ_CLOCKS)
        portion, last = portion_of(m, self, last), delay(m, last, self._wait)
        # Clock 4: the threshold for new content, and the last drive plus one step of the fade.
        new_light = clocked(m, last + last[NEW_LIGHT_BITS:], "new_light")
        risen = clocked(m, last + portion[self._bits :] + 1, "risen")
        slowed = ~gain[FACTOR.shift] & (scaled < new_light) & (scaled > risen)
        scaled = _select(m, slowed, risen[:bits], scaled)

        # Clock 6: the last drive less one step, and the lower of the last and the requested drive.
        last, requested = clocked(m, last), delay(m, requested, _READ + 1)
        portion = clocked(m, portion) if keeps_time(self) else last
        faded = clocked(m, last.shift_left(self._bits) - portion, "faded")[self._bits :][:bits]
        current, faded = _select(m, last < requested, last, requested), clocked(m, faded)
        target = _select(m, scaled > current, scaled, current)
        retained = _select(m, faded < current, faded, current)
        return retained, target

    def _share(
        self, m: Module, parts: list[tuple[Value, Value]], valid: Value
    ) -> tuple[Value, Value]:
        """The FACTOR on the extra drives, and whether the retained drives overdraw the budget.

        If they do, the factor applies to the retained drives instead, and no LED gets any extra.
        """
        bits = len(self.budget)
        _, last = count(m, valid, self._panel.zones, "measured_zone")
        retained, summed = frame_sum(m, bits, [retained for retained, _ in parts], valid, last)
        extra, _ = frame_sum(m, bits, [extra for _, extra in parts], valid, last)
        available = clocked(m, self.budget - retained, "available")
        overdrawn = clocked(m, available[-1], "overdrawn")
        budget = clocked(m, Mux(available[-1], self.budget, available[:bits]), "budget")
        demand = clocked(m, Mux(available[-1], retained, extra), "demand")
        share, divided = fit_factor(m, budget, demand, delay_flag(m, summed, _CHOICE_CLOCKS))
        m.d.comb += self.measured.eq(divided)
        return share, overdrawn


def _select(m: Module, first: Value, one: Value, other: Value) -> Value:
    """`one` if `first`, else `other`, two clocks later. The comparison has a clock to itself."""
    return clocked(m, Mux(clocked(m, first), clocked(m, one), clocked(m, other)))
