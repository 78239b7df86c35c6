"""Storing a set of drive codes, and the part of the LED drive that is on the video clock."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...spec.panel import Panel
from ..lib.pipeline import clocked
from ..lib.ram import READ_CLOCKS, TwoPortRam
from ..ports import drive_store, flow, lcd_beat, led_scale, zone_flow
from .ports import zone_drive, zone_target


class DriveStore(wiring.Component):
    """A RAM for one set of drive codes, with two read ports.

    A set that lacks its start or its end never counts as complete.

    Members
    -------
    i : In(flow(zone_drive(panel)))
        The zones in raster order. Each is written in the clock after it is on `i`.
    discard : In(1)
        Lowers `complete`.
    complete : Out(1)
        Falls with a set's first zone, and rises once its last zone is stored.
    steady : In(drive_store(panel))
        A read port that works in every clock.
    lazy : In(drive_store(panel))
        A read port that works in every clock but those of a write.
    """

    def __init__(self, panel: Panel) -> None:
        self._zones, word = panel.zones, zone_drive(panel)
        super().__init__(
            {
                "i": In(flow(word)),
                "discard": In(1),
                "complete": Out(1),
                "steady": In(drive_store(panel)),
                "lazy": In(drive_store(panel)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.ram = ram = TwoPortRam(self.lazy.data.shape(), self._zones)
        zone, filling, arrived = Signal.like(self.lazy.addr, name="zone"), Signal(), Signal()
        m.d.comb += [
            *ram.write(zone, clocked(m, self.i.payload.drive), arrived & filling),
            ram.read_addr.eq(self.lazy.addr),
            self.lazy.data.eq(ram.read_data),
            ram.second_addr.eq(self.steady.addr),
            self.steady.data.eq(ram.second_data),
        ]
        with m.If(self.discard):
            m.d.sync += self.complete.eq(0)
        with m.If(ram.write_en & (zone == self._zones - 1)):
            m.d.sync += [self.complete.eq(1), filling.eq(0)]
        m.d.sync += arrived.eq(self.i.valid)
        with m.If(self.i.valid):
            m.d.sync += zone.eq(Mux(self.i.payload.first, 0, zone + 1))
            with m.If(self.i.payload.first):
                m.d.sync += [self.complete.eq(0), filling.eq(1)]
        return m


class Capture(wiring.Component):
    """Stores the core's burst of drive codes, and hands it on at the pace at which `o` takes it.

    A new burst breaks off the one before it.

    Members
    -------
    drive : In(zone_flow(panel, drive_bits))
        The core's drive codes, one zone per clock.
    drive_first, lit : In(1)
        From the core.
    limit, scale : In(drive_bits), In(led_scale(panel))
        The power limit and the dimmer's scale, which are sent along with each zone.
    beat : In(lcd_beat(panel))
        The video that leaves the core.
    o : Out(stream.Signature(zone_target(panel)))
        The stored zones in raster order.
    stored : In(drive_store(panel))
        Reads the latest burst, for the host.
    begun : Out(1)
        The frame of the latest burst has begun to leave the core.
    live : Out(1)
        `lit`, except that it does not rise until the frame's set has been handed on.
    """

    def __init__(self, panel: Panel) -> None:
        self._panel = panel
        super().__init__(
            {
                "drive": In(zone_flow(panel, panel.driver.drive_bits)),
                "drive_first": In(1),
                "limit": In(panel.driver.drive_bits),
                "scale": In(led_scale(panel)),
                "lit": In(1),
                "beat": In(lcd_beat(panel)),
                "o": Out(stream.Signature(zone_target(panel))),
                "stored": In(drive_store(panel)),
                "begun": Out(1),
                "live": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.store = store = DriveStore(self._panel)
        wiring.connect(m, wiring.flipped(self.stored), store.steady)
        zone = store.lazy.addr
        fetched, sent = Signal(READ_CLOCKS), self.o.valid & self.o.ready
        m.d.comb += [
            store.i.valid.eq(self.drive.valid),
            store.i.payload.drive.eq(self.drive.payload),
            store.i.payload.first.eq(self.drive_first),
            store.discard.eq(sent & clocked(m, zone == self._panel.zones - 1, "is_last")),
            self.o.valid.eq(store.complete & fetched[-1]),
            self.o.payload.zone.drive.eq(store.lazy.data),
            self.o.payload.zone.first.eq(clocked(m, zone == 0, "is_first")),
            self.o.payload.zone.scale.eq(self.scale),
            self.o.payload.limit.eq(self.limit),
        ]
        with m.If(~store.complete):
            m.d.sync += [zone.eq(0), fetched.eq(0)]
        with m.Elif(sent):
            m.d.sync += [zone.eq(zone + 1), fetched.eq(0)]
        with m.Else():
            m.d.sync += fetched.eq(fetched << 1 | 1)

        with m.If(self.drive.valid & self.drive_first):
            m.d.sync += self.begun.eq(0)
        with m.Elif(self.beat.valid & self.beat.first):
            m.d.sync += self.begun.eq(1)
        m.d.sync += self.live.eq(self.lit & (self.live | ~store.complete & self.o.ready))
        return m
