"""Parallel RGB with DE and syncs, in and out."""

from typing import Any

from amaranth.hdl import Cat, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...spec.panel import Panel
from ..lib.pipeline import clocked
from ..ports import beat, lcd_beat, pixels

COLOURS = ("red", "green", "blue")


def colour_pins(panel: Panel, bits: int | None = None) -> dict[str, wiring.Member]:
    """One bus per colour, with the leftmost pixel of the beat in its low bits."""
    return {name: Out(panel.lanes * (bits or panel.lcd.bits)) for name in COLOURS}


def parallel_pins(panel: Panel, bits: int | None = None) -> wiring.Signature:
    syncs = dict.fromkeys(("de", "hsync", "vsync"), Out(1))
    return wiring.Signature(syncs | colour_pins(panel, bits))


def read_colours(panel: Panel, pins: Any) -> Any:
    """The `pixels` that `colour_pins` carry."""
    buses, bits = [getattr(pins, name) for name in COLOURS], panel.lcd.bits
    return pixels(panel)(Cat(bus.word_select(n, bits) for n in range(panel.lanes) for bus in buses))


def drive_colours(pins: Any, codes: Any) -> list[Any]:
    """The statements that put `pixels` on `colour_pins`."""
    return [
        getattr(pins, name).eq(Cat(pixel[colour] for pixel in codes))
        for colour, name in enumerate(COLOURS)
    ]


class ParallelIn(wiring.Component):
    """Turns the pins into beats. It drops and repairs nothing: the frame guard judges the video.

    The syncs pass at their own levels, and either edge of VSYNC announces a frame. DE is taken to
    be active high until it stays high through an edge of each sync, which no single stray pulse
    does.

    Members
    -------
    pins : In(parallel_pins(panel))
        DE, the two syncs, and `lanes * bits` wires for each colour.
    o : Out(beat(panel))
        The video, `latency` clocks later.
    de_low : Out(1)
        DE has been found to be active low. It changes in step with `o`.
    """

    latency = 3

    def __init__(self, panel: Panel) -> None:
        self.panel = panel
        super().__init__(
            {"pins": In(parallel_pins(panel)), "o": Out(beat(panel)), "de_low": Out(1)}
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()

        def sample(pin: Value) -> tuple[Value, Value]:
            """The pin's level two clocks ago, and whether it changed in the clock after that."""
            newer = clocked(m, pin)
            older = clocked(m, newer)
            return older, older ^ newer

        de, de_moves = sample(self.pins.de)
        hsync, hsync_moves = sample(self.pins.hsync)
        vsync, vsync_moves = sample(self.pins.vsync)

        syncs_moved = Signal(2)
        de_rests_high = Signal()
        announced = Signal()
        with m.If(de_moves):
            m.d.sync += syncs_moved.eq(0)
        with m.Else():
            m.d.sync += syncs_moved.eq(syncs_moved | Cat(hsync_moves, vsync_moves))
        with m.If(syncs_moved.all()):
            m.d.sync += de_rests_high.eq(de)

        valid = de ^ de_rests_high
        begins = valid & clocked(m, de_moves)
        m.d.sync += [
            announced.eq(vsync_moves | announced & ~begins),
            self.o.pixels.eq(clocked(m, clocked(m, read_colours(self.panel, self.pins)))),
            self.o.valid.eq(valid),
            self.o.first.eq(begins & announced),
            self.o.last.eq(valid & de_moves),
            self.o.hsync.eq(hsync),
            self.o.vsync.eq(vsync),
            self.de_low.eq(de_rests_high),
        ]
        return m


class ParallelOut(wiring.Component):
    """Turns beats into registered pins.

    Members
    -------
    i : In(lcd_beat(panel))
        The video.
    pins : Out(parallel_pins(panel, output_bits))
        DE, the two syncs and the colours, one clock later.
    de_low : In(1)
        Makes DE active low.
    """

    latency = 1

    def __init__(self, panel: Panel) -> None:
        pins = parallel_pins(panel, panel.output_bits)
        super().__init__({"i": In(lcd_beat(panel)), "pins": Out(pins), "de_low": In(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.d.sync += [
            *drive_colours(self.pins, self.i.pixels),
            self.pins.de.eq(self.i.valid ^ self.de_low),
            self.pins.hsync.eq(self.i.hsync),
            self.pins.vsync.eq(self.i.vsync),
        ]
        return m
