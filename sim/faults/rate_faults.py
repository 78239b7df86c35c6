"""Changes of the video's timing that the controller must follow, and rates outside its range.

Each public function is a `Fault`. Those for rates outside the range need a design that has one.
"""

from math import ceil

import numpy as np

from ...spec.admit.frame_rate import TOLERANCE, longest_frame_s
from ...spec.bus.host import heartbeat_clocks
from .bench import Control
from .trial import Trial
from .video import LEAD_IN, idle

_STREAM_CLOCKS = 8
"""A stream's lines are never held back if they are this much longer than the shortest."""


def _slow_the_clock(trial: Trial, slowdown: float, clocks: int) -> None:
    """Leave out edges of the video clock evenly, so that its next `clocks` take longer."""
    edges = np.arange(int(clocks * slowdown) + 1) // slowdown
    trial.bench.feed(Control.STOP, np.diff(edges) == 0)


def slower_clock(trial: Trial) -> None:
    """Send three frames, each at its own slower pixel clock. This is no fault."""
    for _ in range(3):
        slowdown = trial.rng.uniform(1, trial.most_slowdown)
        beats = trial.beats(trial.raster(slowdown=slowdown))
        trial.await_frame()
        _slow_the_clock(trial, slowdown, len(beats))
        trial.send_frame(beats)
    trial.bench.feed(Control.STOP, [])


def longer_lines(trial: Trial) -> None:
    """Send three frames, each with its own longer line time. This is no fault."""
    line = trial.design.controller.timing.line_clocks
    for _ in range(3):
        trial.send_frame(trial.raster(line_clocks=trial.randint(line, trial.most_slowdown * line)))


def _detection_ticks(trial: Trial) -> int:
    """The time from a frame's becoming too long or too short until the core knows of it."""
    clocks = heartbeat_clocks(trial.panel, trial.design.controller.timing)
    return ceil(3 * clocks / trial.bench.ratio)


def _too_long_ticks(trial: Trial) -> int:
    """The time from the start of a frame's beats until it is known to be too long."""
    clocks = longest_frame_s(trial.panel) * trial.panel.host.clock_mhz * 1e6
    return LEAD_IN + ceil(clocks / trial.bench.ratio) + _detection_ticks(trial)


def rate_too_low(trial: Trial) -> None:
    """Send one to three frames that outlast the range, barely or by up to a half."""
    limit = _too_long_ticks(trial)
    for number in range(trial.randint(1, 4)):
        trial.send_frame(trial.raster())
        trial.bench.play(idle(trial.frame_began + limit - trial.bench.now))
        if number == 0:
            trial.expect_fault("frame_rate.too_slow")
        trial.bench.play(idle(trial.rng.choice([0, trial.randint(0, limit / 2)])))


def clock_too_slow(trial: Trial) -> None:
    """Slow the clock so much that the range ends before the frame's last line."""
    timing, limit = trial.design.controller.timing, _too_long_ticks(trial)
    raster = trial.raster_with_timing(2 * timing.line_clocks, timing.blank_clocks)
    beats, slowdown = trial.beats(raster), trial.rng.uniform(2.5, 4)
    trial.await_frame()
    _slow_the_clock(trial, slowdown, len(beats))
    clocks_in_range = ceil(limit / slowdown) + 2 * LEAD_IN
    trial.bench.play(beats[:clocks_in_range])
    trial.expect_fault("frame_rate.too_slow")
    trial.bench.play(beats[clocks_in_range:])


def rate_too_high(trial: Trial) -> None:
    """Send one to three frames that are shorter than the range allows, barely or by much.

    Each shows only as the frame after it begins, which is then not dimmed.
    """
    lcd, (line, blank) = trial.panel.lcd, trial.least_blanking
    line += _STREAM_CLOCKS * trial.streamed
    scan = (lcd.height - 1) * line + lcd.width
    most = int(trial.shortest_ticks * (1 - TOLERANCE - 1 / 256)) - _detection_ticks(trial) - scan
    raster = trial.raster_with_timing(line, trial.rng.choice([most, trial.randint(blank, most)]))
    beats = raster.beats(trial.streamed)
    trial.bench.feed(Control.STALL, [])
    trial.send_frame(beats)
    # If a second fault came between two fast frames, the later one would be a third.
    more = 0 if trial.on_fault else trial.randint(0, 3)
    frames = [beats] * more + [trial.beats(trial.raster())]
    video, detected_at = np.concatenate(frames), LEAD_IN + _detection_ticks(trial)
    trial.bench.play(video[:detected_at])
    trial.expect_fault("frame_rate.too_fast")
    trial.bench.play(video[detected_at:])
