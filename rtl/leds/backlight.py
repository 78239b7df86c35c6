"""The top of the LED drive."""

from typing import Any

from amaranth.hdl import DomainRenamer, Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out, connect, flipped

from ...spec.leds.driver import DRIVER_BLOCK, ramp_plan, steps_by_rows
from ...spec.panel import Panel
from ...spec.sensors.conditions import assumed
from ...spec.sensors.thermal import bank_bits
from ...spec.timing import Timing
from ..lib.crossing import Crossing
from ..lib.pipeline import timer
from ..ports import control, drive_store, lcd_beat, led_override, led_scale, zone_flow
from .capture import Capture
from .chips import ChipDriver
from .ports import led_fault, led_pins, zone_target
from .pwm import PwmDriver, StrobedPwm
from .ramp import Ramp
from .raster import RasterFollower
from .scheduler import Scheduler
from .strobe import Strobe


class Backlight(wiring.Component):
    """Takes the core's drive codes to the pins: capture > crossing > ramp > scheduler > driver.

    A strobe goes between the scheduler and the driver, and has a register block of its own.

    The LEDs are dark until the driver is set up, and never show part of a set.

    Members in domain `video`
    -------------------------
    drive : In(zone_flow(panel, drive_bits))
        The core's drive codes, once per frame.
    drive_first, lit : In(1)
        From the core.
    captured : In(drive_store(panel))
        Reads any zone's latest `drive`, for the host.
    limit : In(drive_bits)
        The cap on the mean drive code.
    scale : In(led_scale(panel))
        The dimmer's scale on the latest `drive`.
    beat : In(lcd_beat(panel))
        The video that leaves the core, by whose raster the LEDs are timed.

    Members in domain `system`
    --------------------------
    control : In(control(block))
        The registers of block `driver`.
    safe : In(drive_bits)
        The drive code of every LED while `lit` is low or `lost` is high.
    safe_scale : In(led_scale(panel))
        The dimmer's scale on `safe`.
    bank : In(bank_bits(panel))
        The bank of the ramp's table that suits the temperature.
    lost : In(1)
        The video or its clock has stopped.
    override : In(led_override(panel))
        Takes the LEDs over, whatever the video does.
    settled : Out(1)
        The LEDs show `override` as it is in this clock.
    faults : Out(stream.Signature(led_fault(panel)))
        With LED correction, the LEDs that the chips' flags have shown to be faulty.
    pins : Out(led_pins(panel))
        The pins of the LEDs or their chips.
    """

    def __init__(self, panel: Panel, timing: Timing) -> None:
        self._panel, self._video, self.block = panel, timing, DRIVER_BLOCK.block(panel, timing)
        self.crossing = Crossing(zone_target(panel), "video", "system")
        self.scheduler = Scheduler(panel)
        self.strobe = Strobe(panel, timing) if panel.strobes else None
        bits = panel.driver.drive_bits
        super().__init__(
            {
                "drive": In(zone_flow(panel, bits)),
                "drive_first": In(1),
                "captured": In(drive_store(panel)),
                "limit": In(bits, init=(1 << bits) - 1),
                **dict.fromkeys(("scale", "safe_scale"), In(led_scale(panel))),
                "lit": In(1),
                "beat": In(lcd_beat(panel)),
                "control": In(control(self.block)),
                "safe": In(bits),
                "bank": In(bank_bits(panel), init=assumed(panel).bank),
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
        capture, crossing, scheduler = Capture(panel), self.crossing, self.scheduler
        driver: Any = (
            StrobedPwm(panel)
            if self.strobe and not has_chips
            else (ChipDriver if has_chips else PwmDriver)(panel, self.block)
        )
        begun = Signal()
        m.submodules.capture = DomainRenamer("video")(capture)
        m.submodules.crossing = crossing
        m.submodules.raster = raster = RasterFollower(panel)
        m.submodules.begun = FFSynchronizer(capture.begun, begun, o_domain="system")
        m.submodules.live = FFSynchronizer(capture.live, scheduler.live, o_domain="system")
        m.submodules.timing = DomainRenamer("system")(self._timing(begun, raster.lines))
        m.submodules.scheduler = DomainRenamer("system")(scheduler)
        m.submodules.driver = DomainRenamer("system")(driver)

        connect(m, flipped(self.drive), capture.drive)
        connect(m, flipped(self.captured), capture.stored)
        connect(m, capture.o, crossing.i)
        if strobe := self.strobe:
            m.submodules.strobe = DomainRenamer("system")(strobe)
            m.d.comb += [strobe.begun.eq(begun), strobe.lines.eq(raster.lines)]
            connect(m, scheduler.feed, strobe.i)
        connect(m, strobe.o if strobe else scheduler.feed, driver.feed)
        if not isinstance(driver, StrobedPwm):
            connect(m, flipped(self.control), driver.control)
        connect(m, driver.pins, flipped(self.pins))
        m.d.comb += [
            capture.drive_first.eq(self.drive_first),
            capture.limit.eq(self.limit),
            capture.scale.eq(self.scale),
            capture.lit.eq(self.lit),
            capture.beat.eq(self.beat),
            raster.beat.eq(self.beat),
            scheduler.safe.eq(self.safe),
            scheduler.safe_scale.eq(self.safe_scale),
            scheduler.lost.eq(self.lost),
            scheduler.override.eq(self.override),
            self.settled.eq(scheduler.settled),
        ]
        if has_chips:
            connect(m, driver.faults, flipped(self.faults))
            m.d.comb += scheduler.refresh.eq(self.control.map.en | driver.stale)
        return m

    def _timing(self, begun: Signal, lines: Signal) -> Module:
        """Pass each frame's set to the scheduler, through any ramp, and say when it is due."""
        m, settings = Module(), self.control
        targets, scheduler, plan = self.crossing.o, self.scheduler, ramp_plan(self._panel)
        delayed = begun & timer(m, ~begun, settings.delay, 1 << len(settings.delay))
        if plan is None:
            m.d.comb += [
                scheduler.i.valid.eq(targets.valid),
                scheduler.i.payload.eq(targets.payload.zone),
                targets.ready.eq(scheduler.i.ready),
                scheduler.due.eq(delayed),
            ]
            return m

        m.submodules.ramp = ramp = Ramp(self._panel, self._video, plan, self.block.table("steps"))
        connect(m, targets, ramp.i)
        connect(m, ramp.o, scheduler.i)
        connect(m, ramp.stored, scheduler.stored)
        connect(m, flipped(settings.steps), ramp.steps)
        by_rows = settings.row_time != 0 if steps_by_rows(self._panel) else 0
        m.d.comb += [
            ramp.enable.eq(settings.ramp & (settings.delay == 0) & (ramp.by_rows == 0)),
            ramp.by_rows.eq(by_rows),
            ramp.fill.eq(settings.fill),
            ramp.safe.eq(self.safe),
            ramp.bank.eq(self.bank),
            ramp.live.eq(scheduler.live & ~self.lost),
            ramp.begun.eq(begun),
            ramp.delayed.eq(delayed),
            ramp.lines.eq(lines),
            ramp.spent.eq(scheduler.spent),
            scheduler.discard.eq(ramp.discard),
            scheduler.due.eq(ramp.due),
        ]
        return m
