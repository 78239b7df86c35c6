"""What a trial has left at the pins and in the registers."""

from dataclasses import dataclass

import numpy as np
from amaranth.lib import data

from ...golden_model.description.bus.host import bit_clocks
from ...golden_model.description.formats import Ints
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
    pins = _fields(trial.design.pins, bench.log(Log.PINS))
    reply = uart.receive(pins.pop("tx"), bit_clocks(trial.panel))
    video = bench.log(Log.SENT), bench.log(Log.SHOWN), _fields(LCD, bench.log(Log.LCD))
    return Observation(counters, *video, *_watch_leds(trial, pins, looks), reply)


def _ends(trial: Trial) -> set[int]:
    return {frame.end + later for frame in trial.frames for later in (0, trial.pwm_ticks)}


def _fields(layout: data.StructLayout, words: Ints) -> dict[str, Ints]:
    return {name: words >> field.offset & (1 << field.width) - 1 for name, field in layout}


def _watch_leds(
    trial: Trial, pins: dict[str, Ints], looks: list[int]
) -> tuple[dict[int, Ints], dict[int, Ints], list[str]]:
    """Play the pins to a model of the drivers. A reset powers it up anew, with random contents."""
    clock_ns, ratio = 1000 / trial.panel.host.clock_mhz, trial.bench.ratio
    levels = np.stack(list(pins.values()), axis=1)
    changes = np.flatnonzero(np.diff(levels, axis=0, prepend=-1).any(axis=1))
    events = [*zip(changes.tolist(), levels[changes].tolist(), strict=True)]
    events += [(int(tick * ratio), tick) for tick in looks]

    devices, leds, codes, violations = [led_device(trial.panel)], {}, {}, []
    ends = _ends(trial)
    for clock, event in sorted(events, key=lambda event: event[0]):
        if isinstance(event, int):
            leds[event] = devices[-1].drive(clock * clock_ns)
            if event in ends:
                codes[event] = devices[-1].codes(clock * clock_ns)
            continue
        moved = dict(zip(pins, event, strict=True))
        if in_reset := moved.pop("reset"):
            devices.append(led_device(trial.panel))
        devices[-1].change(clock * clock_ns, **moved)
        if in_reset and devices[-1].drive((clock + 1) * clock_ns).any():
            violations.append("LEDs are lit in reset")
    return leds, codes, violations + [rule for device in devices for rule in device.violations]
