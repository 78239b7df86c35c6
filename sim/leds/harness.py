"""The LED drive with the ports that its C++ loop needs."""

from typing import Any

from amaranth.hdl import Array, Cat, ClockDomain, Module, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...rtl.leds import Backlight
from ...rtl.lib.pipeline import clocked
from ...rtl.ports import led_override, members_of
from ...spec.blocks import Setting, Table
from ...spec.panel import Panel
from ...spec.timing import Timing

LOOKS = ("captured", "settled", "named", "faults", "faulty")
"""A zone's drive; that an override shows; the LED named last; the readings of that name."""


class LedHarness(wiring.Component):
    """Plays the core's part, and brings out each set as the driver is given it and shows it.

    Members
    -------
    drive, valid, first, begins, lit, limit : from the core. `begins` is a frame's first pixel.
    member, addr, write_data, write_en : write an entry of `writable`, counted from 0.
    crossed : a zone has left the video clock's domain.
    stored, stored_first, stored_drive : a zone of the next set.
    reached, paced, idle : as on the driver's feed.
    pins, sdi, fault : if `wired`, the chips' pins but for GSCLK, and that an LED is found faulty.
    probe, look, looked : if `probed`, the rarer inputs, and the one of LOOKS that `look` chooses.
    """

    def __init__(
        self, panel: Panel, timing: Timing, wired: bool = False, probed: bool = False
    ) -> None:
        self.panel, self._probed = panel, probed
        probe = {"mutant": 16, "lost": 1, "override": led_override(panel), "zone": 16}
        self.backlight = backlight = Backlight(panel, timing)
        self.writable = [m for m in backlight.block.members if isinstance(m, Setting | Table)]
        bits = panel.driver.drive_bits
        self._pins = members_of(backlight.pins) if wired else {}
        outputs = {
            name: len(pin) for name, pin in self._pins.items() if name not in ("sdi", "gsclk")
        }
        super().__init__(
            {
                **dict.fromkeys(("video_clock", "system_clock"), In(1)),
                **dict.fromkeys(("valid", "first", "begins", "lit", "write_en"), In(1)),
                **dict.fromkeys(("limit", "safe"), In(bits)),
                **dict.fromkeys(("member", "addr", "write_data"), In(32)),
                "drive": In(bits * panel.colours),
                **dict.fromkeys(("crossed", "stored", "stored_first", "paced"), Out(1)),
                **dict.fromkeys(("idle", "fault"), Out(1)),
                "pins": Out(data.StructLayout(outputs or {"none": 1})),
                "sdi": In(32),
                "probe": In(data.StructLayout(probe if probed else {"none": 1})),
                "look": In(range(len(LOOKS))),
                "looked": Out(48),
                "stored_drive": Out(bits * panel.colours),
                "reached": Out(range(panel.zones + 1)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, backlight = Module(), self.backlight
        m.submodules.backlight = backlight
        m.domains.video = video = ClockDomain(reset_less=True)
        m.domains.system = system = ClockDomain(reset_less=True)
        m.domains.sync = sync = ClockDomain(reset_less=True)
        crossing, scheduler = backlight.crossing.o, backlight.scheduler
        m.d.comb += [
            video.clk.eq(self.video_clock),
            Cat(system.clk, sync.clk).eq(self.system_clock.replicate(2)),
            backlight.drive.payload.eq(self.drive),
            backlight.drive.valid.eq(self.valid),
            backlight.drive_first.eq(self.first),
            backlight.beat.valid.eq(self.begins),
            backlight.beat.first.eq(self.begins),
            backlight.lit.eq(self.lit),
            backlight.limit.eq(self.limit),
            backlight.safe.eq(clocked(m, self.safe)),
            backlight.faults.ready.eq(1),
            self.reached.eq(scheduler.feed.reached),
            self.paced.eq(scheduler.feed.paced),
            self.idle.eq(scheduler.feed.idle),
        ]
        if self._pins:
            m.d.comb += self.fault.eq(backlight.faults.valid)
            m.d.comb += [self.pins[name].eq(self._pins[name]) for name, _ in self.pins.shape()]
        if "sdi" in self._pins:
            m.d.comb += self._pins["sdi"].eq(self.sdi)
        m.d.sync += [
            self.crossed.eq(crossing.valid & crossing.ready),
            self.stored.eq(scheduler.i.valid & scheduler.i.ready),
            self.stored_first.eq(scheduler.i.payload.first),
            self.stored_drive.eq(scheduler.i.payload.drive),
        ]
        ports = members_of(backlight.control)
        for number, member in enumerate(self.writable):
            port, enable = ports[member.name], self.write_en & (self.member == number)
            if isinstance(member, Table):
                m.d.sync += [port.addr.eq(self.addr), port.data.eq(self.write_data)]
                m.d.sync += port.en.eq(enable)
            else:
                with m.If(enable):
                    m.d.sync += port.eq(self.write_data)
        if self._probed:
            self._reach_the_rest(m)
        return m

    def _reach_the_rest(self, m: Module) -> None:
        backlight, ports = self.backlight, members_of(self.backlight.control)
        # Nothing reads this until mutations are wired to it.
        active_mutant, named = Signal(16, name="active_mutant", attrs={"keep": 1}), Signal(32)
        m.d.sync += [
            active_mutant.eq(self.probe.mutant),
            backlight.lost.eq(self.probe.lost),
            backlight.override.eq(self.probe.override),
        ]
        m.d.video += backlight.captured.addr.eq(self.probe.zone)
        with m.If(backlight.faults.valid):
            m.d.sync += named.eq(backlight.faults.payload)
        looks = {"captured": backlight.captured.data, "settled": backlight.settled, "named": named}
        looks |= {name: ports.get(name, 0) for name in ("faults", "faulty")}
        m.d.comb += self.looked.eq(Array(Value.cast(looks[name]) for name in LOOKS)[self.look])
