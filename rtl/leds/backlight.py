"""The whole LED drive."""

from typing import Any

from amaranth.hdl import DomainRenamer, Module
from amaranth.lib import stream, wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out, connect, flipped

from ...golden_model.description.leds.driver import driver_block
from ...golden_model.description.panel import Panel
from ...golden_model.description.timing import Timing
from ..lib.crossing import Crossing
from ..ports import beat, control, led_override, zone_flow
from .capture import Capture
from .chips import ChipDriver
from .ports import led_fault, led_pins, zone_drive
from .pwm import PwmDriver
from .scheduler import Scheduler


class Backlight(wiring.Component):
    """From the core's duties to the pins of the LEDs: capture, crossing, scheduler, driver.

    The LEDs are dark until the driver is set up, and never show part of a set of duties.

    Members in domain `video`
    -------------------------
    drive, drive_first, lit : from the core.
    beat : the video that leaves the core.

    Members in domain `system`
    --------------------------
    safe : the drive code of every LED while `lit` is low or `lost` is high.
    lost : the video or its clock has stopped.
    override : takes the LEDs over, whatever the video does.
    settled : the LEDs show `override` as it is in this clock.
    faults : the flags that the chips raise, again after every latch. Unused, tie `ready` high.
    """

    def __init__(self, panel: Panel, timing: Timing) -> None:
        self._panel, self.block = panel, driver_block(panel, timing)
        super().__init__(
            {
                "drive": In(zone_flow(panel, panel.driver.drive_bits)),
                "drive_first": In(1),
                "lit": In(1),
                "beat": In(beat(panel)),
                "control": In(control(self.block)),
                "safe": In(panel.driver.drive_bits),
                "lost": In(1),
                "override": In(led_override(panel)),
                "settled": Out(1),
                "faults": Out(stream.Signature(led_fault(panel))),
                "pins": Out(led_pins(panel)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        panel, has_chips = self._panel, self._panel.driver.chip != "pwm"
        capture = Capture(panel)
        crossing = Crossing(zone_drive(panel), "video", "system")
        scheduler = Scheduler(panel, len(self.control.delay))
        driver = (ChipDriver if has_chips else PwmDriver)(panel, self.block)
        m.submodules.capture = DomainRenamer("video")(capture)
        m.submodules.crossing = crossing
        m.submodules.begun = FFSynchronizer(capture.begun, scheduler.begun, o_domain="system")
        m.submodules.live = FFSynchronizer(capture.live, scheduler.live, o_domain="system")
        m.submodules.scheduler = DomainRenamer("system")(scheduler)
        m.submodules.driver = DomainRenamer("system")(driver)

        connect(m, flipped(self.drive), capture.drive)
        connect(m, capture.o, crossing.i)
        connect(m, crossing.o, scheduler.i)
        connect(m, scheduler.feed, driver.feed)
        connect(m, flipped(self.control), driver.control)
        connect(m, driver.pins, flipped(self.pins))
        m.d.comb += [
            capture.drive_first.eq(self.drive_first),
            capture.lit.eq(self.lit),
            capture.beat.eq(self.beat),
            scheduler.delay.eq(self.control.delay),
            scheduler.safe.eq(self.safe),
            scheduler.lost.eq(self.lost),
            scheduler.override.eq(self.override),
            self.settled.eq(scheduler.settled),
        ]
        if has_chips:
            connect(m, driver.faults, flipped(self.faults))
            m.d.comb += scheduler.refresh.eq(self.control.map.en)
        return m
