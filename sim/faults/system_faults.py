"""Faults of the clocks, the resets and the host.

Most faults have two forms. For example, `clock_stop(trial)` sends a frame and stops the clock at a
random moment in it. `stop_clock(trial, delay)` only schedules the stop, so that `pairs.py` can
overlap it with another fault.
"""

from functools import partial
from math import ceil

import numpy as np

from ...spec.blocks import Setting, Table
from ...spec.bus.host import bit_clocks, heartbeat_clocks, quiet_clocks, video_timeout
from ...spec.register_map import ID
from . import uart
from .bench import Control
from .trial import STATELESS_SETTINGS, Trial

_WRITE_CLOCKS = 40
"""The system clocks that Wishbone needs to write one entry of a table."""

_CHANGED_BLOCKS = ("need", "solver", "temporal", "brightness", "compensation")


def _stop_thresholds(trial: Trial) -> tuple[int, int]:
    """Return the longest clock stop that is never detected and the shortest that always is.

    Both are in ticks.
    """
    panel, timing, ratio = trial.panel, trial.design.controller.timing, trial.bench.ratio
    timeout = video_timeout(panel, timing)
    return int(timeout / ratio), ceil((timeout + 2 * heartbeat_clocks(panel, timing)) / ratio)


def _stop(trial: Trial, ticks: int, delay: int = 0, writes_correction: bool = True) -> None:
    trial.hold(Control.STOP, ticks, delay)
    trial.expect_fault(
        "watchdog.stops", delay + min(ticks, _stop_thresholds(trial)[1]), writes_correction
    )


def stop_clock(trial: Trial, delay: int, writes_correction: bool = False) -> None:
    """Stop the video clock for just long enough to be detected, or for up to three frames."""
    shortest, longest = _stop_thresholds(trial)[1], 3 * trial.design.controller.timing.frame_clocks
    _stop(
        trial,
        int(trial.rng.choice([shortest, trial.randint(shortest, longest)])),
        delay,
        writes_correction,
    )


def clock_stop(trial: Trial) -> None:
    """Stop the video clock during a frame."""
    trial.send_frame(trial.raster(), lambda: stop_clock(trial, 0, writes_correction=True))


def short_clock_stop(trial: Trial) -> None:
    """Stop the video clock too briefly to be a fault: once at the limit, and once for less."""
    longest = _stop_thresholds(trial)[0]
    for ticks in (longest, trial.randint(1, longest)):
        trial.send_frame(trial.raster(), partial(trial.hold, Control.STOP, ticks))


def borderline_clock_stop(trial: Trial) -> None:
    """Stop the video clock for a time whose detection depends on the phase of the clocks.

    The controller must treat the stop as a fault in every respect, or in none.
    """
    trial.always_detected = False
    trial.send_frame(trial.raster(), lambda: _stop(trial, trial.randint(*_stop_thresholds(trial))))


def _reset(
    trial: Trial, control: Control, counter: str, delay: int, writes_correction: bool
) -> None:
    """Assert a reset for a single clock, for a few clocks, or for up to a frame."""
    ticks = trial.randint(1, trial.rng.choice([2, 32, trial.design.controller.timing.frame_clocks]))
    trial.hold(control, ticks, delay)
    trial.expect_fault(counter, delay + ticks + 1, writes_correction)


def _ticks_after_a_write(trial: Trial) -> int:
    """Return a random delay that is long enough for a queued table write to finish."""
    return int(trial.randint(_WRITE_CLOCKS, 3 * _WRITE_CLOCKS) / trial.bench.ratio)


def reset_video(trial: Trial, delay: int, writes_correction: bool = False) -> None:
    """Schedule a reset of the video domain, which the system domain's watchdog must count."""
    _reset(trial, Control.VIDEO_RESET, "watchdog.resets", delay, writes_correction)


def reset_system(trial: Trial, delay: int, writes_correction: bool = False) -> None:
    """Schedule a reset of the system domain, which restores the default settings.

    The reset waits for the write of an LED's light output, which it would otherwise cut short.
    """
    for name in trial.settings:
        del trial.restart_settings[name]
    delay = max(delay, _ticks_after_a_write(trial))
    _reset(trial, Control.SYSTEM_RESET, "guard.frame_faults", delay, writes_correction)


def video_reset(trial: Trial) -> None:
    """Reset the video domain during a frame."""
    trial.send_frame(
        trial.raster(),
        lambda: reset_video(trial, _ticks_after_a_write(trial), writes_correction=True),
    )


