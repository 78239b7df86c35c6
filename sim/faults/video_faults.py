"""Faults of the input video, and unusual video that the controller must accept.

Each public function is a `Fault`. Its name becomes a row in the campaign's table of results.
"""

from dataclasses import replace

import numpy as np

from .bench import Control
from .trial import Trial
from .video import FRAME, LEAD_IN, LINE, PIXEL, idle, pixels_in


def _overrun_counter(trial: Trial, counter: str) -> str:
    """Return the register that counts a pixel which arrives where a marker was due.

    The AXI4-Stream port discards such pixels and counts them itself. On the parallel port they
    reach the frame guard, whose register is `counter`.
    """
    return "watchdog.port_faults" if trial.streamed else counter


def _send_with_line_length(trial: Trial, length: int, counter: str) -> None:
    raster, width = trial.raster(), trial.panel.lcd.width
    line = trial.randint(0, len(raster.lines))
    raster.lines[line] = np.resize(raster.lines[line], length)
    trial.send_malformed(raster, line * width + min(length - 1, width), counter)


def short_line(trial: Trial) -> None:
    """Send a frame in which one line has too few pixels."""
    _send_with_line_length(trial, trial.randint(1, trial.panel.lcd.width), "guard.line_faults")


def long_line(trial: Trial) -> None:
    """Send a frame in which one line has too many pixels."""
    width = trial.panel.lcd.width
    _send_with_line_length(
        trial, trial.randint(width + 1, 3 * width), _overrun_counter(trial, "guard.line_faults")
    )


def short_frame(trial: Trial) -> None:
    """Send a frame with too few lines."""
    raster = trial.raster()
    del raster.lines[trial.randint(1, len(raster.lines)) :]
    trial.send_malformed(raster, None, "guard.frame_faults")


def long_frame(trial: Trial) -> None:
    """Send a frame with too many lines."""
    raster, lcd = trial.raster(), trial.panel.lcd
    raster.lines.extend(raster.lines[: trial.randint(1, lcd.height + 1)])
    trial.send_malformed(
        raster, lcd.width * lcd.height, _overrun_counter(trial, "guard.frame_faults")
    )


def missing_sync(trial: Trial) -> None:
    """Send a frame whose start is not marked."""
    trial.send_malformed(
        replace(trial.raster(), syncs=()), 0, _overrun_counter(trial, "guard.frame_faults")
    )


def doubled_sync(trial: Trial) -> None:
    """Send a frame with a second start marker part-way through it."""
    line = trial.randint(1, trial.panel.lcd.height)
    raster = replace(trial.raster(), syncs=(0, line))
    trial.send_malformed(raster, line * trial.panel.lcd.width, "guard.frame_faults")


def stray_syncs(trial: Trial) -> None:
    """Drop and add HSYNC pulses anywhere, and add a VSYNC in the blanking. This is no fault."""
    beats = trial.beats(trial.raster())
    beats[trial.randint(0, len(beats)) :] &= ~LINE
    beats[trial.rng.integers(len(beats), size=8)] ^= LINE
    beats[trial.randint(pixels_in(beats)[-1] + 1, len(beats))] |= FRAME
    trial.send_frame(beats)


def another_resolution(trial: Trial) -> None:
    """Send one to three frames of the wrong width and of any height."""
    lcd = trial.panel.lcd
    width = int(trial.rng.choice(np.setdiff1d(range(1, 2 * lcd.width), lcd.width)))
    lines = trial.rng.integers(PIXEL, size=(trial.randint(1, 2 * lcd.height), width))
    raster, counter = replace(trial.raster(), lines=list(lines)), "guard.line_faults"
    counter = _overrun_counter(trial, counter) if width > lcd.width else counter
    trial.send_malformed(raster, min(width - 1, lcd.width), counter)
    for _ in range(trial.randint(0, 3)):
        trial.bench.play(trial.beats(raster))


def least_blanking(trial: Trial) -> None:
    """Send two frames as fast as the port allows. This is no fault."""
    for _ in range(2):
        trial.send_frame(
            trial.raster_with_timing(*(0, 0) if trial.streamed else trial.least_blanking)
        )


def long_blanking(trial: Trial) -> None:
    """Send a frame with long blanking, with the watchdog's silence limit off. This is no fault.

    A line lasts up to three times its minimum, and the vertical blanking up to five frames.
    """
    line, blank = trial.least_blanking
    longest = 5 * trial.design.controller.timing.frame_clocks
    trial.bench.write("watchdog.silence_ms", 0)
    trial.send_frame(
        trial.raster_with_timing(trial.randint(line, 3 * line), trial.randint(blank, longest))
    )


def too_little_blanking(trial: Trial) -> None:
    """Shorten the horizontal or vertical blanking below its minimum, by one clock or by many."""
    (line, blank), width = trial.least_blanking, trial.panel.lcd.width
    if trial.randint(0, 2):
        line = trial.rng.choice([line - 1, trial.randint(width + 4, line)])
        trial.send_malformed(trial.raster_with_timing(line, blank), width, "guard.rate_faults")
    else:
        blank = trial.rng.choice([blank - 1, trial.randint(LEAD_IN, blank)])
        trial.send_frame(trial.raster_with_timing(line, blank))
        trial.send_malformed(trial.raster(), 0, "guard.rate_faults")


def back_pressure(trial: Trial) -> None:
    """Stall the stream's sink in bursts of up to two lines. This is no fault."""
    longest = trial.randint(2, 2 * trial.design.controller.timing.line_clocks)
    bursts = trial.rng.integers(1, longest, 1000)
    beats = trial.beats(trial.raster())
    trial.bench.feed(Control.STALL, np.repeat(np.arange(len(bursts)) % 2, bursts))
    trial.send_frame(beats)


def silence(trial: Trial) -> None:
    """Pause the source, or stall a stream's sink, for longer than `host.silence_ms`."""
    host, timing = trial.panel.host, trial.design.controller.timing
    assert host.silence_ms
    detection_ticks = int((host.silence_ms + 1) * host.clock_mhz * 1000 / trial.bench.ratio)
    detection_ticks += 4 * timing.line_clocks  # for the stream port's FIFO to fill
    ticks = detection_ticks + trial.randint(0, timing.frame_clocks)

    def event() -> None:
        if stalls := trial.streamed and trial.randint(0, 2):
            trial.hold(Control.STALL, ticks)
        trial.expect_fault("watchdog.silences", detection_ticks)
        trial.bench.play(idle(0 if stalls else ticks))

    trial.send_frame(trial.raster(), event)
