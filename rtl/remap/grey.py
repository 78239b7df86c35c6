"""The RTL of grey-level compensation. spec/remap/grey.py explains its terms."""

from typing import Any, NamedTuple

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data

from ...spec.formats import RATE
from ...spec.panel import Panel
from ...spec.panel.sections.curves import GREY_MODES
from ...spec.remap.grey import (
    CORRECTION_FRACTION,
    GREY_STAGE,
    INTERVAL_BITS,
    PHASE_FRACTION,
    Blend,
    table_rows,
    tile_grid,
)
from ..lib.levels import MIX_CLOCKS, average, burst, mix
from ..lib.meter import Steadier
from ..lib.pipeline import clocked, count, delay, delay_flag, saturate
from ..lib.presence import or_zero
from ..lib.ram import READ_CLOCKS, Ram, look_up
from ..lib.raster import visible_lanes
from ..lib.reducer import Reducer, Sum
from ..stage import Tap
from .pixel_stage import PixelStage

_CORNER_CLOCKS = 1 + READ_CLOCKS
"""Clocks from a beat until the corrections of the four tiles around each pixel are read."""

_SUM_CLOCKS = READ_CLOCKS + 2
"""Clocks from a tile's address until the tile has been added to its region's sums."""


class _Between(NamedTuple):
    """The two tiles between whose centres a pixel lies on one axis, and the second's weight."""

    tiles: tuple[Value, Value]
    weight: Value


class _Write(NamedTuple):
    """A write of one region's correction, which goes to all the small RAMs of the pixel path."""

    region: Value
    correction: Value
    enable: Value


