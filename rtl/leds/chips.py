"""Chains of LED driver chips."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from ...spec.blocks import Block
from ...spec.leds.driver import driver_script
from ...spec.leds.pace import frame_clocks
from ...spec.leds.script import Vsync
from ...spec.panel import Panel
from ..lib.pipeline import clocked, timer
from ..lib.ram import look_up
from ..lib.shifter import half_period
from ..ports import control
from .fault_filter import FaultFilter
from .player import Player
from .ports import feed, led_fault, led_pins
from .scanner import Scanner

_GSCLK_MHZ = 33


class ChipDriver(wiring.Component):
    """Shows each set on the panel's driver chips, and reports the fault flags that they raise.

    Members
    -------
    feed : In(feed(panel))
        The sets, from the scheduler.
    control : In(control(block))
        The registers of block `driver`.
    stale : Out(1)
        There has been no set for a frame's time, and no video to bring one. The chips may have lost
        their power since, so the last set should be sent again.
    faults : Out(stream.Signature(led_fault(panel)))
        With LED correction, the LEDs whose flags have been confirmed.
    pins : Out(led_pins(panel))
        The chips' pins.
    """

    def __init__(self, panel: Panel, block: Block) -> None:
        self._panel, self._block = panel, block
        super().__init__(
            {
                "feed": In(feed(panel)),
                "control": In(control(block)),
                "stale": Out(1),
                "faults": Out(stream.Signature(led_fault(panel))),
                "pins": Out(led_pins(panel)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, panel, script = Module(), self._panel, driver_script(self._panel)
        driver, pins = panel.driver, self.pins
        m.submodules.player = player = Player(script)
        wiring.connect(m, wiring.flipped(self.feed), player.feed)
        m.d.comb += player.led.eq(
            look_up(m, self._block.table("map"), self.control.map, player.entry)
        )
        latch, gate = player.lines
        if script.vsync:
            self._between_vsyncs(m, player, script.vsync)
        else:
            m.d.comb += [pins.sclk.eq(player.sclk), pins.sdo.eq(player.sdo), pins.latch.eq(latch)]
        if driver.chip == "tlc5947":
            m.d.comb += pins.blank.eq(gate)
        elif driver.chip == "tlc5955":
            # No reset: without this clock, the LEDs that happen to be on would stay fully on.
            half = half_period(panel.host.clock_mhz, _GSCLK_MHZ)
            divider = Signal(ceil_log2(half) + 1, reset_less=True)
            with m.If(~gate | divider[-1]):
                m.d.sync += divider.eq(divider + 1)
            m.d.comb += pins.gsclk.eq(divider[-1])
        elif driver.family == "lp5860":
            m.d.sync += pins.select_n.eq(~Mux(gate, 1 << player.chip, 0))
        elif driver.chip == "spi7001":
            m.submodules.scanner = scanner = Scanner(2 * script.half)
            m.d.comb += [
                scanner.latch.eq(latch),
                pins.gclk.eq(scanner.gclk),
                pins.scan_n.eq(scanner.scan_n),
            ]
        if driver.reads_flags:
            m.d.comb += player.sdi.eq(pins.sdi)
            self._report(m, player)
        if driver.renew and not panel.strobes:  # the strobe sends a set in every tick
            frame, resting = frame_clocks(panel), self.feed.idle & ~self.feed.paced
            m.d.comb += self.stale.eq(resting & timer(m, ~resting, frame, frame))
        return m

    def _between_vsyncs(self, m: Module, player: Player, vsync: Vsync) -> None:
        """Drive an AS3820's pins. No reset disturbs VSYNC, since the chips' PLL is locked to it."""
        pins, phase = self.pins, Signal(range(vsync.period), reset_less=True)
        m.d.sync += phase.eq(Mux(phase >= vsync.period - 1, 0, phase + 1))
        in_gap = (phase >= vsync.gap.start) & (phase < vsync.gap.stop)
        m.d.comb += [
            pins.latch.eq(clocked(m, phase < vsync.pulse, "vsync")),
            player.cues.eq(Cat(clocked(m, in_gap, "in_gap"), pins.latch)),
        ]
        idles_high, late = divmod(self._panel.driver.spi_mode, 2)
        m.d.sync += [pins.sclk.eq(player.sclk ^ idles_high), pins.select_n.eq(~player.lines[1])]
        with m.If(player.sclk if late else 1):
            m.d.sync += pins.sdo.eq(player.sdo)

    def _report(self, m: Module, player: Player) -> None:
        """Count the flags of each read-back for the host, and pass them to the fault filter."""
        led, found = self.feed.led, Signal.like(self.control.faults)
        flagged = player.flag & (led.zone < self._panel.zones)
        with m.If(flagged):
            m.d.sync += [found.eq(found + 1), self.control.faulty.eq(led)]
        with m.If(player.ends):
            m.d.sync += [self.control.faults.eq(found), found.eq(0)]
        if not self._panel.corrects_leds:
            return
        m.submodules.fault_filter = fault_filter = FaultFilter(self._panel)
        wiring.connect(m, fault_filter.o, wiring.flipped(self.faults))
        m.d.comb += [
            fault_filter.begins.eq(self.feed.offered & self.feed.idle),
            fault_filter.drive.valid.eq(player.fetched),
            fault_filter.drive.payload.eq(self.feed.drive),
            fault_filter.ends.eq(clocked(m, player.ends)),
        ]
        m.d.sync += [
            fault_filter.flag.valid.eq(flagged),
            fault_filter.flag.payload.zone.eq(led.zone),
            fault_filter.flag.payload.colour.eq(led.colour),
            fault_filter.flag.payload.open.eq(~player.flag_short),
            fault_filter.flag.payload.short.eq(player.flag_short),
        ]
