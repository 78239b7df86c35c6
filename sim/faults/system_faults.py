"""Faults of the clocks, the resets and the host."""

from functools import partial
from math import ceil

import numpy as np

from ...spec.blocks import Setting, Table
from ...spec.bus.host import bit_clocks, heartbeat_clocks, quiet_clocks, video_timeout
from ...spec.register_map import ID
from . import uart
from .bench import Line
from .trial import FORGETFUL, Trial

_WRITE_CLOCKS = 40
"""System clocks in which Wishbone writes an entry of a table."""

_RETUNED = ("need", "solver", "temporal", "brightness", "compensation")


def _timeouts(trial: Trial) -> tuple[int, int]:
    """In ticks, the longest stop that is never noticed and the shortest that always is."""
    panel, timing, ratio = trial.panel, trial.design.controller.timing, trial.bench.ratio
    timeout = video_timeout(panel, timing)
    return int(timeout / ratio), ceil((timeout + 2 * heartbeat_clocks(panel, timing)) / ratio)


def _stop(trial: Trial, ticks: int, delay: int = 0, wears: bool = True) -> None:
    trial.hold(Line.STOP, ticks, delay)
    trial.expect("watchdog.stops", delay + min(ticks, _timeouts(trial)[1]), wears)


def stop_clock(trial: Trial, delay: int, wears: bool = False) -> None:
    """Barely long enough, or for up to three frames."""
    shortest, longest = _timeouts(trial)[1], 3 * trial.design.controller.timing.frame_clocks
    _stop(trial, int(trial.rng.choice([shortest, trial.between(shortest, longest)])), delay, wears)


def clock_stop(trial: Trial) -> None:
    trial.show(trial.raster(), lambda: stop_clock(trial, 0, wears=True))


def short_clock_stop(trial: Trial) -> None:
    """No fault: as long as the time-out, and then shorter."""
    longest = _timeouts(trial)[0]
    for ticks in (longest, trial.between(1, longest)):
        trial.show(trial.raster(), partial(trial.hold, Line.STOP, ticks))


def borderline_clock_stop(trial: Trial) -> None:
    """Between the two. It must be a fault in every respect or in none."""
    trial.certain = False
    trial.show(trial.raster(), lambda: _stop(trial, trial.between(*_timeouts(trial))))


def _reset(trial: Trial, line: Line, counter: str, delay: int, wears: bool) -> None:
    """For a single clock, for a few, or for up to a frame."""
    ticks = trial.between(1, trial.rng.choice([2, 32, trial.design.controller.timing.frame_clocks]))
    trial.hold(line, ticks, delay)
    trial.expect(counter, delay + ticks + 1, wears)


def _after_a_write(trial: Trial) -> int:
    return int(trial.between(_WRITE_CLOCKS, 3 * _WRITE_CLOCKS) / trial.bench.ratio)


def reset_video(trial: Trial, delay: int, wears: bool = False) -> None:
    _reset(trial, Line.VIDEO_RESET, "watchdog.resets", delay, wears)


def reset_system(trial: Trial, delay: int, wears: bool = False) -> None:
    """It waits for the write of an LED's output, which it would otherwise cut short."""
    for name in trial.settings:
        del trial.afterwards[name]
    delay = max(delay, _after_a_write(trial))
    _reset(trial, Line.SYSTEM_RESET, "guard.frame_faults", delay, wears)


def video_reset(trial: Trial) -> None:
    trial.show(trial.raster(), lambda: reset_video(trial, _after_a_write(trial), wears=True))


def system_reset(trial: Trial) -> None:
    trial.show(trial.raster(), lambda: reset_system(trial, 0, wears=True))


def _new_settings(trial: Trial) -> dict[str, int]:
    """Block `power` would move the safe level, so it is left alone once a fault has struck."""
    blocks = (*_RETUNED, "power") if not trial.struck else _RETUNED
    return {
        register.name: trial.between(register.member.value / 2, register.member.value + 1)
        for register in trial.design.controller.map
        if register.block in blocks and isinstance(register.member, Setting)
        if trial.between(0, 2)
    }


def setting_writes(trial: Trial) -> None:
    """Several settings take new values, which must all act from the same frame."""
    settings = _new_settings(trial)
    trial.show(trial.raster(), lambda: trial.apply(settings))
    trial.changes[len(trial.frames)] = settings


def retune_at_once(trial: Trial, delay: int) -> None:
    """They must hold as the core starts afresh. The bus has no way to wait for `delay`."""
    trial.apply(settings := _new_settings(trial))
    trial.afterwards |= settings
    ticks = ceil(len(settings) * _WRITE_CLOCKS / trial.bench.ratio)
    trial.calm = max(trial.calm, trial.bench.now + ticks)


def table_writes(trial: Trial) -> None:
    """Nonsense goes to any tables and settings but the power limit's, and is put right again."""
    registers = [r for r in trial.design.controller.map if r.on_video and r.block != "power"]
    nonsense, right = [], []
    for kind in (Table, Setting):
        choices = [register for register in registers if isinstance(register.member, kind)]
        for choice in trial.rng.integers(len(choices), size=8):
            name, member = choices[choice].name, choices[choice].member
            assert isinstance(member, Table | Setting)
            values = member.values if isinstance(member, Table) else [member.value]
            entry = trial.between(0, len(values))
            nonsense.append((name, trial.between(0, 1 << 32), entry))
            right.append((name, values[entry], entry))

    def send(writes: list[tuple[str, int, int]]) -> None:
        for write in writes:
            trial.bench.write(*write)
        trial.apply({})

    right += [(name, value, 0) for name, value in FORGETFUL.items()]
    trial.scribbled = True
    trial.show(trial.raster(), lambda: send(nonsense))
    trial.show(trial.raster(), lambda: send(right))


def make_noise(trial: Trial, delay: int) -> None:
    """Static, or a damaged or unfinished order to put the LEDs out. Then a sound request."""
    registers, bit = trial.design.controller.map, bit_clocks(trial.panel)
    ratio = trial.bench.ratio
    order = uart.transmit(uart.request(0, registers["wiring.enable"].word, 1), bit)
    damaged, flipped = order.copy(), 10 * trial.between(0, 11) + trial.between(1, 10)
    damaged[flipped * bit :][:bit] ^= 1
    static = np.repeat(np.arange(64) % 2, trial.rng.integers(1, 4 * bit, 64))
    noise = (static, damaged, order[: trial.between(bit, len(order) - 10 * bit)])

    tag, quiet = trial.between(0, 256), np.ones(quiet_clocks(trial.panel) + 20 * bit)
    sound = uart.transmit(uart.request(tag, registers["host.id"].word), bit)
    before = np.concatenate([np.ones(int(delay * ratio)), noise[trial.between(0, len(noise))]])
    in_reset = ceil((trial.held.get(Line.SYSTEM_RESET, range(0)).stop - trial.bench.now) * ratio)
    levels = np.concatenate([before, np.ones(max(in_reset - len(before), 0)), quiet, sound])
    trial.counters, trial.reply = {"host.uart_errors"}, uart.reply(tag, ID)
    trial.bench.feed(Line.RX_LOW, 1 - levels)


def uart_noise(trial: Trial) -> None:
    trial.show(trial.raster(), lambda: make_noise(trial, 0))