def system_reset(trial: Trial) -> None:
    """Reset the system domain during a frame."""
    trial.send_frame(trial.raster(), lambda: reset_system(trial, 0, writes_correction=True))


def _new_settings(trial: Trial) -> dict[str, int]:
    """Choose new values for a random selection of settings.

    The block `power` is left out once a fault has been injected, because it sets the safe level.
    """
    blocks = (*_CHANGED_BLOCKS, "power") if not trial.fault_injected else _CHANGED_BLOCKS
    return {
        register.name: trial.randint(register.member.value / 2, register.member.value + 1)
        for register in trial.design.controller.map
        if register.block in blocks and isinstance(register.member, Setting)
        if trial.randint(0, 2)
    }


def setting_writes(trial: Trial) -> None:
    """Change several settings during a frame. They must all act from the same frame."""
    settings = _new_settings(trial)
    trial.send_frame(trial.raster(), lambda: trial.apply(settings))
    trial.setting_changes[len(trial.frames)] = settings


def write_settings_now(trial: Trial, delay: int) -> None:
    """Change several settings during another fault. They must hold when the core restarts.

    `delay` is ignored, because the test bench cannot postpone a bus access.
    """
    trial.apply(settings := _new_settings(trial))
    trial.restart_settings |= settings
    ticks = ceil(len(settings) * _WRITE_CLOCKS / trial.bench.ratio)
    trial.fault_end = max(trial.fault_end, trial.bench.now + ticks)


def table_writes(trial: Trial) -> None:
    """Write random words to tables and settings, and restore them one frame later.

    The block `power` is left out, so that the power limit can still be checked.
    """
    registers = [r for r in trial.design.controller.map if r.on_video and r.block != "power"]
    corrupting, restoring = [], []
    for kind in (Table, Setting):
        choices = [register for register in registers if isinstance(register.member, kind)]
        for choice in trial.rng.integers(len(choices), size=8):
            name, member = choices[choice].name, choices[choice].member
            assert isinstance(member, Table | Setting)
            values = member.values if isinstance(member, Table) else [member.value]
            entry = trial.randint(0, len(values))
            corrupting.append((name, trial.randint(0, 1 << 32), entry))
            restoring.append((name, values[entry], entry))

    def send(writes: list[tuple[str, int, int]]) -> None:
        for write in writes:
            trial.bench.write(*write)
        trial.apply({})

    restoring += [(name, value, 0) for name, value in STATELESS_SETTINGS.items()]
    trial.tables_corrupted = True
    trial.send_frame(trial.raster(), lambda: send(corrupting))
    trial.send_frame(trial.raster(), lambda: send(restoring))


def inject_uart_noise(trial: Trial, delay: int) -> None:
    """Send noise to the UART, followed by a valid request that must be answered.

    The noise is random levels, or a damaged or truncated request that would turn the LEDs off.
    """
    registers, bit = trial.design.controller.map, bit_clocks(trial.panel)
    ratio = trial.bench.ratio
    request = uart.transmit(uart.request(0, registers["wiring.enable"].word, 1), bit)
    # A request has 11 bytes of 10 bits each. Any bit but a start bit may be inverted.
    damaged, flipped = request.copy(), 10 * trial.randint(0, 11) + trial.randint(1, 10)
    damaged[flipped * bit :][:bit] ^= 1
    random_levels = np.repeat(np.arange(64) % 2, trial.rng.integers(1, 4 * bit, 64))
    noise = (random_levels, damaged, request[: trial.randint(bit, len(request) - 10 * bit)])

    tag, quiet = trial.randint(0, 256), np.ones(quiet_clocks(trial.panel) + 20 * bit)
    valid_request = uart.transmit(uart.request(tag, registers["host.id"].word), bit)
    before = np.concatenate([np.ones(int(delay * ratio)), noise[trial.randint(0, len(noise))]])
    in_reset = ceil(
        (trial.asserted.get(Control.SYSTEM_RESET, range(0)).stop - trial.bench.now) * ratio
    )
    levels = np.concatenate([before, np.ones(max(in_reset - len(before), 0)), quiet, valid_request])
    trial.expected_counters, trial.expected_reply = {"host.uart_errors"}, uart.reply(tag, ID)
    trial.bench.feed(Control.RX_LOW, 1 - levels)


def uart_noise(trial: Trial) -> None:
    """Send noise to the UART during a frame."""
    trial.send_frame(trial.raster(), lambda: inject_uart_noise(trial, 0))
