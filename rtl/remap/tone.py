"""The RTL of the tone stage. spec/remap/tone.py explains its curves and knots."""

from typing import Any, NamedTuple

from amaranth.hdl import Module, Mux, Signal, Value, signed

from ...spec.formats import FACTOR, RATE
from ...spec.panel import Panel
from ...spec.panel.sections.curves import TONE_MODES
from ...spec.remap.tone import BIN_BITS, BINS, TONE_STAGE, share_scale
from ..admit.timekeeper import keeps_time, over_span
from ..lib.levels import MIX_CLOCKS, burst, mix
from ..lib.pipeline import (
    MULTIPLY_CLOCKS,
    clocked,
    count,
    delay,
    delay_flag,
    multiply,
    round_off,
    saturate,
    smaller,
)
from ..lib.ram import READ_CLOCKS, Ram, look_up
from ..lib.raster import present_lanes
from .pixel_stage import PixelStage
from .tone_histogram import Histogram

_ANALYSIS_CLOCKS = MULTIPLY_CLOCKS + 2
_TARGET_CLOCKS = READ_CLOCKS + 1 + MIX_CLOCKS
_EXPAND_CLOCKS = READ_CLOCKS + MIX_CLOCKS + 2


class _Analysis(NamedTuple):
    """The figures that are taken from the histogram, with `valid` high for one clock per knot."""

    valid: Value
    deviation: Value
    """How far equalising moves this knot above the identity curve, as a signed FACTOR."""
    darkness: Value
    """1 less the histogram's centroid, as a RATE."""


