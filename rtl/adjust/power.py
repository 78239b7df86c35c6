"""The RTL of the power stage, which turns duties into drive codes within a power limit."""

from typing import Any

from amaranth.hdl import Array, Cat, Module, Mux, Signal, Value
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
    saturate,
    smaller,
    tree_clocks,
)
from ..lib.presence import each_has_led, or_zero
from ..lib.ram import READ_CLOCKS, Ram
from ..ports import drive_store, flow, ram_port, zone_flow
from ..protect.ports import reserve_port
from ..stage import Stage, Tap
from .fade import Fade
from .power_reserve import Reserve, reserved_tiers
from .power_sums import FIT_CLOCKS, fit_factor, frame_sum, sum_clocks
from .tiers import Tiers

_ROUND_CLOCKS = 2
assert _ROUND_CLOCKS == READ_CLOCKS  # a zone's presence is looked up meanwhile


class Power(Stage):
    """Rounds a frame's duties up to drive codes, and reduces them if their sum is over the limit.

    The sum is known only after the last zone, so the codes wait in a RAM and are then replayed at
    one zone per clock. They are scaled alike, or go through `Fade` on a panel with peak boost. The
    last code leaves `cycles` clocks after the last duty. Below, `bits` is the width of a drive
    code.

    With protected light the codes go through `Tiers`, which serves that light first.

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
    reserve : In(reserve_port(panel))
        With protected light only: what is to be served first.
    capped : In(panel.colours)
        With protected light only, with each zone on `i`: the colours that their own heat has cut.
    short : Out(flow(1))
        With protected regions only: whether a limit has cut the lamp LEDs. It is valid once, before
        the codes on `o`, and holds until the next frame's.
    """

    spec = POWER_STAGE

    def __init__(self, panel: Panel, stores_drives: bool = True) -> None:
        self._stores_drives, self.counts_time = stores_drives, panel.boosts
        self._fade = fade = Fade(panel) if panel.boosts else None
        measuring = 1 + fade.measuring if fade else sum_clocks(panel.colours) + FIT_CLOCKS
        self._replay_clocks = 1 + READ_CLOCKS + (1 + fade.latency if fade else MULTIPLY_CLOCKS)
        self._tiers = None
        if panel.protects and not fade:
            self._tiers = Tiers(panel, reserved_tiers(panel) + 1)
            measuring = 1 + self._tiers.measuring
            self._replay_clocks = 1 + READ_CLOCKS + 1 + self._tiers.latency
        if panel.protects:
            measuring += Reserve.latency
            self._replay_clocks += Reserve.latency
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
        if panel.protects:
            members |= {"reserve": In(reserve_port(panel)), "capped": In(panel.colours)}
        if panel.protect.regions:
            members["short"] = Out(flow(1))
        super().__init__(panel, members)

    def taps(self) -> dict[str, Tap]:
        return super().taps() | (
            {"short": Tap(self.short, 1)} if self.panel.protect.regions else {}
        )

    def elaborate(self, platform: Any) -> Module:
        m, panel, control = Module(), self.panel, self.control
        bits = panel.driver.drive_bits
        spare, request_ram = DUTY.bits - bits, self.request_ram

        rounded = [self._rounded(m, duty) for duty in self.i.payload]
        valid = delay_flag(m, self.i.valid, _ROUND_CLOCKS)
        zone, last = count(m, valid, panel.zones, "zone")
        demand, summed = frame_sum(m, total_bits(panel), rounded, valid, last)
        limit = self.limit if panel.boosts else control.limit
        if panel.boosts:
            m.d.sync += limit.eq(smaller(control.limit, self.allowed))
        # Adding the limit once per LED gives the budget without a multiplier.
        share = or_zero(each_has_led(m, panel, self.i.valid), limit)
        budget, _ = frame_sum(m, total_bits(panel), [share] * panel.colours, valid, last)

        replay = Signal()
        replaying, replayed = burst(m, replay, panel.zones)
        if panel.protects:
            m.d.comb += replay.eq(self._serve_reserve(m, demand, budget, replaying))
            m.d.sync += self.limited.eq(demand > budget)
        else:
            scale, divided = fit_factor(m, budget, demand, summed)
            m.d.comb += replay.eq(self._fade.measured if self._fade else divided)
            m.d.sync += self.limited.eq(~scale[FACTOR.shift])
            if self._fade:
                self._feed_fade(m, self._fade, *self._both_passes(m, replaying), budget, scale)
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
        with m.If(summed):
            m.d.sync += control.demand.eq(demand)
        self._report(m)
        return m

    def _rounded(self, m: Module, duty: Value) -> Value:
        """A duty's drive code, _ROUND_CLOCKS later. It rounds up, so that no pixel loses light."""
        bits = self.panel.driver.drive_bits
        spare = DUTY.bits - bits
        raised = clocked(m, duty + ((1 << spare) - 1))
        return clocked(m, raised - clocked(m, duty[bits:]))[spare : DUTY.bits]

    def _scale(self, m: Module, scale: Value, replaying: Value) -> None:
        """Multiply all replayed drives by the same factor."""
        for drive, scaled in zip(self.request_ram.read_data, self.o.payload, strict=True):
            m.d.comb += scaled.eq(multiply(m, drive, scale)[FACTOR.shift :])
        m.d.comb += self.o.valid.eq(delay_flag(m, replaying, READ_CLOCKS + MULTIPLY_CLOCKS))

    def _both_passes(self, m: Module, replaying: Value) -> tuple[Value, Value]:
        """`valid` and the drives, a clock after they are stored and a clock after their replay."""
        request_ram, again = self.request_ram, delay_flag(m, replaying, READ_CLOCKS)
        drives = clocked(m, Mux(again, request_ram.read_data, request_ram.write_data))
        return delay_flag(m, request_ram.write_en | again, 1), drives

    def _feed_fade(
        self, m: Module, fade: Fade, valid: Value, drives: Value, budget: Value, scale: Value
    ) -> None:
        m.submodules.fade = fade
        pass_time(m, self, fade)
        m.d.comb += [fade.i.valid.eq(valid), fade.i.payload.eq(drives)]
        m.d.comb += [fade.budget.eq(budget), fade.fit_factor.eq(scale)]
        connect(m, fade.o, flipped(self.o))

    def _serve_reserve(self, m: Module, demand: Value, budget: Value, replaying: Value) -> Value:
        """Share the budget out, protected light first. Returns the pulse that starts the replay."""
        m.submodules.reserve = reserve = Reserve(self.panel)
        valid, drives = self._both_passes(m, replaying)
        m.d.comb += [
            reserve.coming.eq(delay_flag(m, self.i.valid | replaying, 1)),
            self.reserve.lamps.addr.eq(reserve.zone),
            reserve.i.valid.eq(valid),
            reserve.i.payload.eq(drives),
            reserve.lamp.eq(self.reserve.lamps.data),
            reserve.capped.eq(delay(m, self.capped, _ROUND_CLOCKS + 1)),
            reserve.level.eq(self._rounded(m, self.reserve.level)),
            reserve.least.eq(self._rounded(m, self.reserve.least)),
        ]
        sharer: Any = self._fade or self._tiers
        if self._fade:
            scale = self._fit_beyond(m, reserve, demand, budget)
            self._feed_fade(m, self._fade, reserve.o.valid, reserve.o.payload, budget, scale)
            m.d.comb += self._fade.reserved.eq(reserve.reserved)
        else:
            m.submodules.tiers = sharer
            leds = zip(reserve.reserved, reserve.o.payload, strict=True)
            m.d.comb += sharer.i.payload.eq(Cat(Cat(led) for led in leds))
            m.d.comb += [sharer.i.valid.eq(reserve.o.valid), sharer.budget.eq(budget)]
            connect(m, sharer.o, flipped(self.o))
        if self.panel.protect.regions:
            m.d.sync += self.short.valid.eq(sharer.measured)
            with m.If(sharer.measured):
                m.d.sync += self.short.payload.eq(sharer.overdrawn | reserve.cut)
        return sharer.measured

    def _fit_beyond(self, m: Module, reserve: Reserve, demand: Value, budget: Value) -> Value:
        """The FACTOR that fits the requests beyond their reserved drives into what those leave."""
        _, last = count(m, reserve.first_pass, self.panel.zones, "reserved_zone")
        floors = [tiers[-1] for tiers in reserve.reserved]
        reserved, summed = frame_sum(m, len(budget), floors, reserve.first_pass, last)
        room = clocked(m, saturate(clocked(m, budget - reserved), len(budget)), "room")
        beyond = clocked(m, (demand - reserved)[: len(demand)], "beyond")
        return fit_factor(m, room, beyond, delay_flag(m, summed, 2))[0]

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
