"""The top of the sensors: the bus, the two blocks, and the crossing to the video clock."""

from typing import Any

from amaranth.hdl import DomainRenamer, Module, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import Out

from ...spec.formats import BRIGHTNESS
from ...spec.panel import Panel
from ...spec.sensors.chips import fitted_chips, tick_clocks
from ...spec.sensors.conditions import assumed, at_power_up
from ...spec.sensors.thermal import bank_bits
from ..lib.crossing import Crossing
from ..lib.pipeline import timer
from .ambient import Ambient
from .i2c import I2C_PINS
from .poller import Poller
from .thermal import Thermal

_FIRST_TICK_MS = 2
"""The chips' time to wake after power-up, before the first poll."""


class Sensors(wiring.Component):
    """The sensors that a panel has, in domain `system`. The results of one that it lacks are
    constant and have no effect.

    Members in domain `system`
    --------------------------
    pins : Out(I2C_PINS)
        Only if a chip is fitted.
    now : Out(StructLayout(ceiling, cap))
        The highest brightness, and the highest mean drive code.
    bank : Out(bank_bits(panel))
        The bank of the ramp's table.

    Members in domain `video`
    -------------------------
    crossed : Out(StructLayout(ceiling, cap))
        `now`, a few clocks later, for the core. It outlasts a reset of this domain.

    Attributes
    ----------
    parts : list
        The components that have registers.
    """

    def __init__(self, panel: Panel) -> None:
        self._panel, chips = panel, fitted_chips(panel)
        self._ambient = Ambient(panel) if panel.ambient.built else None
        self._thermal = Thermal(panel) if panel.thermal.built else None
        self._poller = Poller(panel, list(chips.values())) if chips else None
        self.parts: list[Any] = list(filter(None, [self._ambient, self._thermal, self._poller]))
        start = assumed(at_power_up(panel))
        layout = data.StructLayout({"ceiling": BRIGHTNESS.bits, "cap": panel.driver.drive_bits})
        results = Out(layout, init={"ceiling": start.ceiling, "cap": start.cap})
        members = {"now": results, "crossed": results, "bank": Out(bank_bits(panel))}
        super().__init__(members | ({"pins": Out(I2C_PINS)} if chips else {}))

    def elaborate(self, platform: Any) -> Module:
        m, panel = Module(), self._panel
        m.submodules.system = DomainRenamer("system")(self._on_system())
        m.submodules.crossing = crossing = Crossing(self.now.shape(), "system", "video")
        m.d.comb += [crossing.i.payload.eq(self.now), crossing.i.valid.eq(1)]
        m.d.comb += crossing.o.ready.eq(1)
        crossed = Signal.like(self.crossed, reset_less=True)
        with m.If(crossing.o.valid):
            m.d.video += crossed.eq(crossing.o.payload)
        if panel.ambient.built:
            m.d.comb += self.crossed.ceiling.eq(crossed.ceiling)
        if panel.thermal.built:
            m.d.comb += self.crossed.cap.eq(crossed.cap)
        return m

    def _on_system(self) -> Module:
        m, panel, tick = Module(), self._panel, Signal()
        period, first = tick_clocks(panel), round(_FIRST_TICK_MS * 1000 * panel.host.clock_mhz)
        m.d.comb += tick.eq(timer(m, tick, period - 1, period, init=first))
        for part in self.parts:
            m.submodules[part.block.name] = part
            m.d.comb += part.tick.eq(tick)
        if poller := self._poller:
            wiring.connect(m, poller.pins, wiring.flipped(self.pins))
            fitted = [part for part in self.parts if part.block.name in fitted_chips(panel)]
            for part, address, polls in zip(fitted, poller.addresses, poller.polls, strict=True):
                m.d.comb += address.eq(part.control.address)
                wiring.connect(m, polls, part.polls)
        if self._ambient:
            m.d.comb += self.now.ceiling.eq(self._ambient.ceiling)
        if self._thermal:
            m.d.comb += [self.now.cap.eq(self._thermal.cap), self.bank.eq(self._thermal.bank)]
        return m
