"""Mode `curve`, which looks each zone's duty up in a transmittance curve."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Value
from amaranth.lib.wiring import In, Out

from ...spec.decide.curve import CURVE_STAGE, bin_tops
from ...spec.formats import RATE
from ...spec.grid import zone_grid
from ...spec.panel import Panel
from ...spec.panel.sections.curves import FIGURES
from ..lib.levels import MIX_CLOCKS, burst, mix
from ..lib.meter import Meter, Steadier
from ..lib.pipeline import clocked, delay, delay_flag, smaller
from ..lib.ram import READ_CLOCKS, look_up
from ..lib.raster import pass_visible
from ..measure.statistics import counts_latency
from ..ports import flow, pixels, zone_counts, zone_flow
from ..stage import Stage, Tap


class Curve(Stage):
    """Reduces each zone to one level as the frame streams past, and looks up the duties later.

    Members
    -------
    video : In(flow(pixels(panel)))
        The pixels to measure.
    counts : In(flow(zone_counts(panel, area)))
        Each zone's histogram from the statistics stage, for the percentile.
    start : In(1)
        A pulse that sends the duties to `o`.
    o : Out(zone_flow(panel))
        The duties, at one zone per clock. The first comes `latency` clocks after `start`.
    """

    spec = CURVE_STAGE
    heeds_outline = True

    latency = 3 * READ_CLOCKS + 2

    def __init__(self, panel: Panel) -> None:
        grid = zone_grid(panel)
        self._meter = Meter(panel, grid)
        self._levels = Steadier(panel.lcd.bits, panel.colours, panel.zones)
        self.tail = self._meter.latency + 1 + MIX_CLOCKS + Steadier.latency + 1
        self.cycles = self.latency + panel.zones - 1
        super().__init__(
            panel,
            {
                "video": In(flow(pixels(panel))),
                "counts": In(flow(zone_counts(panel, int(grid.areas.max())))),
                "start": In(1),
                "o": Out(zone_flow(panel)),
            },
        )

    def taps(self) -> dict[str, Tap]:
        return super().taps() | {"curve_levels": Tap(self._levels.o, self.panel.zones)}

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        panel, control = self.panel, self.control
        m.submodules.meter = meter = self._meter
        m.submodules.levels = levels = self._levels
        pass_visible(m, self, meter)

        # One datapath serves every `figure`, as a blend of the mean and the peak. The percentile is
        # a cap on the peak.
        blend = Mux(self._figure_is("blend"), control.blend, RATE.one)
        weight, cap = clocked(m, Mux(self._figure_is("mean"), 0, blend)), self._cap(m)
        zone = meter.o.payload
        for peak, mean, level in zip(zone.peaks, zone.means, levels.i.payload, strict=True):
            m.d.comb += level.eq(mix(m, clocked(m, mean), clocked(m, smaller(peak, cap)), weight))

        replay, _ = burst(m, self.start, panel.zones)
        m.d.comb += [
            meter.i.valid.eq(self.video.valid),
            meter.i.payload.eq(self.video.payload),
            levels.i.valid.eq(delay_flag(m, meter.o.valid, 1 + MIX_CLOCKS)),
            levels.noise.eq(control.noise),
            levels.replay.eq(replay),
            self.o.valid.eq(delay_flag(m, replay, self.latency - 1)),
            self.o.payload.eq(Cat(self._duty(m, level) for level in levels.held)),
        ]
        return m

    def _figure_is(self, name: str) -> Value:
        return self.control.figure == FIGURES.index(name)

    def _cap(self, m: Module) -> Value:
        """The cap on a zone's peak, aligned with the meter's output.

        It is the top level of the bin that holds the percentile, or white for the other figures.
        """
        cap, wanted = self.panel.max_code, self._figure_is("percentile")
        bins = list(zip(self.counts.payload.above, bin_tops(self.panel), strict=True))
        for above, top in reversed(bins):
            covers = clocked(m, wanted & (above <= self.control.spared), "covers")
            cap = Mux(covers, getattr(self.control, top), cap)
        return delay(m, cap, self._meter.latency - counts_latency(self.panel) - 1)

    def _duty(self, m: Module, level: Value) -> Value:
        """A level's duty, through both tables. An interval past the end reads the last duty."""
        intervals, duties = self.block.table("intervals"), self.block.table("duties")
        interval = look_up(m, intervals, self.control.intervals, level)
        return look_up(
            m, duties, self.control.duties, clocked(m, smaller(interval, duties.depth - 1))
        )