class Grey(PixelStage):
    """Adds each region's correction to R, G and B, interpolated across the regions' borders.

    A code of 0 stays 0, so that black bars stay black. The tiles are summed while the frame
    streams, but are grouped into regions only after `start`, so a new mode is correct from its
    first frame. The stage takes one beat per clock.

    Members
    -------
    i : In(flow(pixels(panel)))
        The video.
    o : Out(flow(pixels(panel)))
        The corrected video, `latency` clocks later.
    start : In(1)
        A pulse to choose the next frame's corrections, which takes `setup` clocks.
    ahead_i : In(pixels(panel))
        With look-ahead only: the next frame, which is then the one that is measured.
    ahead_o : Out(pixels(panel))
        With look-ahead only: `ahead_i` with the same corrections.
    """

    spec = GREY_STAGE
    heeds_outline = True

    latency = _CORNER_CLOCKS + 2 * MIX_CLOCKS + 1

    def __init__(self, panel: Panel) -> None:
        self._grid, self._regions = tile_grid(panel), table_rows(panel)
        fields = {"total": Sum(panel.max_code), "pixels": Sum(1)}
        self._reducer = Reducer(self._grid, panel.lanes, fields)
        self._means = Steadier(panel.lcd.bits, 1, self._regions)
        self.tail = 1 + self._reducer.latency
        drain = _SUM_CLOCKS + panel.lcd.bits + Steadier.latency + READ_CLOCKS + 1
        self.setup = self._regions * self._grid.cells + drain
        super().__init__(panel)

    def taps(self) -> dict[str, Tap]:
        return super().taps() | {"grey_means": Tap(self._means.o, self._regions)}

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        active = Signal()
        with m.If(self.start):
            m.d.sync += active.eq(self.control.mode != GREY_MODES.index("off"))

        write = self._choose(m, *self._sum_regions(m, self._sum_tiles(m)))
        across, line_ends = _track(m, Blend(self._grid.x), self.panel.lanes, self.i.valid)
        (down,), _ = _track(m, Blend(self._grid.y), 1, self.i.valid & line_ends)
        offsets = [self._offset(m, write, down, place) for place in across]
        for lane, code, mapped in self.codes():
            late = delay(m, code, self.latency - 1)
            corrected = saturate(late + offsets[lane], self.panel.lcd.bits)
            m.d.comb += mapped.eq(clocked(m, Mux(active & late.any(), corrected, late)))
        m.d.comb += self.o.valid.eq(delay_flag(m, self.i.valid, self.latency))
        return m

    def _region(self, m: Module, row: Value, column: Value) -> Value:
        """The region of a tile, one clock later."""
        region, last = Signal(range(self._regions), reset_less=True), self._grid.y.parts - 1
        side = Mux(column == 0, 2, Mux(column == last, 3, 4))
        side = Mux(row == 0, 0, Mux(row == last, 1, side))
        m.d.sync += region.eq(0)
        for name, value in (("rows", row), ("columns", column), ("sides", side)):
            with m.If(self.control.mode == GREY_MODES.index(name)):
                m.d.sync += region.eq(value)
        return region

    def _sum_tiles(self, m: Module) -> Ram:
        """A RAM with each tile's sum of levels and its number of pixels."""
        m.submodules.reducer = reducer = self._reducer
        m.submodules.tiles = tiles = Ram(reducer.totals, self._grid.cells)
        valid, levels = self.measured(m)
        visible = visible_lanes(m, self, self.panel.lanes, 1)
        for fields, level, seen in zip(reducer.i.payload, levels, visible, strict=True):
            m.d.comb += [fields.total.eq(or_zero(seen, level)), fields.pixels.eq(seen)]
        tile, _ = count(m, reducer.o.valid, self._grid.cells, "tile")
        m.d.comb += [
            reducer.i.valid.eq(valid),
            *tiles.write(tile, reducer.o.payload, reducer.o.valid),
        ]
        return tiles

    def _sum_regions(self, m: Module, tiles: Ram) -> tuple[Value, data.View]:
        """Scan all tiles once for each region. Returns a valid flag and the region's sums."""
        grid = self._grid
        scanning, _ = burst(m, self.start, self._regions * grid.cells)
        tile, last_tile = count(m, scanning, grid.cells, "tile")
        column, last_column = count(m, scanning, grid.x.parts, "column")
        row, _ = count(m, scanning & last_column, grid.y.parts, "row")
        region, _ = count(m, scanning & last_tile, self._regions, "region")
        m.d.comb += tiles.read_addr.eq(tile)

        member = clocked(m, self._region(m, row, column) == clocked(m, region), "member")
        first, area = delay(m, tile == 0, _SUM_CLOCKS - 1), int(grid.areas.sum())
        layout = {"total": range(area * self.panel.max_code + 1), "pixels": range(area + 1)}
        sums = Signal(data.StructLayout(layout), reset_less=True)
        for name in layout:
            part = clocked(m, Mux(member, tiles.read_data[name], 0))
            m.d.sync += sums[name].eq(Mux(first, 0, sums[name]) + part)
        return delay_flag(m, scanning & last_tile, _SUM_CLOCKS), sums

    def _choose(self, m: Module, valid: Value, sums: data.View) -> _Write:
        """Divide out each region's mean, apply the hysteresis, and look up its correction.

        Half a code is added to the correction, so that the interpolated offset rounds to nearest.
        """
        bits = self.panel.lcd.bits
        m.submodules.means = means = self._means
        m.d.comb += [
            means.i.payload[0].eq(average(m, sums.total, sums.pixels, bits)),
            means.i.valid.eq(delay_flag(m, valid, bits)),
            means.noise.eq(self.control.noise),
        ]
        region, _ = count(m, means.o.valid, self._regions, "region")
        entry = Cat(means.o.payload[0][-INTERVAL_BITS:], region)
        correction = look_up(m, self.block.table("corrections"), self.control.corrections, entry)
        return _Write(
            delay(m, region, READ_CLOCKS + 1),
            clocked(m, correction + (1 << CORRECTION_FRACTION - 1)),
            delay_flag(m, means.o.valid, READ_CLOCKS + 1),
        )

    def _offset(self, m: Module, write: _Write, down: _Between, across: _Between) -> Value:
        """One pixel's offset in codes, interpolated from the four tiles around it.

        Clock 1 has the tiles' regions, and clock 3 their corrections, each from its own copy of the
        RAM. Clock 6 has the interpolation along the line, and clock 9 that between the lines.
        """

        def corner(row: Value, column: Value) -> Value:
            corrections = Ram(write.correction.shape(), self._regions)
            m.submodules += corrections
            m.d.comb += corrections.write(*write)
            m.d.comb += corrections.read_addr.eq(self._region(m, row, column))
            return corrections.read_data

        (left, right), weight = across.tiles, delay(m, across.weight, _CORNER_CLOCKS)
        upper, lower = (mix(m, corner(row, left), corner(row, right), weight) for row in down.tiles)
        blended = mix(m, upper, lower, delay(m, down.weight, _CORNER_CLOCKS + MIX_CLOCKS))
        return blended.shift_right(CORRECTION_FRACTION)


def _track(m: Module, blend: Blend, lanes: int, advance: Value) -> tuple[list[_Between], Value]:
    """Where each lane of the present beat lies on an axis, and whether it is the last beat."""
    _, ends = count(m, advance, -(-blend.cuts.pixels // lanes), "beat")
    parts, places = blend.cuts.parts, []
    for first in blend.phases[:lanes].tolist():
        phase = Signal(range(parts + 1 << PHASE_FRACTION), init=first)
        with m.If(advance):
            m.d.sync += phase.eq(Mux(ends, first, phase + lanes * blend.step))
        centres_passed = phase[PHASE_FRACTION:]
        before, after = Signal(range(parts)), Signal(range(parts))
        m.d.comb += [
            before.eq(Mux(centres_passed == 0, 0, centres_passed - 1)),
            after.eq(Mux(centres_passed == parts, parts - 1, centres_passed)),
        ]
        places.append(_Between((before, after), phase[:PHASE_FRACTION][-RATE.shift :]))
    return places, ends
