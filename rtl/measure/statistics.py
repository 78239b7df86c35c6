"""Measures each zone's histogram, and each sub-area's level, highlight and black pixels."""

from dataclasses import dataclass
from typing import Any

from amaranth.hdl import Array, Cat, Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Out, connect, flipped

from ...spec.decide.curve import CURVE_STAGE
from ...spec.grid import sub_area_grid, zone_grid
from ...spec.halo.halo import HALO_STAGE
from ...spec.measure.near_black import CODE_BITS, channels
from ...spec.measure.statistics import (
    HIGHLIGHT_BITS,
    MAX_HIGHLIGHT_PIXELS,
    STATISTICS_STAGE,
    counted,
    words_per_zone,
)
from ...spec.panel import Panel
from ..lib.pipeline import clocked, count, delay, delay_flag, larger, saturate, tree, tree_clocks
from ..lib.presence import or_zero
from ..lib.ram import READ_CLOCKS, Ram
from ..lib.raster import visible_lanes
from ..lib.reducer import Reducer, Sum
from ..ports import flow, members_of, pixels, sub_area_flow, zone_counts
from ..stage import Stage, Tap
from .near_black import MARK_CLOCKS, mark_near_black
from .tally import Tally

LEVEL_CLOCKS = tree_clocks(3)
"""Clocks from a beat on `video` until it is on `levels`."""

_COUNT_BITS = MAX_HIGHLIGHT_PIXELS.bit_length()


def counts_latency(panel: Panel) -> int:
    """Clocks from the last beat of a zone or sub-area until its statistics come out."""
    return tree_clocks(panel.lanes) + 6


def levels(panel: Panel) -> data.ArrayLayout:
    """One beat's level for each LED colour, indexed `[lane][colour]`."""
    return data.ArrayLayout(data.ArrayLayout(panel.lcd.bits, panel.colours), panel.lanes)


@dataclass(frozen=True)
class _Highlight(Sum):
    """A reduction to a sub-area's highest level, in the top bits, and its highlight pixels below.

    When two parts are combined, their counts add if their levels share the top HIGHLIGHT_BITS bits.
    Otherwise only the brighter part's count survives. One pass thus counts the pixels near a
    maximum that is not known in advance.
    """

    def shape(self, pixels: int) -> range:
        return range((self.top + 1) << _COUNT_BITS)

    def combine(self, a: Value, b: Value) -> Value:
        top_a, top_b = a[-HIGHLIGHT_BITS:], b[-HIGHLIGHT_BITS:]
        count_a, count_b = a[:_COUNT_BITS], b[:_COUNT_BITS]
        both = saturate(count_a + count_b, _COUNT_BITS)
        pixels = Mux(top_a == top_b, both, Mux(top_a > top_b, count_a, count_b))
        return Cat(pixels, larger(a[_COUNT_BITS:], b[_COUNT_BITS:]))


