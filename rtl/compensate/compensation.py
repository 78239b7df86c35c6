"""Opening the LCD for the light that is really behind it."""

from typing import Any

from amaranth.hdl import Module, Mux, Value, signed
from amaranth.lib.wiring import In, Out

from ...golden_model.description.compensate.compensation import compensation_block
from ...golden_model.description.formats import STOPS
from ...golden_model.description.lib.transfer import DEPTH_BITS
from ...golden_model.description.panel import Panel
from ...golden_model.description.stages import stages_of
from ..lib.pipeline import delay, delay_flag, hold, larger, saturate, smaller
from ..lib.ram import READ_CLOCKS, look_up
from ..lib.transfer import ENCODE_CLOCKS, encode
from ..ports import flow, pixels, stops
from ..stage import Stage, Tap


class Compensation(Stage):
    """Linearises each pixel, lifts it to the floor, divides it by the light and encodes it.

    In stops the division is a subtraction, and the encoder's table takes off the leak. `light`
    and `floor` come `light_lag` clocks after the beat on `i`. `gain` is added to every pixel.
    """

    light_lag = READ_CLOCKS

    def __init__(self, panel: Panel) -> None:
        built = stages_of(panel)
        self._adjusts = built["halo"] or built["global"]
        self.latency = self.light_lag + self._adjusts + 5 + ENCODE_CLOCKS
        members = {
            "i": In(flow(pixels(panel))),
            "light": In(stops(panel, panel.colours)),
            "floor": In(stops(panel, 1)),
            "gain": In(signed(STOPS.bits)),
            "o": Out(flow(pixels(panel))),
            "enabled": Out(1),
        }
        super().__init__(panel, compensation_block(panel), members)

    def taps(self) -> dict[str, Tap]:
        return {}  # its pixels are the core's

    def elaborate(self, platform: Any) -> Module:
        m, control, table = Module(), self.control, self.block.table
        for source, lights, floor, sink in zip(
            self.i.payload, self.light, self.floor, self.o.payload, strict=True
        ):
            wanted = [look_up(m, table("stops"), control.stops, code) for code in source]
            light = list(lights)
            if self._adjusts:
                wanted = [hold(m, larger(colour, floor[0])) for colour in wanted]
                light = [hold(m, colour - self.gain) for colour in light]
            depths = [hold(m, light[n % len(light)] - wanted[n], "depth") for n in range(3)]

            shortfall = self._shortfall(m, depths)
            for depth, code in zip(depths, sink, strict=True):
                reachable = hold(m, saturate(hold(m, delay(m, depth, 2) - shortfall), DEPTH_BITS))
                m.d.comb += code.eq(
                    encode(m, len(code), table("encode"), control.encode, reachable)
                )
        m.d.comb += [
            self.o.valid.eq(delay_flag(m, self.i.valid, self.latency)),
            self.enabled.eq(control.enabled),
        ]
        return m

    def _shortfall(self, m: Module, depths: list[Value]) -> Value:
        """What every colour gives up, two clocks later: the lowest depth, if that is negative."""
        red, green, blue = depths
        lowest = smaller(hold(m, smaller(red, green)), hold(m, Mux(blue[-1], blue, 0)))
        return hold(m, Mux(self.control.keep_hue, lowest, 0), "shortfall")
