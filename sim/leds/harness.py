"""A simulation top level that gives the LED drive the flat ports that `loop.cpp` needs."""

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

READBACKS = ("captured", "settled", "named", "faults", "faulty")
"""The values that the harness's `readback` port can show.

`captured` is the drive codes of zone `probe.zone`. `settled` says that the LEDs show the override.
`named` is the latest report of a faulty LED. `faults` and `faulty` are the driver's registers of
those names.
"""


class LedHarness(wiring.Component):
    """Stands in for the core, and exposes each set of drive codes on its way to the LEDs.

    A *set* is one drive code for every LED. `wired` connects `pins`, `sdi` and `fault`. `probed`
    connects `probe`, `readback_select` and `readback`. `crossed` and the `stored` ports are
    registered, and so lag the LED drive by one system clock.

    Members
    -------
    video_clock, system_clock : In(1)
        The two clocks. Neither domain has a reset.
    drive : In(drive_bits * colours)
        One zone's drive codes, with the first colour lowest.
    valid, first : In(1)
        `valid` is high with each zone on `drive`, and `first` with the first zone.
    frame_start, line_end : In(1)
        High for one video clock as a frame's first pixel, or a line's last one, leaves the core.
    lit : In(1)
        The core's `lit`. While it is low, the LEDs go to the safe level.
    limit, safe : In(drive_bits)
        The cap on the mean drive code, and the safe level's drive code.
    scale, safe_scale : In(32)
        The dimmer's scales on `drive` and on `safe`, as `led_scale`.
    member, addr, write_data : In(32)
        A register write: the register's index in `writable`, the table entry, and the value.
    write_en : In(1)
        Carries out that write.
    crossed : Out(1)
        A zone has crossed from the video clock's domain to the system clock's.
    stored, stored_first : Out(1)
        The scheduler has stored a zone of the next set, and that zone is the set's first.
    stored_drive : Out(drive_bits * colours)
        The drive codes of that zone.
    reached : Out(range(zones + 1))
        The number of zones that have begun to show the driver's present set.
    shown_scale : Out(32)
        The dimmer's scale on that set.
    paced : Out(1)
        That set belongs to a frame of video.
    idle : Out(1)
        The driver can take another set.
    ticked : Out(1)
        A tick of the strobe begins, in which the LEDs show the codes that it made last.
    strobed : Out(1)
        The strobe has made the next LED's code.
    strobed_drive : Out(drive_bits)
        That code.
    pins : Out(StructLayout)
        The output pins to the LEDs or their chips, except GSCLK.
    sdi : In(32)
        The chips' return lines, one bit per chain.
    fault : Out(1)
        High for one clock with each report of a faulty LED.
    probe : In(StructLayout)
        The inputs that only stress tests use: the active `mutant`, `lost`, the LED `override`, and
        the `zone` whose captured drive codes are read back.
    readback_select : In(range(len(READBACKS)))
        Chooses one of `READBACKS`.
    readback : Out(48)
        The chosen value.
    """

    def __init__(
        self, panel: Panel, timing: Timing, wired: bool = False, probed: bool = False
    ) -> None:
        self.panel, self._probed = panel, probed
        probe = {"mutant": 16, "lost": 1, "override": led_override(panel), "zone": 16}
        self.backlight = backlight = Backlight(panel, timing)
        self.parts: list[Any] = [backlight, *filter(None, [backlight.strobe])]
        """The components that have registers. No two registers have the same name."""
        members = (member for part in self.parts for member in part.block.members)
        self.writable = [member for member in members if isinstance(member, Setting | Table)]
        bits = panel.driver.drive_bits
        self._pins = members_of(backlight.pins) if wired else {}
        outputs = {
            name: len(pin) for name, pin in self._pins.items() if name not in ("sdi", "gsclk")
        }
        super().__init__(
            {
                **dict.fromkeys(("video_clock", "system_clock"), In(1)),
                **dict.fromkeys(("valid", "first", "lit", "write_en"), In(1)),
                **dict.fromkeys(("frame_start", "line_end"), In(1)),
                **dict.fromkeys(("limit", "safe"), In(bits)),
                **dict.fromkeys(("member", "addr", "write_data", "scale", "safe_scale"), In(32)),
                "shown_scale": Out(32),
                "drive": In(bits * panel.colours),
                **dict.fromkeys(("crossed", "stored", "stored_first", "paced"), Out(1)),
                **dict.fromkeys(("idle", "fault", "ticked", "strobed"), Out(1)),
                "strobed_drive": Out(bits),
                "pins": Out(data.StructLayout(outputs or {"none": 1})),
                "sdi": In(32),
                "probe": In(data.StructLayout(probe if probed else {"none": 1})),
                "readback_select": In(range(len(READBACKS))),
                "readback": Out(48),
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
            backlight.beat.valid.eq(self.frame_start | self.line_end),
            backlight.beat.last.eq(self.line_end),
            backlight.beat.first.eq(self.frame_start),
            backlight.lit.eq(self.lit),
            backlight.limit.eq(self.limit),
            backlight.safe.eq(clocked(m, self.safe)),
            backlight.scale.as_value().eq(self.scale),
            backlight.safe_scale.as_value().eq(clocked(m, self.safe_scale)),
            self.shown_scale.eq(scheduler.scale),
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
        if strobe := backlight.strobe:
            m.d.sync += [self.ticked.eq(strobe.tick), self.strobed.eq(strobe.made.valid)]
            m.d.sync += self.strobed_drive.eq(strobe.made.payload)
        ports = {name: it for part in self.parts for name, it in members_of(part.control).items()}
        for number, member in enumerate(self.writable):
            port, enable = ports[member.name], self.write_en & (self.member == number)
            if isinstance(member, Table):
                m.d.sync += [port.addr.eq(self.addr), port.data.eq(self.write_data)]
                m.d.sync += port.en.eq(enable)
            else:
                with m.If(enable):
                    m.d.sync += port.eq(self.write_data)
        if self._probed:
            self._connect_probes(m)
        return m

    def _connect_probes(self, m: Module) -> None:
        backlight, ports = self.backlight, members_of(self.backlight.control)
        # Mutation testing wires its faults to `active_mutant` by name. Nothing else reads the
        # signal, so `keep` stops Yosys from removing it.
        active_mutant, named = Signal(16, name="active_mutant", attrs={"keep": 1}), Signal(32)
        m.d.sync += [
            active_mutant.eq(self.probe.mutant),
            backlight.lost.eq(self.probe.lost),
            backlight.override.eq(self.probe.override),
        ]
        m.d.video += backlight.captured.addr.eq(self.probe.zone)
        with m.If(backlight.faults.valid):
            m.d.sync += named.eq(backlight.faults.payload)
        readbacks = {
            "captured": backlight.captured.data,
            "settled": backlight.settled,
            "named": named,
        }
        readbacks |= {name: ports.get(name, 0) for name in ("faults", "faulty")}
        choices = Array(Value.cast(readbacks[name]) for name in READBACKS)
        m.d.comb += self.readback.eq(choices[self.readback_select])
