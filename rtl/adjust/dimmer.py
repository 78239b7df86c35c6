"""The RTL of the dimmer. spec/adjust/dimmer.py explains its terms."""

from typing import Any

from amaranth.hdl import Array, Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from ...spec.adjust.dimmer import (
    DIMMER_STAGE,
    FINE_BITS,
    HIGHEST_SWITCH,
    current_trims,
    most_field_shift,
)
from ...spec.formats import BRIGHTNESS, DUTY, FACTOR
from ...spec.leds.steps import GAIN, STEP_CLOCKS, step_plan
from ...spec.panel import Panel
from ..admit.timekeeper import pass_time
from ..leds.steps import steps_of
from ..lib.pipeline import clocked, delay, delay_flag, smaller
from ..ports import flow, led_scale, zone_flow
from ..stage import Stage, Tap
from .dimmer_fade import BLEND_CLOCKS, DimmerFade, serial_blend
from .power_sums import FIT_CLOCKS

_TARGET_CLOCKS = 1
"""Clocks from `start` until the target is right. The settings change before `start`."""

_PRESENT = _TARGET_CLOCKS + DimmerFade.latency
_UNTRIMMED = _PRESENT + 3

# The power stage's divider alone holds the first zone back for longer than the scale takes.
assert _UNTRIMMED + BLEND_CLOCKS + 3 < FIT_CLOCKS


def target_of(white: Value, fine: Value, ceiling: Value) -> Value:
    """The BRIGHTNESS that the registers and the light sensor's ceiling ask for."""
    return smaller(Cat(Mux(white.any(), fine, 0), white), ceiling)


def by_day(brightness: Value, switch: Value) -> Value:
    """Whether a BRIGHTNESS is at or over the switch point that this register gives."""
    return (brightness & (Const(-HIGHEST_SWITCH) >> switch)).any()


def white_of(brightness: Value, switch: Value) -> Value:
    """The brightness stage's part of a BRIGHTNESS, as a FACTOR."""
    return Mux(by_day(brightness, switch), brightness, HIGHEST_SWITCH >> switch)[FINE_BITS:]


def gain_of(brightness: Value, switch: Value) -> Value:
    """The LED drive's part of a BRIGHTNESS, as a GAIN."""
    return Mux(by_day(brightness, switch), GAIN.one, (brightness << switch)[: GAIN.shift])


def doublings(gain: Value, most: int, spare: int = 0) -> Value:
    """How often a GAIN can be doubled and stay under 1, less `spare`, from 0 to `most`."""
    found: Value = Const(0)
    for times in range(1, most + 1):
        found = Mux(gain[max(GAIN.shift - spare - times, 0) :].any(), found, times)
    return found


def dimmed_layout(panel: Panel) -> data.StructLayout:
    """One zone of the model's `Dimmed`."""
    return data.StructLayout(
        {
            "drive": data.ArrayLayout(panel.driver.drive_bits, panel.colours),
            "steps": data.ArrayLayout(step_plan(panel).bits, panel.colours),
            "scale": led_scale(panel),
            "brightness": BRIGHTNESS.bits,
        }
    )


