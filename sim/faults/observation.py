"""Decodes a finished trial's logs into what an observer would see at the pins and registers."""

from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
from amaranth.lib import data

from ...spec.admit.frame_rate import has_range
from ...spec.bus.host import bit_clocks
from ...spec.formats import Ints
from ..devices.leds import led_device
from . import uart
from .bench import Log
from .rig import LCD
from .trial import Trial

COUNTERS = (
    *("guard.line_faults", "guard.frame_faults", "guard.rate_faults", "host.uart_errors"),
    *("watchdog.stops", "watchdog.silences", "watchdog.resets", "watchdog.port_faults"),
)
RATE_COUNTERS = ("frame_rate.too_slow", "frame_rate.too_fast")
"""The further counters of a design with a range."""

_SAMPLE_TICKS = 256
"""The interval at which the LEDs are sampled."""


@dataclass
class Observation:
    """The controller's outputs during one trial."""

    counters: dict[str, int]
    """The final value of each register in COUNTERS."""
    video_in: Ints
    """For each tick, the beat that the input port accepted, or 0."""
    video_out: Ints
    """For each tick, the beat that left the output port, or 0."""
    clock_runs: Ints
    """For each tick, whether the video clock ran."""
    lcd: dict[str, Ints]
    """The level of each LCD control pin in each tick."""
    led_drives: dict[int, Ints]
    """The LEDs' drive codes by tick, at regular intervals and at both ends of each frame."""
    led_codes: dict[int, Ints]
    """The drive codes as whole numbers, as each frame begins and as it ends."""
    violations: list[str]
    """A message for each time that the pins broke a rule of the LED drivers."""
    reply: bytes
    """The bytes that the UART sent."""


def observe(trial: Trial) -> Observation:
    """Read the fault counters, and decode the test bench's logs."""
    bench = trial.bench
    sample_ticks = sorted({*range(0, bench.now, _SAMPLE_TICKS), *_frame_ticks(trial)})
    names = COUNTERS + RATE_COUNTERS * has_range(trial.panel)
    counters = {name: bench.read(name) for name in names}
    pins = bench.log(Log.PINS)
    reply = uart.receive(pins >> trial.design.pins["tx"].offset & 1, bit_clocks(trial.panel))
    video = bench.log(Log.VIDEO_IN), bench.log(Log.VIDEO_OUT), bench.log(Log.CLOCK)
    lcd = _fields(LCD, bench.log(Log.LCD))
    return Observation(counters, *video, lcd, *_decode_leds(trial, pins, sample_ticks), reply)


def _frame_ticks(trial: Trial) -> set[int]:
    return {tick for frame in trial.frames for tick in (frame.start, frame.end)}


def _fields(layout: data.StructLayout, words: Any) -> dict[str, Any]:
    """Split a packed word, or an array of them, into the layout's fields."""
    return {name: words >> field.offset & (1 << field.width) - 1 for name, field in layout}


def _decode_leds(
    trial: Trial, pins: Ints, sample_ticks: list[int]
) -> tuple[dict[int, Ints], dict[int, Ints], list[str]]:
    """Replay the pins into a model of the LED drivers, and return its drives, codes and violations.

    A system reset replaces the model with one that has just been powered up and holds random data.
    The controller therefore cannot rely on anything that it sent before the reset.
    """
    clock_ns, ratio = 1000 / trial.panel.host.clock_mhz, trial.bench.ratio
    changes = np.flatnonzero(np.diff(pins, prepend=-1))
    words, clocks = pins[changes].tolist(), [int(tick * ratio) for tick in sample_ticks]
    levels = {word: _fields(trial.design.pins, word) for word in set(words)}
    in_reset = {word for word, pin_levels in levels.items() if pin_levels.pop("reset")}
    for pin_levels in levels.values():
        del pin_levels["tx"]

    device, leds, codes, violations = led_device(trial.panel), {}, {}, []
    events, ends = zip((changes * clock_ns).tolist(), words, strict=True), _frame_ticks(trial)
    counts = np.diff(np.searchsorted(changes, clocks, "right"), prepend=0, append=len(changes))
    for count, tick in zip(counts.tolist(), [*sample_ticks, None], strict=True):
        for time_ns, word in islice(events, count):
            if word in in_reset:
                violations += device.violations
                device = led_device(trial.panel)
            device.change(time_ns, **levels[word])
            if word in in_reset and device.drive(time_ns + clock_ns).any():
                violations.append("LEDs are lit in reset")
        if tick is not None:
            leds[tick] = device.drive(int(tick * ratio) * clock_ns)
            if tick in ends:
                codes[tick] = device.codes(int(tick * ratio) * clock_ns)
    return leds, codes, violations + device.violations
