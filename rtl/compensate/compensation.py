"""Opening the LCD for the light that is really behind it."""

from typing import Any

from amaranth.hdl import Array, Module, Mux, Value, signed
from amaranth.lib.wiring import In, Out

from ...spec.compensate.compensation import COMPENSATION_STAGE, takes_exact_stops
from ...spec.compensate.dither import fine_bits
from ...spec.compensate.knee import SHORTAGE_SHIFT
from ...spec.decide.global_dimming import GLOBAL_STAGE
from ...spec.formats import STOPS
from ...spec.halo.halo import HALO_STAGE
from ...spec.lib.transfer import DEPTH_BITS
from ...spec.panel import Panel
from ...spec.panel.sections.dimming import KNEES
from ..lib.pipeline import clocked, delay, delay_flag, larger, saturate, smaller, tree
from ..lib.ram import READ_CLOCKS, look_up_each
from ..lib.transfer import ENCODE_CLOCKS, encode
from ..ports import WANTED_LEAD, flow, pixels, stops
from ..stage import Stage, Tap
from .knee import Knee

_LOWEST_CLOCKS = 2
_SHORTFALL_CLOCKS = _LOWEST_CLOCKS + 4


class Compensation(Stage):
    """Linearises each pixel, lifts it to the floor, divides it by the light and encodes it.

    In stops the division is a subtraction, and the encoder's table takes off the leak. `light`
    and `floor` come `light_lag` clocks after the beat on `i`. `gain` is added to every pixel.
    Behind the colour stage the pixel's light is `wanted`, which comes with them, and not its codes.
    Only the knee then needs the codes, and late, so `light_lag` is negative.
    `start` and `limited` are the knee's.
    """

    spec = COMPENSATION_STAGE

    def __init__(self, panel: Panel) -> None:
        self.light_lag = -WANTED_LEAD if takes_exact_stops(panel) else READ_CLOCKS
        self._adjusts = HALO_STAGE.built(panel) or GLOBAL_STAGE.built(panel)
        self.latency = self.light_lag + self._adjusts + _SHORTFALL_CLOCKS + 3 + ENCODE_CLOCKS
        members = {
            "i": In(flow(pixels(panel))),
            "light": In(stops(panel, panel.colours)),
            "target": In(stops(panel)),
            "floor": In(stops(panel, 1)),
            "gain": In(signed(STOPS.bits)),
            "start": In(1),
            "limited": In(1),
            "o": Out(flow(pixels(panel, fine_bits(panel)))),
            "enabled": Out(1),
        }
        super().__init__(panel, members)

    def taps(self) -> dict[str, Tap]:
        return {}  # its pixels are the core's

    def elaborate(self, platform: Any) -> Module:
        m, control, table = Module(), self.control, self.block.table
        lowest_lag = self.light_lag + self._adjusts + 1 + _LOWEST_CLOCKS
        m.submodules.knee = knee = Knee(self.panel, lowest_lag)
        for wanted, lights, floor, lowest, sink in zip(
            self._wanted(m), self.light, self.floor, knee.lowest, self.o.payload, strict=True
        ):
            light = list(lights)
            if self._adjusts:
                wanted = [clocked(m, larger(colour, floor[0])) for colour in wanted]
                light = [clocked(m, colour - self.gain) for colour in light]
            depths = [clocked(m, light[n % len(light)] - wanted[n], "depth") for n in range(3)]

            m.d.comb += lowest.eq(tree(m, smaller, depths))
            shortfall = self._shortfall(m, lowest, knee.reach)
            for depth, code in zip(depths, sink, strict=True):
                lifted = clocked(m, delay(m, depth, _SHORTFALL_CLOCKS) - shortfall, "lifted")
                reachable = clocked(m, saturate(lifted, DEPTH_BITS))
                m.d.comb += code.eq(
                    encode(m, len(code), table("encode"), control.encode, reachable)
                )
        m.d.comb += [
            knee.i.valid.eq(self.i.valid),
            knee.i.payload.eq(self.i.payload),
            knee.start.eq(self.start),
            knee.limited.eq(self.limited),
            self.o.valid.eq(delay_flag(m, self.i.valid, self.latency)),
            self.enabled.eq(control.enabled),
        ]
        return m

    def _wanted(self, m: Module) -> list[list[Value]]:
        """Each lane's three channels in STOPS, `light_lag` clocks after `i`."""
        if takes_exact_stops(self.panel):
            return [list(pixel) for pixel in self.target]
        return look_up_each(m, self.block.table("stops"), self.control.stops, self.i.payload)

    def _shortfall(self, m: Module, lowest: Value, reach: Value) -> Value:
        """What every colour gives up, four clocks later; never positive.

        It takes the lowest depth to the knee's line, if it lies under that, or to fully open.
        """
        within = clocked(m, lowest + reach.shift_left(SHORTAGE_SHIFT), "within")
        # Bits are dropped only from a depth so great that it lies above the line either way.
        level = Mux(within[-1], 0, within[:DEPTH_BITS])
        slopes = Array(level.shift_right(knee.bit_length() - 1) if knee else 0 for knee in KNEES)
        line = clocked(m, slopes[self.control.knee], "line")
        above = clocked(m, delay(m, lowest, 2) - line, "above")
        return clocked(m, Mux(self.control.keep_hue & above[-1], above, 0), "shortfall")
