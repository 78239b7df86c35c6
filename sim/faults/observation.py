"""What a trial has left at the pins and in the registers."""

from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
from amaranth.lib import data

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

_LOOK_TICKS = 256


@dataclass
class Observation:
    counters: dict[str, int]
    sent: Ints
    shown: Ints
    lcd: dict[str, Ints]
    """Like `sent` and `shown`, each pin has an entry per tick."""
    leds: dict[int, Ints]
    """The drive codes by tick: at regular times, and at the end of each frame."""
    codes: dict[int, Ints]
    """The same as whole codes: at the end of each frame, and a period of any PWM pins later."""
    violations: list[str]
    """Of the rules of the LED drivers."""
    reply: bytes


def observe(trial: Trial) -> Observation:
    bench = trial.bench
    looks = sorted({*range(0, bench.now, _LOOK_TICKS), *_ends(trial)})
    counters = {name: bench.read(name) for name in COUNTERS}
    pins = bench.log(Log.PINS)
    reply = uart.receive(pins >> trial.design.pins["tx"].offset & 1, bit_clocks(trial.panel))
    video = bench.log(Log.SENT), bench.log(Log.SHOWN), _fields(LCD, bench.log(Log.LCD))
    return Observation(counters, *video, *_watch_leds(trial, pins, looks), reply)


def _ends(trial: Trial) -> set[int]:
    return {frame.end + later for frame in trial.frames for later in (0, trial.pwm_ticks)}


def _fields(layout: data.StructLayout, words: Any) -> dict[str, Any]:
    return {name: words >> field.offset & (1 << field.width) - 1 for name, field in layout}


def _watch_leds(
    trial: Trial, pins: Ints, looks: list[int]
) -> tuple[dict[int, Ints], dict[int, Ints], list[str]]:
    """Play the pins to a model of the drivers. A reset powers it up anew, with random contents."""
    clock_ns, ratio = 1000 / trial.panel.host.clock_mhz, trial.bench.ratio
    changes = np.flatnonzero(np.diff(pins, prepend=-1))
    words, clocks = pins[changes].tolist(), [int(tick * ratio) for tick in looks]
    levels = {word: _fields(trial.design.pins, word) for word in set(words)}
    in_reset = {word for word, own in levels.items() if own.pop("reset")}
    for own in levels.values():
        del own["tx"]

    device, leds, codes, violations = led_device(trial.panel), {}, {}, []
    moves, ends = zip((changes * clock_ns).tolist(), words, strict=True), _ends(trial)
    counts = np.diff(np.searchsorted(changes, clocks, "right"), prepend=0, append=len(changes))
    for count, tick in zip(counts.tolist(), [*looks, None], strict=True):
        for time_ns, word in islice(moves, count):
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