class Tone(PixelStage):
    """Maps R, G and B through one curve, which moves gradually towards each frame's target curve.

    After `start`, the histogram gives the target knots, the stored knots move towards them, and
    they are interpolated into a RAM with one entry per code. The pixel path is then a single
    look-up, at one beat per clock.

    Members
    -------
    i : In(flow(pixels(panel)))
        The video.
    o : Out(flow(pixels(panel)))
        The remapped video, `latency` clocks later.
    start : In(1)
        A pulse to work out the next frame's curve, which takes `setup` clocks.
    ahead_i : In(pixels(panel))
        With look-ahead only: the next frame, which is then the one that is measured.
    ahead_o : Out(pixels(panel))
        With look-ahead only: `ahead_i` through the same curve.
    """

    spec = TONE_STAGE
    heeds_outline = True
    counts_time = True

    latency = READ_CLOCKS + 1
    tail = 1 + Histogram.latency

    def __init__(self, panel: Panel) -> None:
        self._segment_bits = panel.lcd.bits - BIN_BITS
        knots = Histogram.read_clocks + _ANALYSIS_CLOCKS + 1 + _TARGET_CLOCKS + MIX_CLOCKS
        self.setup = knots + (BINS + 1 << self._segment_bits) + _EXPAND_CLOCKS + 1
        super().__init__(panel)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        lcd = self.panel.lcd
        m.submodules.histogram = histogram = Histogram(self.panel.lanes, lcd.width * lcd.height)
        m.submodules.knots = knots = Ram(FACTOR.bits, BINS + 1)
        valid, levels = self.measured(m)
        m.d.comb += [histogram.i.valid.eq(valid), histogram.read.eq(self.start)]
        if lcd.outline:  # which has no spare lane within it
            m.d.comb += histogram.absent.eq(~self.visible)
        elif self.panel.spare_lanes:
            _, last = count(m, valid, self.panel.line_beats, "beat")
            m.d.comb += histogram.absent.eq(~present_lanes(self.panel, valid, last))
        for bin_, level in zip(histogram.i.payload, levels, strict=True):
            m.d.comb += bin_.eq(level[-BIN_BITS:])

        analysis = self._analyse(m, histogram)
        knot, _ = count(m, analysis.valid, BINS + 1, "knot")
        has_curve = Signal()
        rate = over_span(m, self, self.control.rate)
        if keeps_time(self):
            rate = smaller(rate, RATE.one)
        # The first curve and the mode `off` use a rate of 1, which gives the target exactly,
        # whatever the RAM holds.
        rate = clocked(m, Mux(has_curve & self._mode_is(*TONE_MODES[1:]), rate, RATE.one))
        eased = mix(m, knots.read_data, self._target(m, knot, analysis), rate)
        eased_valid = delay_flag(m, analysis.valid, _TARGET_CLOCKS + MIX_CLOCKS)
        eased_knot, eased_last = count(m, eased_valid, BINS + 1, "eased_knot")
        with m.If(eased_valid & eased_last):
            m.d.sync += has_curve.eq(1)

        expanding, step = burst(m, eased_valid & eased_last, BINS + 1 << self._segment_bits)
        easing = delay(m, knot, _TARGET_CLOCKS - READ_CLOCKS)
        m.d.comb += [
            *knots.write(eased_knot, eased, eased_valid),
            knots.read_addr.eq(Mux(expanding, step[self._segment_bits :], easing)),
        ]

        # Every code of a beat needs its own read port, so each has a copy of the table.
        entry = self._expand(m, step, knots.read_data)
        for _, code, mapped in self.codes():
            outputs = Ram(lcd.bits, 1 << lcd.bits)
            m.submodules += outputs
            chosen = Mux(has_curve, outputs.read_data, delay(m, code, READ_CLOCKS))
            m.d.comb += [*outputs.write(*entry), outputs.read_addr.eq(code)]
            m.d.comb += mapped.eq(clocked(m, chosen))
        m.d.comb += self.o.valid.eq(delay_flag(m, self.i.valid, self.latency))
        return m

    def _mode_is(self, *names: str) -> Value:
        return self.control.mode.matches(*map(TONE_MODES.index, names))

    def _analyse(self, m: Module, histogram: Histogram) -> _Analysis:
        """Total the histogram in its first lap, and give one knot per bin in its second."""
        before, factor, after = share_scale(self.panel)
        product = multiply(m, histogram.o.payload[before:], Value.cast(factor))
        share = product[after:][: FACTOR.bits]
        clipped = clocked(m, smaller(share, self.control.clip), "clipped")
        valid = delay_flag(m, histogram.o.valid, MULTIPLY_CLOCKS + 1)
        second_lap = count(m, valid, 2 * BINS, "bin")[0][BIN_BITS]

        # `running` is the cumulative histogram and `area` the area under it. `total` is the sum of
        # the clipped bins, and `deviation` accumulates each clipped bin less their mean.
        running, total = Signal(FACTOR.bits), Signal(FACTOR.bits)
        area, deviation = (
            Signal(FACTOR.shift + BIN_BITS),
            Signal(signed(FACTOR.bits + BIN_BITS + 1)),
        )
        rise, walking = (
            clocked(m, clipped.shift_left(BIN_BITS) - total),
            delay_flag(m, second_lap, 1),
        )
        with m.If(delay_flag(m, histogram.o.valid, MULTIPLY_CLOCKS)):
            m.d.sync += running.eq(running + share)
        with m.If(valid & ~second_lap):
            m.d.sync += [total.eq(total + clipped), area.eq(area + running)]
        with m.If(walking):
            m.d.sync += deviation.eq(deviation + rise)  # the rises sum to 0, so this ends at 0
        with m.If(self.start):
            m.d.sync += [running.eq(0), total.eq(0), area.eq(-FACTOR.one // 2)]
        knot_valid = walking | delay_flag(m, walking, 1)
        return _Analysis(knot_valid, deviation.shift_right(BIN_BITS), area[-RATE.shift :])

    def _target(self, m: Module, knot: Value, analysis: _Analysis) -> Value:
        """This frame's target for a knot, _TARGET_CLOCKS later.

        Every mode is a blend of two curves: exp and log, or the identity and the equalised curve.
        """
        control = self.control
        diagonal = delay(m, knot, 1).shift_left(FACTOR.shift - BIN_BITS)
        equalised = clocked(m, (diagonal + clocked(m, analysis.deviation))[: FACTOR.bits])
        exp = look_up(m, self.block.table("exp"), control.exp, knot)
        log = look_up(m, self.block.table("log"), control.log, knot)

        weight = Signal(RATE.bits)
        m.d.sync += weight.eq(0)
        weights = {"log": RATE.one, "auto": analysis.darkness, "equalise": control.strength}
        for name, value in weights.items():
            with m.If(self._mode_is(name)):
                m.d.sync += weight.eq(value)
        fixed = clocked(m, self._mode_is("exp", "log", "auto"))
        start, end = Mux(fixed, exp, clocked(m, diagonal)), Mux(fixed, log, equalised)
        return mix(m, clocked(m, start), clocked(m, end), weight)

    def _expand(self, m: Module, step: Value, upper: Value) -> tuple[Value, Value, Value]:
        """Interpolate the knots into RAM writes (address, output, enable), one code per clock.

        `upper` is the knot that `step` has read. The first knot only loads `lower`. White takes the
        last knot exactly, so it can stay white.
        """
        bits, shift = self.panel.lcd.bits, self._segment_bits
        within, lower = delay(m, step[:shift], READ_CLOCKS), Signal.like(upper)
        with m.If(within.all()):
            m.d.sync += lower.eq(upper)
        valid = delay_flag(m, step[shift:].any(), READ_CLOCKS)
        code, white = count(m, valid, 1 << bits, "code")
        value = mix(m, lower, upper, Mux(white, RATE.one, within.shift_left(RATE.shift - shift)))
        output = clocked(m, saturate(clocked(m, round_off(value, FACTOR.shift - bits)), bits))
        remaining = _EXPAND_CLOCKS - READ_CLOCKS
        return delay(m, code, remaining), output, delay_flag(m, valid, remaining)