class Statistics(Stage):
    """Measures the video as it streams past, at one beat per clock.

    The results for a zone or sub-area come `counts_latency` clocks after its last beat.

    Members
    -------
    video : In(flow(pixels(panel)))
        The pixels to measure.
    levels : Out(flow(levels(panel)))
        Every pixel's level for each LED colour, two clocks after `video`.
    counts : Out(flow(zone_counts(panel, area)))
        The pixel counts of each zone. A count that nothing reads is 0. The host reads the same
        counts from a RAM. If only the host reads them, they may come later than stated.
    areas : Out(sub_area_flow(panel))
        The statistics of each sub-area.
    """

    spec = STATISTICS_STAGE
    heeds_outline = True

    def __init__(self, panel: Panel) -> None:
        self._zones = zone_grid(panel)
        self.tail = counts_latency(panel)
        members = {
            "video": In(flow(pixels(panel))),
            "levels": Out(flow(levels(panel))),
            "counts": Out(flow(zone_counts(panel, int(self._zones.areas.max())))),
            "areas": Out(sub_area_flow(panel)),
        }
        super().__init__(panel, members)

    def taps(self) -> dict[str, Tap]:
        counts = {"counts": Tap(self.counts, self.panel.zones)} if any(counted(self.panel)) else {}
        return counts | {"statistics": Tap(self.areas, sub_area_grid(self.panel).cells)}

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        brightest = [tree(m, larger, list(pixel)) for pixel in self.video.payload]
        led_levels = Cat(brightest) if self.panel.colours == 1 else delay(m, self.video.payload, 2)
        m.d.comb += [
            self.levels.payload.eq(led_levels),
            self.levels.valid.eq(delay_flag(m, self.video.valid, LEVEL_CLOCKS)),
        ]
        valid = delay_flag(m, self.levels.valid, 1)
        # A hidden pixel adds to no count, not even to those of dark and black pixels.
        visible = visible_lanes(m, self, self.panel.lanes, LEVEL_CLOCKS + 1)
        marks = [
            {name: or_zero(seen, mark) for name, mark in self._marks(m, level).items()}
            for level, seen in zip(brightest, visible, strict=True)
        ]
        if self._can_use_tally(len(marks[0])):
            self._tally(m, valid, marks)
        elif marks[0]:
            self._count_zones(m, valid, marks)
        self._measure_areas(m, valid, visible)
        return m

    def _can_use_tally(self, counts: int) -> bool:
        """Whether only the host reads the counts, and the zones are wide enough for a `Tally`."""
        panel = self.panel
        used = CURVE_STAGE.built(panel) or HALO_STAGE.built(panel)
        for_host_alone = panel.statistics.histograms and not used
        return for_host_alone and Tally.fits(self._zones, panel.lanes, counts)

    def _tally(self, m: Module, valid: Value, marks: list[dict[str, Value]]) -> None:
        """Accumulate the counts a few at a time, in the same RAM that the host reads."""
        m.submodules.tally = tally = Tally(self._zones, self.panel.lanes, len(marks[0]))
        connect(m, flipped(self.control.counts), tally.host)
        counts = self.counts.payload
        m.d.comb += [
            tally.i.payload.eq(Cat(Cat(pixel.values()) for pixel in marks)),
            tally.i.valid.eq(valid),
            Cat(counts.dark, counts.bright, counts.above).eq(tally.o.payload),
            self.counts.valid.eq(tally.o.valid),
        ]

    def _count_zones(self, m: Module, valid: Value, marks: list[dict[str, Value]]) -> None:
        """Accumulate all of a zone's counts in parallel, for the stages that need them at once."""
        counts, fields = self.counts.payload, dict.fromkeys(marks[0], Sum(1))
        m.submodules.zones = zones = Reducer(self._zones, self.panel.lanes, fields)
        totals = {"dark": counts.dark, "middle": counts.middle, "bright": counts.bright}
        totals |= {f"edge_{n}": total for n, total in enumerate(counts.above)}
        m.d.comb += [
            zones.i.payload.eq(Cat(Cat(pixel.values()) for pixel in marks)),
            zones.i.valid.eq(valid),
            *(totals[name].eq(zones.o.payload[name]) for name in fields),
            self.counts.valid.eq(zones.o.valid),
        ]
        if self.panel.statistics.histograms:
            self._store_counts(m)

    def _marks(self, m: Module, level: Value) -> dict[str, Value]:
        """For each count that is built, whether a pixel of `level` adds to it, one clock later."""
        control, built, marks = members_of(self.control), counted(self.panel), {}
        if built.bright:
            dark = clocked(m, level <= control["dark"])
            marks["bright"] = clocked(m, level >= control["bright"])
        if built.dark:
            marks = {"dark": dark} | marks
        if built.middle:
            marks["middle"] = ~dark & ~marks["bright"]
        for n in range(len(self.counts.payload.above) * built.above):
            marks[f"edge_{n}"] = clocked(m, level >= control[f"edge_{n}"])
        return marks

    def _store_counts(self, m: Module) -> None:
        """Keep the counts in a RAM with one wide word per zone, from which the host selects one."""
        counts, window = self.counts.payload, self.control.counts
        words = [counts.dark, counts.bright, *counts.above]
        layout = data.ArrayLayout(len(window.data), len(words))
        m.submodules.store = store = Ram(layout, self.panel.zones)
        zone, _ = count(m, self.counts.valid, self.panel.zones, "zone")
        select = tree_clocks(words_per_zone(self.panel))
        m.d.comb += [
            *store.write(zone, Cat(words), self.counts.valid),
            store.read_addr.eq(window.addr[select:]),
        ]
        stored, word = clocked(m, store.read_data), delay(m, window.addr[:select], READ_CLOCKS + 1)
        m.d.sync += window.data.eq(Array([*stored, *[0] * ((1 << select) - len(words))])[word])

    def _measure_areas(self, m: Module, valid: Value, visible: list[Value]) -> None:
        """Reduce the pixels to each sub-area's level, highlight pixels and black pixels."""
        panel, fields = self.panel, dict[str, Sum]()
        for colour in range(panel.colours):
            fields |= {f"highlight{colour}": _Highlight(panel.max_code), f"black{colour}": Sum(1)}
            if panel.hdr:
                fields[f"near_black_count{colour}"] = Sum(channels(panel))
                fields[f"near_black_total{colour}"] = Sum(channels(panel) * ((1 << CODE_BITS) - 1))
        m.submodules.areas = areas = Reducer(sub_area_grid(panel), panel.lanes, fields)
        marked = Signal.like(areas.i.payload, name="marked")
        for seen, pixel, counted_pixel in zip(visible, marked, areas.i.payload, strict=True):
            m.d.comb += counted_pixel.eq(or_zero(seen, pixel.as_value()))
        for colour, area in enumerate(self.areas.payload):
            highlight, black = f"highlight{colour}", f"black{colour}"
            for source, pixel in zip(self.levels.payload, marked, strict=True):
                m.d.comb += [
                    # Each pixel enters as a highlight of its own level, with a count of 1.
                    pixel[highlight].eq(clocked(m, source[colour]).shift_left(_COUNT_BITS) | 1),
                    pixel[black].eq(clocked(m, source[colour] <= self.control.black)),
                ]
            m.d.comb += [
                Cat(area.highlight_pixels, area.level).eq(areas.o.payload[highlight]),
                area.black.eq(areas.o.payload[black]),
            ]
            if panel.hdr:
                self._measure_near_black(m, areas, marked, colour)
        m.d.comb += [areas.i.valid.eq(valid), self.areas.valid.eq(areas.o.valid)]

    def _measure_near_black(self, m: Module, areas: Reducer, marked: Any, colour: int) -> None:
        """Add one LED colour's near-black count and total to `marked`, for the reducer `areas`."""
        names = ("near_black_count", "near_black_total")
        for source, pixel in zip(self.video.payload, marked, strict=True):
            marks = mark_near_black(
                m, list(source)[colour :: self.panel.colours], self.control.shade
            )
            for name, mark in zip(names, marks, strict=True):
                late = delay(m, mark, LEVEL_CLOCKS + 1 - MARK_CLOCKS)
                m.d.comb += pixel[f"{name}{colour}"].eq(late)
        area = self.areas.payload[colour]
        m.d.comb += [area[name].eq(areas.o.payload[f"{name}{colour}"]) for name in names]
