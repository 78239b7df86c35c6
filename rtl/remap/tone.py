"""The tone stage: grey levels remapped by a curve that follows the frame's histogram."""

from typing import Any, NamedTuple

from amaranth.hdl import Module, Mux, Signal, Value, signed

from ...spec.formats import FACTOR, RATE
from ...spec.panel import Panel
from ...spec.panel.sections.curves import TONE_MODES
from ...spec.remap.tone import BIN_BITS, BINS, TONE_STAGE, share_scale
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

_SURVEY_CLOCKS = MULTIPLY_CLOCKS + 2
_TARGET_CLOCKS = READ_CLOCKS + 1 + MIX_CLOCKS
_EXPAND_CLOCKS = READ_CLOCKS + MIX_CLOCKS + 2


class _Survey(NamedTuple):
    """What the histogram says, knot by knot."""

    valid: Value
    bend: Value
    """How far above the diagonal equalising puts this knot, as a signed FACTOR."""
    darkness: Value
    """1 less the histogram's centre of weight, as a RATE."""


class Tone(PixelStage):
    """Maps R, G and B through one curve, which eases towards the one that each frame asks for.

    After `start` the histogram gives the curve's knots, and the knots fill a RAM with an entry for
    every code.
    """

    spec = TONE_STAGE

    latency = READ_CLOCKS + 1
    tail = 1 + Histogram.latency

    def __init__(self, panel: Panel) -> None:
        self._segment_bits = panel.lcd.bits - BIN_BITS
        knots = Histogram.read_clocks + _SURVEY_CLOCKS + 1 + _TARGET_CLOCKS + MIX_CLOCKS
        self.setup = knots + (BINS + 1 << self._segment_bits) + _EXPAND_CLOCKS + 1
        super().__init__(panel)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        lcd = self.panel.lcd
        m.submodules.histogram = histogram = Histogram(self.panel.lanes, lcd.width * lcd.height)
        m.submodules.knots = knots = Ram(FACTOR.bits, BINS + 1)
        valid, levels = self.measured(m)
        m.d.comb += [histogram.i.valid.eq(valid), histogram.read.eq(self.start)]
        if self.panel.spare_lanes:
            _, last = count(m, valid, self.panel.line_beats, "beat")
            m.d.comb += histogram.absent.eq(~present_lanes(self.panel, valid, last))
        for bin_, level in zip(histogram.i.payload, levels, strict=True):
            m.d.comb += bin_.eq(level[-BIN_BITS:])

        survey = self._survey(m, histogram)
        knot, _ = count(m, survey.valid, BINS + 1, "knot")
        has_curve = Signal()
        # At the full rate the mix is the target exactly, whatever the RAM held.
        rate = clocked(
            m, Mux(has_curve & self._mode_is(*TONE_MODES[1:]), self.control.rate, RATE.one)
        )
        eased = mix(m, knots.read_data, self._target(m, knot, survey), rate)
        eased_valid = delay_flag(m, survey.valid, _TARGET_CLOCKS + MIX_CLOCKS)
        eased_knot, eased_last = count(m, eased_valid, BINS + 1, "eased_knot")
        with m.If(eased_valid & eased_last):
            m.d.sync += has_curve.eq(1)

        expanding, step = burst(m, eased_valid & eased_last, BINS + 1 << self._segment_bits)
        easing = delay(m, knot, _TARGET_CLOCKS - READ_CLOCKS)
        m.d.comb += [
            *knots.write(eased_knot, eased, eased_valid),
            knots.read_addr.eq(Mux(expanding, step[self._segment_bits :], easing)),
        ]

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

    def _survey(self, m: Module, histogram: Histogram) -> _Survey:
        """Sum the histogram on its first lap, and walk along the knots on its second."""
        before, factor, after = share_scale(self.panel)
        product = multiply(m, histogram.o.payload[before:], Value.cast(factor))
        share = product[after:][: FACTOR.bits]
        clipped = clocked(m, smaller(share, self.control.clip), "clipped")
        valid = delay_flag(m, histogram.o.valid, MULTIPLY_CLOCKS + 1)
        second_lap = count(m, valid, 2 * BINS, "bin")[0][BIN_BITS]

        running, total = Signal(FACTOR.bits), Signal(FACTOR.bits)
        area, walk = Signal(FACTOR.shift + BIN_BITS), Signal(signed(FACTOR.bits + BIN_BITS + 1))
        rise, walking = (
            clocked(m, clipped.shift_left(BIN_BITS) - total),
            delay_flag(m, second_lap, 1),
        )
        with m.If(delay_flag(m, histogram.o.valid, MULTIPLY_CLOCKS)):
            m.d.sync += running.eq(running + share)
        with m.If(valid & ~second_lap):
            m.d.sync += [total.eq(total + clipped), area.eq(area + running)]
        with m.If(walking):
            m.d.sync += walk.eq(walk + rise)  # the rises sum to 0, so it ends where it began
        with m.If(self.start):
            m.d.sync += [running.eq(0), total.eq(0), area.eq(-FACTOR.one // 2)]
        knot_valid = walking | delay_flag(m, walking, 1)
        return _Survey(knot_valid, walk.shift_right(BIN_BITS), area[-RATE.shift :])

    def _target(self, m: Module, knot: Value, survey: _Survey) -> Value:
        """The knot that this frame asks for, _TARGET_CLOCKS later. Every mode is a mix of two."""
        control = self.control
        diagonal = delay(m, knot, 1).shift_left(FACTOR.shift - BIN_BITS)
        equalised = clocked(m, (diagonal + clocked(m, survey.bend))[: FACTOR.bits])
        exp = look_up(m, self.block.table("exp"), control.exp, knot)
        log = look_up(m, self.block.table("log"), control.log, knot)

        weight = Signal(RATE.bits)
        m.d.sync += weight.eq(0)
        weights = {"log": RATE.one, "auto": survey.darkness, "equalise": control.strength}
        for name, value in weights.items():
            with m.If(self._mode_is(name)):
                m.d.sync += weight.eq(value)
        fixed = clocked(m, self._mode_is("exp", "log", "auto"))
        start, end = Mux(fixed, exp, clocked(m, diagonal)), Mux(fixed, log, equalised)
        return mix(m, clocked(m, start), clocked(m, end), weight)

    def _expand(self, m: Module, step: Value, upper: Value) -> tuple[Value, Value, Value]:
        """Address, output and enable for every code. `upper` is the knot that `step` has read.

        The first knot only primes `lower`. White takes the last knot, so that it can stay white.
        """
        bits, shift = self.panel.lcd.bits, self._segment_bits
        within, lower = delay(m, step[:shift], READ_CLOCKS), Signal.like(upper)
        with m.If(within.all()):
            m.d.sync += lower.eq(upper)
        valid = delay_flag(m, step[shift:].any(), READ_CLOCKS)
        code, white = count(m, valid, 1 << bits, "code")
        value = mix(m, lower, upper, Mux(white, RATE.one, within.shift_left(RATE.shift - shift)))
        output = clocked(m, saturate(clocked(m, round_off(value, FACTOR.shift - bits)), bits))
        rest = _EXPAND_CLOCKS - READ_CLOCKS
        return delay(m, code, rest), output, delay_flag(m, valid, rest)
