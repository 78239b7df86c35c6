"""Choosing what the LEDs show, and when."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import enum, stream, wiring
from amaranth.lib.wiring import In, Out

from ...spec.leds.steps import GAIN, step_plan
from ...spec.panel import Panel
from ..lib.pipeline import delay
from ..lib.presence import has_led, or_zero
from ..lib.ram import READ_CLOCKS
from ..ports import drive_store, led_override, led_scale
from .capture import DriveStore
from .ports import feed, zone_drive
from .steps import steps_of


class Source(enum.Enum, shape=2):  # type: ignore[call-arg]
    SAFE = 0
    VIDEO = 1
    OVERRIDE = 2


class Scheduler(wiring.Component):
    """Offers the driver the override if there is one, else the video's set, else the safe level.

    A set from the video is shown when it is `due`, or as soon as the next set is waiting behind it,
    so that the LEDs cannot fall a frame behind. The override and the safe level are due at once,
    and are offered again only when they change, or after `refresh`. A place without an LED has 0
    in every set.

    Members
    -------
    i : In(stream.Signature(zone_drive(panel)))
        The video's sets.
    due : In(1)
        It is time to show the latest of them.
    spent : Out(1)
        The driver has finished with that set, or will not be offered it.
    discard : In(1)
        Forgets that set. After `spent` and `discard`, `i.ready` stays high for a whole set.
    stored : In(drive_store(panel))
        Reads that set, except in the clock after a zone on `i`.
    live, lost : In(1)
        The video's sets are shown while `live` is high and `lost` is low.
    safe : In(drive_bits)
        Every LED's drive code at other times.
    safe_scale : In(led_scale(panel))
        The dimmer's scale on it. The video's sets bring their own.
    override : In(led_override(panel))
        Lights one LED alone, or none. The dimmer leaves it at full light.
    refresh : In(1)
        Has the present set offered again.
    settled : Out(1)
        The LEDs show `override` as it is in this clock.
    feed : Out(feed(panel))
        To the driver.

    Attributes
    ----------
    scale : Signal
        The dimmer's scale on the set that the driver took last.
    """

    def __init__(self, panel: Panel) -> None:
        self._panel, self.scale = panel, Signal(led_scale(panel), name="scale")
        super().__init__(
            {
                "i": In(stream.Signature(zone_drive(panel))),
                "due": In(1),
                "spent": Out(1),
                "discard": In(1),
                "stored": In(drive_store(panel)),
                "live": In(1),
                "lost": In(1),
                "safe": In(panel.driver.drive_bits),
                "safe_scale": In(led_scale(panel)),
                "override": In(led_override(panel)),
                "refresh": In(1),
                "settled": Out(1),
                "feed": Out(feed(panel)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.store = store = DriveStore(self._panel)
        wiring.connect(m, wiring.flipped(self.stored), store.lazy)
        port, wanted = self.feed, Signal(Source)
        with m.If(self.override.enable):
            m.d.comb += wanted.eq(Source.OVERRIDE)
        with m.Elif(self.live & ~self.lost):
            m.d.comb += wanted.eq(Source.VIDEO)

        # The set that the driver took last.
        source, safe, override = Signal(Source), Signal.like(self.safe), Signal.like(self.override)
        scale = self.scale
        changed, from_video = Signal(), source == Source.VIDEO
        m.d.comb += changed.eq(
            (wanted != source)
            | (source == Source.SAFE) & (Cat(safe, scale) != Cat(self.safe, self.safe_scale))
            | (source == Source.OVERRIDE) & (override != self.override)
        )

        # `again`: the set must be offered once more. `unseen`: the driver has not taken the stored
        # set.
        busy, again, unseen = Signal(), Signal(init=1), Signal()
        wanted_scale = self._scale_of(m, wanted)
        with m.If(port.done):
            m.d.sync += busy.eq(0)
        with m.If(self.refresh | port.withdrawn):
            m.d.sync += again.eq(1)
        with m.If(~store.complete):
            m.d.sync += unseen.eq(1)
        with m.If(port.offered & port.idle):
            m.d.sync += [source.eq(wanted), safe.eq(self.safe), override.eq(self.override)]
            m.d.sync += [busy.eq(1), again.eq(0), unseen.eq(0)]
            m.d.sync += scale.eq(wanted_scale)

        with m.If(wanted == Source.VIDEO):
            m.d.comb += port.offered.eq((changed | again | unseen) & store.complete & ~self.i.valid)
        with m.Else():
            m.d.comb += port.offered.eq(changed | again)
        # The chips' current follows each set, so it is right only once the driver is idle again.
        finished = port.idle if step_plan(self._panel).most_halvings else 1
        m.d.comb += [
            self.i.ready.eq(~(busy & from_video)),
            store.i.valid.eq(self.i.valid & self.i.ready),
            store.i.payload.eq(self.i.payload),
            store.discard.eq(self.lost | self.discard),
            self.spent.eq(self.i.ready & ~(port.offered & (wanted == Source.VIDEO))),
            port.due.eq(~from_video | self.due | self.i.valid),
            port.withdrawn.eq(from_video & changed),
            port.paced.eq(from_video & ~changed),
            port.overriding.eq(source == Source.OVERRIDE),
            self.settled.eq(self.override.enable & ~changed & ~again & ~busy & finished),
        ]

        drive = self._look_up(m, store, source, safe, override)
        if self._panel.dims:
            drive = steps_of(m, step_plan(self._panel), drive, scale.gain)
        m.d.comb += [port.drive.eq(drive), port.halvings.eq(scale.halvings)]
        return m

    def _scale_of(self, m: Module, source: Any) -> Value:
        """The dimmer's scale on a set from that source."""
        video, full = Signal.like(self.safe_scale, name="video"), Signal.like(self.safe_scale)
        m.d.comb += full.gain.eq(GAIN.one)
        with m.If(self.i.valid & self.i.ready & self.i.payload.first):
            m.d.sync += video.eq(self.i.payload.scale)
        return Mux(source == Source.VIDEO, video, Mux(source == Source.SAFE, self.safe_scale, full))

    def _look_up(
        self, m: Module, store: DriveStore, source: Any, safe: Signal, override: Any
    ) -> Value:
        """The drive code of `feed.led` in the set that was taken, DRIVE_CLOCKS later."""
        port, drive = self.feed, Signal.like(self.safe, name="drive")
        m.d.comb += store.steady.addr.eq(port.led.zone)
        named = (port.led.zone == override.zone) & (port.led.colour == override.colour)
        exists = port.led.zone < self._panel.zones
        # Made inside a branch, these delay lines would stand still at each channel without an LED.
        exists, colour, alone = (
            delay(m, value, READ_CLOCKS) for value in (exists, port.led.colour, named & override.on)
        )
        exists = or_zero(has_led(m, self._panel, port.led.zone), exists)
        with m.If(~exists):
            m.d.sync += drive.eq(0)
        with m.Elif(source == Source.VIDEO):
            m.d.sync += drive.eq(store.steady.data[colour])
        with m.Else():
            m.d.sync += drive.eq(Mux(source == Source.SAFE, safe, alone.replicate(len(safe))))
        return drive
