"""The RTL of the power stage, which turns duties into drive codes within a power limit."""

from typing import Any

from amaranth.hdl import Array, Cat, Module, Mux, Value
from amaranth.lib.wiring import In, Out, connect, flipped

from ...spec.adjust.power import POWER_STAGE, total_bits
from ...spec.formats import DUTY, FACTOR
from ...spec.panel import Panel
from ..admit.timekeeper import pass_time
from ..lib.levels import burst
from ..lib.pipeline import (
    MULTIPLY_CLOCKS,
    clocked,
    count,
    delay,
    delay_flag,
    multiply,
    smaller,
    tree_clocks,
)
from ..lib.presence import each_has_led, or_zero
from ..lib.ram import READ_CLOCKS, Ram
from ..ports import drive_store, ram_port, zone_flow
from ..stage import Stage
from .fade import Fade
from .power_sums import FIT_CLOCKS, fit_factor, frame_sum, sum_clocks

_ROUND_CLOCKS = 2
assert _ROUND_CLOCKS == READ_CLOCKS  # a zone's presence is looked up meanwhile


class Power(Stage):
    """Rounds a frame's duties up to drive codes, and reduces them if their sum is over the limit.

    The sum is known only after the last zone, so the codes wait in a RAM and are then replayed at
    one zone per clock. They are scaled alike, or go through `Fade` on a panel with peak boost. The
    last code leaves `cycles` clocks after the last duty. Below, `bits` is the width of a drive
    code.

    Members
    -------
    i : In(zone_flow(panel))
        The duties of each zone, in raster order.
    o : Out(zone_flow(panel, bits))
        The final drive codes, without gaps.
    first : Out(1)
        High with zone 0 on `o`.
    limited : Out(1)
        High if the frame requested more than the limit. It holds until the next frame's duties.
    duties : Out(zone_flow(panel))
        The codes on `o`, widened to DUTY.
    request_ram : Out(ram_port(panel))
        The ports of the RAM in which the requested codes wait. The core provides that RAM.
    drive_store : Out(drive_store(panel))
        Reads the final codes for the host from the LED drive's RAM. With `stores_drives` the stage
        has a RAM of its own, and ignores the data on this port.
    allowed : In(bits)
        With peak boost only: the highest mean drive code that the heat allows.
    limit : Out(bits)
        With peak boost only: the lower of `allowed` and the register `limit`.
    dimmed : In(zone_flow(panel, bits))
        With the dimmer only: its codes, which the host reads in place of those on `o`.
    """

    spec = POWER_STAGE

    def __init__(self, panel: Panel, stores_drives: bool = True) -> None:
        self._stores_drives, self.counts_time = stores_drives, panel.boosts
        self._fade = fade = Fade(panel) if panel.boosts else None
        measuring = 1 + fade.measuring if fade else sum_clocks(panel.colours) + FIT_CLOCKS
        self._replay_clocks = 1 + READ_CLOCKS + (1 + fade.latency if fade else MULTIPLY_CLOCKS)
        self.cycles = _ROUND_CLOCKS + measuring + panel.zones + self._replay_clocks
        members = {
            "i": In(zone_flow(panel)),
            "o": Out(zone_flow(panel, panel.driver.drive_bits)),
            "first": Out(1),
            "limited": Out(1),
            "duties": Out(zone_flow(panel)),
            "request_ram": Out(ram_port(panel)),
            "drive_store": Out(drive_store(panel)),
        }
        if panel.boosts:
            members |= {
                "allowed": In(panel.driver.drive_bits),
                "limit": Out(panel.driver.drive_bits),
            }
        if panel.dims:
            members["dimmed"] = In(zone_flow(panel, panel.driver.drive_bits))
        super().__init__(panel, members)

    def elaborate(self, platform: Any) -> Module:
        m, panel, control = Module(), self.panel, self.control
        bits = panel.driver.drive_bits
        spare, request_ram = DUTY.bits - bits, self.request_ram

        # Clocks 1 and 2: the duty is rescaled to a drive code. It rounds up, so that no pixel loses
        # light.
        rounded = [
            clocked(m, clocked(m, duty + ((1 << spare) - 1)) - clocked(m, duty[bits:]))[
                spare : DUTY.bits
            ]
            for duty in self.i.payload
        ]
        valid = delay_flag(m, self.i.valid, _ROUND_CLOCKS)
        zone, last = count(m, valid, panel.zones, "zone")
        demand, summed = frame_sum(m, total_bits(panel), rounded, valid, last)
        limit = self.limit if panel.boosts else control.limit
        if panel.boosts:
            m.d.sync += limit.eq(smaller(control.limit, self.allowed))
        # Adding the limit once per LED gives the budget without a multiplier.
        share = or_zero(each_has_led(m, panel, self.i.valid), limit)
        budget, _ = frame_sum(m, total_bits(panel), [share] * panel.colours, valid, last)
        scale, divided = fit_factor(m, budget, demand, summed)

        fade = self._fade
        replay = fade.measured if fade else divided
        replaying, replayed = burst(m, replay, panel.zones)
        if fade:
            m.d.comb += [fade.budget.eq(budget), fade.fit_factor.eq(scale)]
            self._feed_fade(m, fade, replaying)
        else:
            self._scale(m, scale, replaying)
        for drive, duty in zip(self.o.payload, self.duties.payload, strict=True):
            m.d.comb += duty.eq(Cat(drive[bits - spare :], drive))
        m.d.comb += [
            request_ram.write_addr.eq(zone),
            request_ram.write_data.eq(Cat(rounded)),
            request_ram.write_en.eq(valid),
            request_ram.read_addr.eq(replayed),
            self.duties.valid.eq(self.o.valid),
            self.first.eq(delay_flag(m, replay, self._replay_clocks)),
        ]
        m.d.sync += self.limited.eq(~scale[FACTOR.shift])
        with m.If(summed):
            m.d.sync += control.demand.eq(demand)
        self._report(m)
        return m

    def _scale(self, m: Module, scale: Value, replaying: Value) -> None:
        """Multiply all replayed drives by the same factor."""
        for drive, scaled in zip(self.request_ram.read_data, self.o.payload, strict=True):
            m.d.comb += scaled.eq(multiply(m, drive, scale)[FACTOR.shift :])
        m.d.comb += self.o.valid.eq(delay_flag(m, replaying, READ_CLOCKS + MULTIPLY_CLOCKS))

    def _feed_fade(self, m: Module, fade: Fade, replaying: Value) -> None:
        """Send the drives to the fade twice: as they are stored, and as they are replayed."""
        m.submodules.fade = fade
        pass_time(m, self, fade)
        request_ram, again = self.request_ram, delay_flag(m, replaying, READ_CLOCKS)
        m.d.sync += fade.i.valid.eq(request_ram.write_en | again)
        m.d.comb += fade.i.payload.eq(
            clocked(m, Mux(again, request_ram.read_data, request_ram.write_data))
        )
        connect(m, fade.o, flipped(self.o))

    def _report(self, m: Module) -> None:
        """Provide the registers `drives` and `total`, from the final drive codes."""
        panel, control, window = self.panel, self.control, self.control.drives
        final = self.dimmed if panel.dims else self.o
        zone, last = count(m, final.valid, panel.zones, "out_zone")
        total, summed = frame_sum(m, total_bits(panel), list(final.payload), final.valid, last)
        select = tree_clocks(panel.colours)
        colour = delay(m, window.addr[:select], READ_CLOCKS)
        drives = self.drive_store.data
        m.d.comb += self.drive_store.addr.eq(window.addr[select:])
        if self._stores_drives:
            m.submodules.final_drives = final_drives = Ram(final.payload.shape(), panel.zones)
            m.d.comb += final_drives.write(zone, final.payload, final.valid)
            m.d.comb += final_drives.read_addr.eq(self.drive_store.addr)
            drives = final_drives.read_data
        m.d.sync += window.data.eq(Array([*drives, 0])[colour])
        with m.If(summed):
            m.d.sync += control.total.eq(total)
            if panel.dims:  # the demand was summed before the dimmer's scale
                with m.If(~self.limited):
                    m.d.sync += control.demand.eq(total)
