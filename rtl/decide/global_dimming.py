"""Mode `global`, which chooses one duty for the whole backlight, and a gain for the pixels."""

from typing import Any

from amaranth.hdl import Cat, Module, Signal, Value, signed
from amaranth.lib.wiring import In, Out

from ...spec.decide.global_dimming import GLOBAL_STAGE
from ...spec.formats import STOPS
from ...spec.grid import Cuts, Grid
from ...spec.panel import Panel
from ..lib.levels import burst, largest
from ..lib.meter import Meter, Steadier
from ..lib.pipeline import clocked, delay_flag, smaller
from ..lib.ram import READ_CLOCKS, look_up
from ..lib.raster import pass_visible
from ..ports import flow, pixels, zone_flow
from ..stage import Stage, Tap


class GlobalDimming(Stage):
    """Looks up the duty and the gain by the frame's mean grey (row) and peak level (column).

    Members
    -------
    video : In(flow(pixels(panel)))
        The pixels to measure.
    start : In(1)
        A pulse that sends the duty to `o`.
    o : Out(zone_flow(panel))
        The same duty for every zone, one per clock, from `latency` clocks after `start`.
    gain : Out(signed(18))
        The extra gain for the pixels, in STOPS. It changes `latency + 2` clocks after `start`.
    """

    spec = GLOBAL_STAGE
    heeds_outline = True

    latency = 2 * READ_CLOCKS + 2

    def __init__(self, panel: Panel) -> None:
        self._meter = Meter(panel, Grid(Cuts(panel.lcd.height, 1), Cuts(panel.lcd.width, 1)))
        self._levels = Steadier(panel.lcd.bits, 2 * panel.colours, 1)
        self.tail = self._meter.latency + Steadier.latency + 1
        self.cycles = self.latency + panel.zones - 1
        super().__init__(
            panel,
            {
                "video": In(flow(pixels(panel))),
                "start": In(1),
                "o": Out(zone_flow(panel)),
                "gain": Out(signed(STOPS.bits)),
            },
        )

    def taps(self) -> dict[str, Tap]:
        return super().taps() | {"global_levels": Tap(self._levels.o, 1)}

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.meter = meter = self._meter
        m.submodules.levels = levels = self._levels
        pass_visible(m, self, meter)
        frame = Signal.like(meter.o.payload)
        with m.If(levels.o.valid):
            m.d.sync += frame.eq(levels.o.payload.as_value())

        # The lookups run continuously on the held levels, so `start` only has to time the outputs.
        last_cell, cells = self.block.table("ratios").depth - 1, []
        for peak, mean in zip(frame.peaks, frame.means, strict=True):
            cell = clocked(m, self._read(m, "row_starts", mean) + self._read(m, "columns", peak))
            cells.append(clocked(m, smaller(cell, last_cell), "cell"))

        # Separate gains would shift hues, so all colours use the gain of the highest-numbered cell.
        gain = self._read(m, "gains", largest(m, cells))
        with m.If(delay_flag(m, self.start, self.latency + 1)):
            m.d.sync += self.gain.eq(gain)

        sending, _ = burst(m, delay_flag(m, self.start, self.latency - 1), self.panel.zones)
        m.d.comb += [
            meter.i.valid.eq(self.video.valid),
            meter.i.payload.eq(self.video.payload),
            levels.i.valid.eq(meter.o.valid),
            levels.i.payload.eq(meter.o.payload.as_value()),
            levels.noise.eq(self.control.noise),
            self.o.valid.eq(sending),
            self.o.payload.eq(Cat(self._read(m, "ratios", cell) for cell in cells)),
        ]
        return m

    def _read(self, m: Module, table: str, addr: Value) -> Value:
        return look_up(m, self.block.table(table), getattr(self.control, table), addr)
