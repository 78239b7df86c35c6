"""The core with the ports that the C++ frame loop needs."""

from typing import Any

from amaranth.hdl import Cat, ClockDomain, ClockSignal, DomainRenamer, Module, ResetSignal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..golden_model.blocks import Setting, Table
from ..golden_model.panel import Panel
from ..rtl.core import Core
from ..rtl.lib.pipeline import hold
from ..rtl.power import safe_drive


class Harness(wiring.Component):
    """Adds a write port for every setting and table, and brings out the flows between stages.

    Every input, the reset too, goes into a register first. Otherwise Verilator would evaluate the
    core three times per clock.
    """

    def __init__(self, panel: Panel) -> None:
        core = self.core = Core(panel)
        self.flows = {"drive": core.drive, **core._taps}
        self.writable = {
            f"{block.name}.{member.name}": (block, member)
            for block in core.blocks
            for member in block.members
            if isinstance(member, Setting | Table)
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
                "flags": In(5),
                "pause": In(1),
                "write_member": In(16),
                "write_addr": In(32),
                "write_data": In(32),
                "write_en": In(1),
                "o_pixels": Out(width),
                "o_valid": Out(1),
                "lit": Out(1),
                "safe_drive": Out(panel.driver.drive_bits),
                "taps": Out(wiring.Signature(taps)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        core = self.core
        m.domains.core = domain = ClockDomain(local=True)
        m.d.comb += [domain.clk.eq(ClockSignal()), domain.rst.eq(hold(m, ResetSignal()))]
        m.submodules.core = DomainRenamer("core")(core)
        m.d.sync += [core.i.eq(Cat(self.pixels, self.flags)), core.pause.eq(self.pause)]
        if core.panel.video.look_ahead:
            m.d.sync += core.ahead.eq(self.ahead)
        m.d.comb += [
            self.o_pixels.eq(core.o.pixels),
            self.o_valid.eq(core.o.valid),
            self.lit.eq(core.lit),
            self.safe_drive.eq(safe_drive(core.panel, core.control.power)),
        ]
        for name, flow in self.flows.items():
            tap = getattr(self.taps, name)
            m.d.comb += [tap.valid.eq(flow.valid), tap.payload.eq(flow.payload)]

        addr, value = hold(m, self.write_addr), hold(m, self.write_data)
        chosen = hold(m, Cat(self.write_en, self.write_member))
        for number, (block, member) in enumerate(self.writable.values()):
            port = getattr(getattr(core.control, block.name), member.name)
            enable = chosen == 2 * number + 1
            if isinstance(member, Table):
                m.d.comb += [port.addr.eq(addr), port.data.eq(value), port.en.eq(enable)]
            else:
                with m.If(enable):
                    m.d.sync += port.eq(value)
        return m
