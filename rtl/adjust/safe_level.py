"""The light of every LED while the video is not valid."""

from typing import Any

from amaranth.hdl import Array, Cat, Module, Mux, Signal, Value
from amaranth.lib import data

from ...spec.adjust.dimmer import safe_whites
from ...spec.formats import BRIGHTNESS, DUTY
from ...spec.leds.steps import GAIN, step_plan
from ...spec.panel import Panel
from ..lib.pipeline import saturate, smaller
from ..ports import led_scale
from .dimmer import doublings, gain_of, target_of, white_of


def safe_layout(panel: Panel) -> data.StructLayout:
    """A drive code. With the dimmer, also its scale and the brightness that is asked for."""
    brightness = BRIGHTNESS.bits * panel.dims
    return data.StructLayout(
        {"drive": panel.driver.drive_bits, "scale": led_scale(panel), "brightness": brightness}
    )


def safe_light(m: Module, panel: Panel, blocks: Any, sensed: Any = None) -> Any:
    """The safe level or else the brightness, held to every sustained limit, as `safe_layout`.

    `blocks` has each block's control port, and `sensed` the results of any sensors.
    """
    power, white, safe = blocks.power, blocks.brightness.white, Signal(safe_layout(panel))
    follows = power.safe_follows & power.safe_level.all()
    if panel.dims:
        ceiling = sensed.ceiling if panel.senses_light else BRIGHTNESS.max
        target = target_of(white, blocks.dimmer.fine, ceiling)
        switch = blocks.dimmer.switch
        gain = Mux(follows, gain_of(target, switch), GAIN.one)
        halvings = doublings(gain, step_plan(panel).most_halvings)
        trimmed = Value.cast(Array([0, *safe_whites(panel)])[halvings]) >> switch
        white = Mux(halvings == 0, white_of(target, switch), trimmed)
        m.d.comb += [
            safe.scale.halvings.eq(halvings),
            safe.scale.gain.eq(gain << halvings),
            safe.brightness.eq(target),
        ]
    limit = smaller(power.limit, sensed.cap) if panel.thermal.built else power.limit
    drive = smaller(Mux(follows, _code_of(panel, white), power.safe_level), limit)
    if panel.boosts:
        sustained = blocks.boost.limit
        if panel.boost.zone_limit:
            sustained = smaller(sustained, blocks.boost.zone_limit)
        drive = smaller(drive, sustained)
    m.d.comb += safe.drive.eq(drive)
    return safe


def _code_of(panel: Panel, white: Value) -> Value:
    """The drive code of a FACTOR. Its lowest bit is set by any bit below, so that it is not 0."""
    duty, spare = saturate(white, DUTY.bits), DUTY.bits - panel.driver.drive_bits
    return Cat(duty[: spare + 1].any(), duty[spare + 1 :])
