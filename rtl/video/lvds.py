"""LVDS in and out, as the 7-bit words of a deserialiser and a serialiser."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...spec.panel import Panel
from ...spec.video.lvds import CLOCK_WORD, SLOTS, LvdsFormat, input_format, output_format
from ..lib.pipeline import clocked
from ..ports import beat, lcd_beat, pixels
from .parallel import ParallelIn, drive_colours


def lvds_words(form: LvdsFormat) -> wiring.Signature:
    """A word for the clock lanes, and `data[link][lane]`. Bit 0 is the first on the wire."""
    return wiring.Signature(
        {"clock": Out(SLOTS, init=CLOCK_WORD), "data": Out(SLOTS).array(form.links, form.lanes)}
    )


def _lanes(form: LvdsFormat, pixel: Any, syncs: Value, spare: Value) -> list[Value]:
    """One link's words, as views of its pixel, its HSYNC, VSYNC and DE, and an unused bit."""
    first, *further = (Cat(code[share] for code in pixel) for share in form.shares)
    line = Cat(first, syncs, *(Cat(pairs, spare) for pairs in further))
    return [line.word_select(lane, SLOTS)[::-1] for lane in range(form.lanes)]


class LvdsOut(wiring.Component):
    """Maps beats to registered LVDS words. Every link has DE, active high, and the syncs.

    Members
    -------
    i : In(lcd_beat(panel))
        The video.
    pins : Out(lvds_words(format))
        A 7-bit word for the clock lanes and for each data lane, one clock later.
    """

    latency = 1

    def __init__(self, panel: Panel) -> None:
        self.format = output_format(panel)
        super().__init__({"i": In(lcd_beat(panel)), "pins": Out(lvds_words(self.format))})

    def elaborate(self, platform: Any) -> Module:
        m, form = Module(), self.format
        syncs, zero = Cat(self.i.hsync, self.i.vsync, self.i.valid), Const(0, 1)
        m.d.comb += self.pins.clock.eq(CLOCK_WORD)
        for link, place in zip(self.pins.data, form.pixels, strict=True):
            m.d.sync += Cat(link).eq(Cat(_lanes(form, self.i.pixels[place], syncs, zero)))
        return m


class LvdsIn(wiring.Component):
    """Maps LVDS words to beats, as `ParallelIn` makes them. DE and the syncs are the first link's.

    The deserialiser may cut its words at any bit, provided that it cuts all lanes alike: the clock
    lane's word shows where a pixel starts. Codes with fewer bits than the video's are widened by
    repeating their top bits, so that white stays white, or with zeros in limited range.

    Members
    -------
    pins : In(lvds_words(format))
        A 7-bit word for the clock lane and for each data lane.
    o : Out(beat(panel))
        The video.
    de_low : Out(1)
        As on `ParallelIn`.
    """

    latency = 2 + ParallelIn.latency
    """Clocks from the word that holds a pixel's first bit."""

    def __init__(self, panel: Panel) -> None:
        self.panel, self.format = panel, input_format(panel)
        super().__init__(
            {"pins": In(lvds_words(self.format)), "o": Out(beat(panel)), "de_low": Out(1)}
        )

    def elaborate(self, platform: Any) -> Module:
        m, panel, form = Module(), self.panel, self.format
        m.submodules.parallel = parallel = ParallelIn(panel)
        start = Signal(range(SLOTS))
        with m.Switch(self.pins.clock):
            for bit in range(SLOTS):
                with m.Case((CLOCK_WORD << bit | CLOCK_WORD >> SLOTS - bit) % 2**SLOTS):
                    m.d.sync += start.eq(bit)

        codes, syncs = Signal(pixels(panel, form.bits)), Signal(3 * form.links)
        for number, (link, place) in enumerate(zip(self.pins.data, form.pixels, strict=True)):
            views = _lanes(form, codes[place], syncs.word_select(number, 3), Signal(name="spare"))
            for view, word in zip(views, link, strict=True):
                m.d.sync += view.eq(Cat(clocked(m, word), word).bit_select(start, SLOTS))

        pins = parallel.pins
        m.d.comb += [
            *drive_colours(pins, [[self._widened(code) for code in pixel] for pixel in codes]),
            Cat(pins.hsync, pins.vsync, pins.de).eq(syncs),
            self.o.eq(parallel.o),
            self.de_low.eq(parallel.de_low),
        ]
        return m

    def _widened(self, code: Value) -> Value:
        below = code if self.panel.video.range == "full" else Const(0, len(code))
        return Cat(below, code)[-self.panel.lcd.bits :]