class Dimmer(Stage):
    """Fades the brightness, and works out the light that the LED drive will make of each code.

    The stage takes one zone per clock. Below, `bits` is the width of a drive code.

    Members
    -------
    start : In(1)
        The frame guard's.
    asked : In(FACTOR.bits)
        The register `brightness.white`.
    ceiling : In(BRIGHTNESS.bits)
        The highest brightness that the light sensor allows. It changes only as a setting does.
    white : Out(FACTOR.bits)
        The factor for the brightness stage, five clocks after `start`.
    scale : Out(led_scale(panel))
        The scale for the LED drive. It is ready before the frame's first zone arrives.
    i : In(zone_flow(panel, bits))
        The power stage's drive codes, which the LED drive gets too.
    o : Out(zone_flow(panel, bits))
        Their light in whole drive codes at full current, rounded up, `cycles` clocks later.
    duties : Out(zone_flow(panel))
        With `o`: the exact light, shifted up so that it keeps its precision.
    duties_white : Out(FACTOR.bits)
        The light of white on the scale of `duties`.
    """

    spec = DIMMER_STAGE
    cycles = STEP_CLOCKS + 2
    setup = _TARGET_CLOCKS + DimmerFade.clocks
    counts_time = True

    def __init__(self, panel: Panel) -> None:
        self._plan, drives = step_plan(panel), zone_flow(panel, panel.driver.drive_bits)
        self._dimmed = flow(dimmed_layout(panel)).create(path=("dimmed",))
        members = {
            "start": In(1),
            "asked": In(FACTOR.bits),
            "ceiling": In(BRIGHTNESS.bits, init=BRIGHTNESS.max),
            "white": Out(FACTOR.bits),
            "scale": Out(led_scale(panel)),
            "i": In(drives),
            "o": Out(drives),
            "duties": Out(zone_flow(panel)),
            "duties_white": Out(FACTOR.bits),
        }
        super().__init__(panel, members)

    def taps(self) -> dict[str, Tap]:
        return super().taps() | {"dimmed": Tap(self._dimmed, self.panel.zones)}

    def elaborate(self, platform: Any) -> Module:
        m, plan, control = Module(), self._plan, self.control
        m.submodules.fade = fade = DimmerFade(self.panel)
        pass_time(m, self, fade)
        m.d.comb += [
            fade.start.eq(delay_flag(m, self.start, _TARGET_CLOCKS)),
            fade.target.eq(clocked(m, target_of(self.asked, control.fine, self.ceiling))),
            fade.rise_ms.eq(control.rise_ms),
            fade.fall_ms.eq(control.fall_ms),
            control.present.eq(fade.present),
            self.white.eq(clocked(m, white_of(fade.present, control.switch))),
        ]
        shift = self._scale(m, fade.present)

        dimmed = self._dimmed.payload
        for colour, drive in enumerate(self.i.payload):
            steps = steps_of(m, plan, drive, self.scale.gain)
            codes = clocked(m, steps + self._below_a_code(m)) >> self.scale.halvings
            wide = clocked(m, (steps << shift)[: plan.bits]).shift_left(DUTY.bits)
            # Repeating the top bits makes the full code a full duty.
            duty = wide[plan.bits :] + wide[plan.bits + plan.drive_bits :]
            m.d.comb += [
                self.o.payload[colour].eq(clocked(m, codes[plan.dither_bits :])),
                self.duties.payload[colour].eq(clocked(m, duty)),
                dimmed.drive[colour].eq(delay(m, drive, STEP_CLOCKS)),
                dimmed.steps[colour].eq(steps),
            ]
        m.d.comb += [
            dimmed.scale.eq(self.scale),
            dimmed.brightness.eq(fade.present),
            self._dimmed.valid.eq(delay_flag(m, self.i.valid, STEP_CLOCKS)),
            self.o.valid.eq(delay_flag(m, self._dimmed.valid, self.cycles - STEP_CLOCKS)),
            self.duties.valid.eq(self.o.valid),
        ]
        return m

    def _scale(self, m: Module, present: Value) -> Value:
        """Drive `scale` and `duties_white`. The result is the shift from steps to `duties`."""
        halvings, trims, switch = (
            self.scale.halvings,
            current_trims(self.panel),
            self.control.switch,
        )
        gain = clocked(m, gain_of(present, switch), "gain")
        if self._plan.most_halvings:
            halved = clocked(m, doublings(gain, self._plan.most_halvings), "halvings")
            doubled = clocked(m, (gain << halved)[: GAIN.bits], "doubled")
            trim = clocked(m, Array(trims)[halved], "trim")
            gain = serial_blend(m, doubled, Const(0), trim, delay_flag(m, self.start, _UNTRIMMED))
            m.d.comb += halvings.eq(halved)
        m.d.comb += self.scale.gain.eq(gain)

        shift = clocked(m, doublings(gain, most_field_shift(self.panel), spare=1), "shift")
        shifted = clocked(m, (gain << shift)[: GAIN.bits], "shifted")
        white = Mux(by_day(present, switch), present, shifted >> switch)[FINE_BITS:]
        m.d.comb += self.duties_white.eq(clocked(m, white))
        return shift

    def _below_a_code(self, m: Module) -> Value:
        """The most steps that are less than one drive code at full current."""
        steps = Signal(self._plan.dither_bits + self._plan.most_halvings, reset_less=True)
        m.d.sync += steps.eq(~(Const(-1 << self._plan.dither_bits) << self.scale.halvings))
        return steps
