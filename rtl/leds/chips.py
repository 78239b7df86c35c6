"""Chains of LED driver chips."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from ...golden_model.description.blocks import Block
from ...golden_model.description.leds.driver import driver_script
from ...golden_model.description.panel import Panel
from ..lib.ram import look_up
from ..lib.shifter import half_period
from ..ports import control
from .player import Player
from .ports import feed, led_fault, led_pins

_GSCLK_MHZ = 33


class ChipDriver(wiring.Component):
    """Shows each set on the panel's chips, and reports the flags that they raise.

    A flag waits for room on `faults` only until the next set is offered. Then it is dropped, to
    be read again after that set, so a reader that has stalled cannot hold up the LEDs.
    """

    def __init__(self, panel: Panel, block: Block) -> None:
        self._panel, self._block = panel, block
        super().__init__(
            {
                "feed": In(feed(panel)),
                "control": In(control(block)),
                "faults": Out(stream.Signature(led_fault(panel))),
                "pins": Out(led_pins(panel)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        driver, pins = self._panel.driver, self.pins
        m.submodules.player = player = Player(driver_script(self._panel))
        wiring.connect(m, wiring.flipped(self.feed), player.feed)
        latch, gate = player.lines
        led = look_up(m, self._block.table("map"), self.control.map, player.entry)
        m.d.comb += [
            player.led.eq(led),
            pins.sclk.eq(player.sclk),
            pins.sdo.eq(player.sdo),
            pins.latch.eq(latch),
        ]
        if driver.chip == "tlc5947":
            m.d.comb += pins.blank.eq(gate)
        elif driver.chip == "lp5860":
            m.d.sync += pins.select_n.eq(~Mux(gate, 1 << player.chip, 0))
        else:
            # No reset: without this clock, the LEDs that happen to be on would stay fully on.
            half = half_period(self._panel.host.clock_mhz, _GSCLK_MHZ)
            divider = Signal(ceil_log2(half) + 1, reset_less=True)
            with m.If(~gate | divider[-1]):
                m.d.sync += divider.eq(divider + 1)
            m.d.comb += pins.gsclk.eq(divider[-1])
        if driver.reads_flags:
            m.d.comb += player.sdi.eq(pins.sdi)
            self._report(m, player)
        return m

    def _report(self, m: Module, player: Player) -> None:
        led, faults, found = self.feed.led, self.faults, Signal.like(self.control.faults)
        m.d.comb += player.flag_ready.eq(~faults.valid | self.feed.offered)
        with m.If(faults.ready):
            m.d.sync += faults.valid.eq(0)
        with m.If(player.flag & player.flag_ready & (led.zone < self._panel.zones)):
            m.d.sync += [found.eq(found + 1), self.control.faulty.eq(led)]
            with m.If(~faults.valid):
                m.d.sync += [
                    faults.valid.eq(1),
                    faults.payload.zone.eq(led.zone),
                    faults.payload.colour.eq(led.colour),
                    faults.payload.open.eq(~player.flag_short),
                    faults.payload.short.eq(player.flag_short),
                ]
        with m.If(player.ends):
            m.d.sync += [self.control.faults.eq(found), found.eq(0)]
