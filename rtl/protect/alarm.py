"""The alarm, which gathers the faults of the protected regions for the host and the fault pin."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...spec.panel import Panel
from ...spec.protect.alarm import ALARM_BLOCK, FLAGS
from ..lib.crossing import Crossing
from ..ports import control
from .ports import region_faults

ALARM_PINS = wiring.Signature({"fault_n": Out(1)})
"""The pin is low for a fault, so that a reset, or a pull-down with no FPGA, reads as one."""

_FLAGS = data.StructLayout(FLAGS)


class Alarm(wiring.Component):
    """Latches the core's findings in domain `sync`, whose clock must keep running.

    Members
    -------
    control : In(control(block))
        The registers of block `alarm`.
    faults : In(region_faults(panel))
        Video clock. The core's findings. Even one that lasts a single clock is latched.
    lost : In(1)
        The watchdog has no video. The core restarts afterwards.
    substitute : In(1)
        The video is not the source's, but a test pattern. The core restarts afterwards too.
    pins : Out(ALARM_PINS)
        The fault pin, from a register.
    """

    def __init__(self, panel: Panel) -> None:
        self.block = ALARM_BLOCK.block(panel)
        members = {"control": In(control(self.block)), "faults": In(region_faults(panel))}
        members |= dict.fromkeys(("lost", "substitute"), In(1))
        super().__init__(members | {"pins": Out(ALARM_PINS)})

    def elaborate(self, platform: Any) -> Module:
        m, registers, layout = Module(), self.control, self.faults.shape()
        m.submodules.findings = crossing = Crossing(layout, "video", "sync")
        unsent, found = (
            Signal(layout, name=it, init={"unchecked": 1}) for it in ("unsent", "found")
        )
        m.d.video += unsent.eq(Mux(crossing.i.ready, 0, unsent) | self.faults.as_value())
        m.d.comb += [crossing.i.payload.eq(unsent), crossing.i.valid.eq(1), crossing.o.ready.eq(1)]
        with m.If(crossing.o.valid):
            m.d.sync += found.eq(crossing.o.payload)

        # After a loss, the findings are old until the core has said that it began afresh.
        stale, present = Signal(), Signal(_FLAGS)
        m.d.sync += stale.eq(self.lost | self.substitute | stale & ~found.unchecked)
        m.d.comb += [present[name].eq(found[name]) for name, _ in layout]
        m.d.comb += present.unchecked.eq(found.unchecked | stale)

        # The wait for the first checked frame belongs to the reset, and is no further fault.
        armed, new = Signal(), Signal(_FLAGS)
        m.d.comb += [new.eq(present), new.unchecked.eq(present.unchecked & armed)]
        latched = Signal(_FLAGS, init={"reset": 1})
        kept = latched.as_value() & ~Mux(registers.clear, registers.seen, 0)
        held = registers.hold & latched.as_value()[: _FLAGS["reset"].offset].any()
        m.d.sync += [
            armed.eq(armed | ~present.unchecked),
            latched.eq(kept | new.as_value()),
            self.pins.fault_n.eq(~(present.as_value().any() | held)),
        ]
        m.d.comb += [
            registers.present.eq(present),
            registers.latched.eq(latched),
            registers.fault.eq(~self.pins.fault_n),
        ]
        return m
