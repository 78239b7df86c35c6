"""The RTL of the compensation stage. spec/compensate/compensation.py explains depths."""

from typing import Any

from amaranth.hdl import Array, Module, Mux, Value, signed
from amaranth.lib.wiring import In, Out

from ...spec.compensate.compensation import COMPENSATION_STAGE, takes_exact_stops
from ...spec.compensate.dither import fine_bits
from ...spec.compensate.knee import SHORTFALL_SHIFT
from ...spec.decide.global_dimming import GLOBAL_STAGE
from ...spec.formats import STOPS
from ...spec.halo.halo import HALO_STAGE
from ...spec.lib.transfer import DEPTH_BITS
from ...spec.panel import Panel
from ...spec.panel.sections.dimming import KNEES
from ..admit.timekeeper import pass_time
from ..lib.pipeline import clocked, delay, delay_flag, larger, saturate, smaller, tree
from ..lib.ram import READ_CLOCKS, look_up_each
from ..lib.raster import pass_visible, visible_lanes
from ..lib.transfer import ENCODE_CLOCKS, encode
from ..ports import TARGET_LEAD, flow, pixels, stops
from ..stage import Stage, Tap
from .knee import Knee

_LOWEST_CLOCKS = 2
_SHIFT_CLOCKS = _LOWEST_CLOCKS + 4


class Compensation(Stage):
    """Divides each pixel's target luminance by the light behind it, and encodes the result.

    In stops the division is a subtraction, and the encoder's table takes off the LCD's leakage. The
    stage takes one beat per clock.

    `light`, `target` and `floor` come `light_lag` clocks after their beat on `i`. Normally that is
    the time to look up the codes' luminance. If `takes_exact_stops(panel)`, the luminance comes on
    `target` instead. Only the knee then needs the codes, and needs them later, so `light_lag` is
    negative.

    Members
    -------
    i : In(flow(pixels(panel)))
        The video's codes.
    light : In(stops(panel, panel.colours))
        The light field behind each pixel, in STOPS.
    target : In(stops(panel))
        Each channel's luminance from the colour stage, in STOPS.
    floor : In(stops(panel, 1))
        Halo control's lowest luminance for each pixel, in STOPS.
    protected : In(panel.lanes)
        With protected regions only: the pixels that get no knee. It comes with `light`.
    gain : In(signed(STOPS.bits))
        Global dimming's gain, which brightens every pixel.
    start : In(1)
        A pulse before each frame, for the knee.
    limited : In(1)
        High if the power limit has reduced this frame's duties, for the knee.
    o : Out(flow(pixels(panel, fine_bits(panel))))
        The LCD's codes, or fine codes if dither follows, `latency` clocks after `i`.
    enabled : Out(1)
        A copy of the register `enabled`, for the bypass.
    """

    spec = COMPENSATION_STAGE
    heeds_outline = True

    def __init__(self, panel: Panel) -> None:
        self.light_lag = -TARGET_LEAD if takes_exact_stops(panel) else READ_CLOCKS
        self.counts_time = panel.boosts
        self._adjusts = HALO_STAGE.built(panel) or GLOBAL_STAGE.built(panel)
        self.latency = self.light_lag + self._adjusts + _SHIFT_CLOCKS + 3 + ENCODE_CLOCKS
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
        if panel.protect.regions:
            members["protected"] = In(panel.lanes)
        super().__init__(panel, members)

    def taps(self) -> dict[str, Tap]:
        return {}  # the core's output is compared instead

    def elaborate(self, platform: Any) -> Module:
        m, control, table = Module(), self.control, self.block.table
        lowest_lag = self.light_lag + self._adjusts + 1 + _LOWEST_CLOCKS
        m.submodules.knee = knee = Knee(self.panel, lowest_lag)
        pass_time(m, self, knee)
        pass_visible(m, self, knee)
        shifted_lag = lowest_lag - _LOWEST_CLOCKS + _SHIFT_CLOCKS + 1
        visible = visible_lanes(m, self, self.panel.lanes, shifted_lag)
        protected: Any = [None] * self.panel.lanes
        if self.panel.protect.regions:
            protected = delay(m, self.protected, lowest_lag - self.light_lag + 1)
        inputs = self._targets(m), self.light, self.floor, protected, visible
        for target, lights, floor, flag, seen, lowest, sink in zip(
            *inputs, knee.lowest, self.o.payload, strict=True
        ):
            light = list(lights)
            # This clock is spent only in designs with halo control or global dimming.
            if self._adjusts:
                target = [clocked(m, larger(colour, floor[0])) for colour in target]
                light = [clocked(m, colour - self.gain) for colour in light]
            depths = [clocked(m, light[n % len(light)] - target[n], "depth") for n in range(3)]

            # Counting from the depths: the lowest of the three (clock 2), the shift that all share
            # (6), the shifted depths (7), and those within the encoder's range (8).
            m.d.comb += lowest.eq(tree(m, smaller, depths))
            common_shift = self._common_shift(m, lowest, knee.reach, flag)
            for depth, code in zip(depths, sink, strict=True):
                shifted = clocked(m, delay(m, depth, _SHIFT_CLOCKS) - common_shift, "shifted")
                reachable = saturate(shifted, DEPTH_BITS)
                if self.panel.lcd.outline:  # a hidden pixel gets the greatest depth, which is black
                    reachable = Mux(seen, reachable, (1 << DEPTH_BITS) - 1)
                reachable = clocked(m, reachable)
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

    def _targets(self, m: Module) -> list[list[Value]]:
        """Each lane's three target luminances in STOPS, `light_lag` clocks after `i`."""
        if takes_exact_stops(self.panel):
            return [list(pixel) for pixel in self.target]
        return look_up_each(m, self.block.table("stops"), self.control.stops, self.i.payload)

    def _common_shift(
        self, m: Module, lowest: Value, reach: Value, protected: Value | None
    ) -> Value:
        """The shift to subtract from all three depths, four clocks later. It is never positive.

        It raises the lowest depth to the knee's line, or to fully open where there is no knee.
        Dimming all three colours alike keeps the hue. `protected` comes a clock after `lowest`.
        """
        within = clocked(m, lowest + reach.shift_left(SHORTFALL_SHIFT), "within")
        # The slice drops bits only from a depth so great that it lies above the line in any case.
        level = Mux(
            within[-1] if protected is None else within[-1] | protected, 0, within[:DEPTH_BITS]
        )
        slopes = Array(level.shift_right(knee.bit_length() - 1) if knee else 0 for knee in KNEES)
        knee_depth = clocked(m, slopes[self.control.knee], "knee_depth")
        above = clocked(m, delay(m, lowest, 2) - knee_depth, "above")
        return clocked(m, Mux(self.control.keep_hue & above[-1], above, 0), "common_shift")
