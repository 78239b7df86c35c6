"""The core, wrapped with the ports that the C++ frame loop needs."""

from typing import Any

from amaranth.hdl import (
    Cat,
    ClockDomain,
    ClockSignal,
    DomainRenamer,
    Module,
    Signal,
    Value,
)
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...rtl.adjust.safe_level import safe_layout, safe_light
from ...rtl.core import Core
from ...rtl.lib.pipeline import clocked
from ...rtl.stage import Tap
from ...spec.admit.frame_rate import has_range
from ...spec.blocks import Reading, Setting, Table
from ...spec.panel import Panel
from ...spec.sensors.conditions import sensed_block
from .clock_gates import GatedCore, gated_domain
from .split_core import SplitCore

VALID, FIRST, LAST, HSYNC, VSYNC, LOST, PAUSE, RESET = (1 << bit for bit in range(8))
"""The bits of `flags`: what the core is given in one clock, besides pixels."""

STATUS = (
    *("valid", "first", "last", "hsync", "vsync"),
    *("lit", "ready", "boundary", "idle", "drive", "drive_first", "busy"),
)
"""The bits of `status`. `busy` is high while any flow between the stages is valid."""


class Harness(wiring.Component):
    """Adds a write port for every setting and table, and brings out the streams between stages.

    Every input, the reset too, goes into a register first. Otherwise Verilator would evaluate the
    core three times per clock. For speed again, `status` and `read_data` stay 0 unless the harness
    is `probed`. `kind` is `Core`, or a faster stand-in for it: `GatedCore` or `SplitCore`.

    Members
    -------
    pixels, ahead : In(bits of a beat)
        The core's input pixels. `ahead` is empty without look-ahead.
    flags : In(8)
        The core's other inputs: VALID to RESET.
    mutant : In(16)
        The mutation to switch on, in a netlist that has some.
    member : In(16)
        The register to access, by its position in `members`. The next number is the core's `span`.
    addr : In(32)
        The entry of a table or an array.
    write_data : In(32)
        The value to write.
    write_en : In(1)
        High for a write.
    read_data : Out(32)
        The value of a reading.
    o_pixels : Out(bits of an LCD beat)
        The core's output pixels.
    o_valid, lit : Out(1)
        The core's flags for them.
    status : Out(12)
        The bits that STATUS names.
    safe_drive : Out(safe_layout(panel))
        The LEDs' light while the core is not dimming.
    link_out, link_in, replays
        Those of a `SplitCore`; otherwise empty.
    taps : Out(Signature)
        `valid` and `payload` of each stream between the stages.
    """

    def __init__(self, panel: Panel, probed: bool = False, kind: type[Core] = Core) -> None:
        core = self.core = kind(panel)
        split = isinstance(core, SplitCore)
        handed_over = len(core.link_out) if isinstance(core, SplitCore) else 0
        self.probed = probed
        self.always_tapped = ["drive", *["dimmed"] * panel.dims]
        """The streams that give the LEDs' light. They come first in `tapped`."""
        streams = {"drive": Tap(core.drive, panel.zones), **core._taps}
        self.tapped = {name: streams[name] for name in self.always_tapped} | streams
        self.flows = {name: tap.flow for name, tap in self.tapped.items()}
        self.members = {
            f"{block.name}.{member.name}": (block, member)
            for block in (*core.blocks, sensed_block(panel))
            for member in block.members
        }
        width = len(core.i.pixels.as_value())
        taps = {
            name: Out(
                wiring.Signature({"valid": Out(1), "payload": Out(len(Value.cast(f.payload)))})
            )
            for name, f in self.flows.items()
        }
        super().__init__(
            {
                "pixels": In(width),
                "ahead": In(width * panel.video.look_ahead),
                "flags": In(8),
                "mutant": In(16),
                "member": In(16),
                "addr": In(32),
                "write_data": In(32),
                "write_en": In(1),
                "read_data": Out(32),
                "o_pixels": Out(len(core.o.pixels.as_value())),
                "o_valid": Out(1),
                "lit": Out(1),
                "status": Out(len(STATUS)),
                "safe_drive": Out(safe_layout(panel).size),
                "link_out": Out(handed_over),
                "link_in": In(handed_over),
                "replays": In(int(split)),
                "taps": Out(wiring.Signature(taps)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        core = self.core
        sensed = core.sensed if core.panel.has_sensors else None
        m.domains.core = domain = ClockDomain(local=True)
        m.submodules.core = DomainRenamer("core")(core)
        m.d.comb += [
            domain.clk.eq(ClockSignal()),
            Cat(core.i, core.lost, core.pause, domain.rst).eq(
                clocked(m, Cat(self.pixels, self.flags))
            ),
            self.o_pixels.eq(core.o.pixels),
            self.o_valid.eq(core.o.valid),
            self.lit.eq(core.lit),
            self.safe_drive.eq(safe_light(m, core.panel, core.control, sensed)),
        ]
        if core.panel.video.look_ahead:
            m.d.comb += core.ahead.eq(clocked(m, self.ahead))
        for name, flow in self.flows.items():
            tap = getattr(self.taps, name)
            m.d.comb += [tap.valid.eq(flow.valid), tap.payload.eq(flow.payload)]
        if isinstance(core, SplitCore):
            m.d.comb += [self.link_out.eq(core.link_out), core.replays.eq(self.replays)]
            m.d.comb += core.link_in.eq(clocked(m, self.link_in))
        self._reach_members(m, isinstance(core, GatedCore))
        if self.probed:
            self._probe(m)
        return m

    def _reach_members(self, m: Module, gated: bool) -> None:
        chosen, addr, value, writing = (
            clocked(m, port) for port in (self.member, self.addr, self.write_data, self.write_en)
        )
        if gated:
            gated_domain(m, "host", writing, reset=None)
        if has_range(self.core.panel):
            with m.If(Cat(writing, chosen) == 2 * len(self.members) + 1):
                m.d["host" if gated else "sync"] += self.core.span.eq(value)
        for number, (block, member) in enumerate(self.members.values()):
            ports = self.core if block.name == "sensed" else self.core.control
            port = getattr(getattr(ports, block.name), member.name)
            enable = Cat(writing, chosen) == 2 * number + 1
            if isinstance(member, Table):
                m.d.comb += [port.addr.eq(addr), port.data.eq(value), port.en.eq(enable)]
            elif isinstance(member, Setting):
                with m.If(enable):
                    m.d["host" if gated else "sync"] += port.eq(value)
            elif isinstance(member, Reading) and self.probed:
                if member.depth is not None:
                    m.d.comb += port.addr.eq(addr)
                    port = port.data
                with m.If(chosen == number):
                    m.d.comb += self.read_data.eq(port)

    def _probe(self, m: Module) -> None:
        core = self.core
        bits = {name: core.o[name] for name, _ in core.o.shape()}
        bits |= {"drive": core.drive.valid, "busy": Cat(f.valid for f in self.flows.values()).any()}
        m.d.comb += self.status.eq(Cat(bits[n] if n in bits else getattr(core, n) for n in STATUS))
        # Nothing reads this until mutations are wired to it.
        active_mutant = Signal.like(self.mutant, name="active_mutant", attrs={"keep": 1})
        m.d.sync += active_mutant.eq(self.mutant)
