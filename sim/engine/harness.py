"""The core with the ports that the C++ frame loop needs."""

from typing import Any

from amaranth.hdl import (
    Cat,
    ClockDomain,
    ClockSignal,
    DomainRenamer,
    Module,
    Mux,
    ResetSignal,
    Signal,
    Value,
)
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...rtl.adjust.power import safe_drive
from ...rtl.admit.sleep import add_gates
from ...rtl.core import Core
from ...rtl.lib.gate import GatesClocks, gated_domain
from ...rtl.lib.pipeline import clocked
from ...rtl.stage import Tap
from ...spec.blocks import Reading, Setting, Table
from ...spec.panel import Panel

VALID, FIRST, LAST, HSYNC, VSYNC, LOST, PAUSE, RESET = (1 << bit for bit in range(8))
"""The bits of `flags`: what the core is given in one clock, besides pixels."""

STATUS = (
    *("valid", "first", "last", "hsync", "vsync"),
    *("lit", "ready", "boundary", "idle", "drive", "drive_first", "busy"),
)
"""The bits of `status`. `busy` is high while any flow between the stages is valid."""


class _Halved(Core):
    """A core whose deciding half can be simulated apart from its showing half.

    What the one hands over to the other comes out on `told`. While `replays` is high, `heard`
    takes its place, and the deciding stages have no clock. Verilator would keep much of them if
    only their outputs were unused.
    """

    def __init__(self, panel: Panel) -> None:
        super().__init__(panel)
        width = len(Cat(sink for sink, _ in self._handed_over()))
        self.told, self.heard, self.replays = Signal(width), Signal(width), Signal()

    def _gates(self, m: Module) -> dict[str, str]:
        m.domains.deciding = domain = ClockDomain(local=True)
        m.d.comb += [domain.clk.eq(ClockSignal() & ~self.replays), domain.rst.eq(ResetSignal())]
        stages = self._stages
        showing = [*stages.remappers, stages.field, stages.compensation, stages.dither]
        deciding = {stage.block.name: "deciding" for stage in stages if stage not in showing}
        return deciding | add_gates(m, self._guard, stages, "deciding")

    def _hand_over(self, m: Module) -> None:
        sinks, sources = zip(*self._handed_over(), strict=True)
        told = [Signal.like(sink, name="told") for sink in sinks]
        m.d.comb += [it.eq(source) for it, source in zip(told, sources, strict=True)]
        m.d.comb += [self.told.eq(Cat(told))]
        start = 0
        for sink, own in zip(sinks, told, strict=True):
            end = start + len(Value.cast(sink))
            m.d.comb += Value.cast(sink).eq(Mux(self.replays, self.heard[start:end], own))
            start = end


class Harness(wiring.Component):
    """Adds a write port for every setting and table, and brings out the flows between stages.

    Every input, the reset too, goes into a register first. Otherwise Verilator would evaluate the
    core three times per clock. For speed again, `status` and `read_data` stay 0 unless `probed`.
    If it is `halved`, `told`, `heard` and `replays` are those of the core's two halves.
    """

    def __init__(self, panel: Panel, probed: bool = False, halved: bool = False) -> None:
        core = self.core = _Halved(panel) if halved else Core(panel)
        handed_over = len(core.told) if isinstance(core, _Halved) else 0
        self.probed = probed
        self.tapped = {"drive": Tap(core.drive, panel.zones), **core._taps}
        self.flows = {name: tap.flow for name, tap in self.tapped.items()}
        self.members = {
            f"{block.name}.{member.name}": (block, member)
            for block in core.blocks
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
                "safe_drive": Out(panel.driver.drive_bits),
                "told": Out(handed_over),
                "heard": In(handed_over),
                "replays": In(int(halved)),
                "taps": Out(wiring.Signature(taps)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        core = self.core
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
            self.safe_drive.eq(safe_drive(core.panel, core.control)),
        ]
        if core.panel.video.look_ahead:
            m.d.comb += core.ahead.eq(clocked(m, self.ahead))
        for name, flow in self.flows.items():
            tap = getattr(self.taps, name)
            m.d.comb += [tap.valid.eq(flow.valid), tap.payload.eq(flow.payload)]
        if isinstance(core, _Halved):
            m.d.comb += [self.told.eq(core.told), core.replays.eq(self.replays)]
            m.d.comb += core.heard.eq(clocked(m, self.heard))
        self._reach_members(m, isinstance(platform, GatesClocks))
        if self.probed:
            self._probe(m)
        return m

    def _reach_members(self, m: Module, gated: bool) -> None:
        chosen, addr, value, writing = (
            clocked(m, port) for port in (self.member, self.addr, self.write_data, self.write_en)
        )
        if gated:
            gated_domain(m, "host", writing, reset=None)
        for number, (block, member) in enumerate(self.members.values()):
            port = getattr(getattr(self.core.control, block.name), member.name)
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
