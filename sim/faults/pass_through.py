"""The check that invalid video passes through the controller complete and uncompensated."""

import numpy as np

from ...rtl.video.axi_stream import stream_depth
from ...rtl.video.parallel import ParallelIn, ParallelOut
from ...spec.formats import Ints
from .bench import require
from .observation import Observation
from .port_model import through_parallel, through_stream
from .trial import Trial
from .video import PIXEL, pixels_in

REACTION_TICKS = 16
"""The longest time from a fault at the input pins until the output pixels are uncompensated."""


def check_pass_through(trial: Trial, observed: Observation, invalid_spans: list[range]) -> None:
    """Require every beat that the port does not discard to come out, with its markers.

    The pixels must also be unchanged during `invalid_spans`, which are ranges of ticks. A reset of
    the video ports loses the beats in flight and those that arrive during the reset, so the video
    before it and the video after it are compared separately.
    """
    reset, latency = trial.ports_reset, trial.design.controller.latency
    times = pixels_in(observed.video_out)
    buffered = stream_depth(latency) if trial.streamed else 0

    def compare(in_ticks: Ints, expected: Ints, out_ticks: Ints) -> None:
        beats = observed.video_out[out_ticks]
        require(
            np.array_equal(beats & ~PIXEL, expected & ~PIXEL), "invalid video loses its markers"
        )
        for span in invalid_spans:
            first, last = np.searchsorted(in_ticks, [span.start, span.stop])
            first = min(first, np.searchsorted(out_ticks, span.start) + REACTION_TICKS + buffered)
            require(
                np.array_equal(beats[first:last], expected[first:last]), "invalid video is altered"
            )

    if reset:
        in_ticks, expected = _expected_beats(trial, observed.video_in[: reset.start])
        out_ticks = times[times < reset.start]
        in_flight = buffered or ParallelIn.latency + latency + ParallelOut.latency
        require(len(out_ticks) >= len(expected) - in_flight, "invalid video is dropped")
        require(len(out_ticks) <= len(expected), "extra pixels come out")
        compare(in_ticks[: len(out_ticks)], expected[: len(out_ticks)], out_ticks)
    in_ticks, expected = _expected_beats(trial, observed.video_in[reset.stop :])
    extra = np.count_nonzero(times >= reset.stop) - len(expected)
    require(extra >= 0, "invalid video is dropped")
    require(extra <= (ParallelIn.latency if reset else 0), "extra pixels come out")
    compare(reset.stop + in_ticks, expected, times[-len(expected) :])


def _expected_beats(trial: Trial, sent: Ints) -> tuple[Ints, Ints]:
    """Return the input ticks and the values of the beats that must come out of the trial's port."""
    lcd = trial.panel.lcd
    return through_stream(sent, lcd.width, lcd.height) if trial.streamed else through_parallel(sent)
