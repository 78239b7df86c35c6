"""Losses of the video while the backlight strobes, when a row may be in the middle of its pulse.

Each public function is a `Fault`, for a design with a range and `strobe.switchable`.
"""

from dataclasses import replace

from ...spec.leds.strobe import SHARE
from .bench import Control
from .trial import Trial
from .video import idle, pixels_in

_OPENING_FRAMES = 9
"""Frames at one rate in which the strobe's window grows to nearly a whole frame."""


def _start_strobing(trial: Trial) -> int:
    """Switch the strobe on, and send frames at a steady rate. Returns the ticks of an outage.

    The outage is long enough for the last pulses to end and the safe level to show.
    """
    share = trial.randint(SHARE.one // 8, SHARE.one // 2)
    trial.bench.write("strobe.share", share)
    trial.strobe_share, trial.strobe_from = share / SHARE.one, trial.bench.now
    line = trial.design.controller.timing.line_clocks
    beats = trial.raster(line_clocks=line).beats(trial.streamed)
    for _ in range(_OPENING_FRAMES):
        trial.send_frame(beats)
    return trial.randint(4 * trial.longest_ticks, 5 * trial.longest_ticks)


def strobe_loses_clock(trial: Trial) -> None:
    """Stop the video clock at any moment of a frame."""
    ticks = _start_strobing(trial)

    def stop() -> None:
        trial.hold(Control.STOP, ticks)
        trial.expect_fault("watchdog.stops", trial.shortest_ticks // 8)

    trial.send_frame(trial.raster(), stop)


def strobe_loses_video(trial: Trial) -> None:
    """End the video after any line, and leave its clock running."""
    ticks, raster = _start_strobing(trial), trial.raster()
    lines = raster.lines[: trial.randint(1, len(raster.lines) + 1)]
    beats = trial.beats(replace(raster, lines=lines))
    trial.await_frame()
    trial.bench.play(beats[: pixels_in(beats)[-1] + 1])
    trial.expect_fault("frame_rate.too_slow", 9 * trial.longest_ticks // 8)
    trial.bench.play(idle(ticks))
