"""The check that invalid video passes through whole and unchanged."""

import numpy as np

from ...rtl.video.axi_stream import stream_depth
from ...rtl.video.parallel import ParallelIn, ParallelOut
from ...spec.formats import Ints
from .bench import require
from .observation import Observation
from .ports import through_parallel, through_stream
from .trial import Trial
from .video import PIXEL, pixels_in

REACTION_TICKS = 16
"""From a fault at the input pins until the output pins carry unchanged pixels."""


def check_passage(trial: Trial, seen: Observation, spells: list[range]) -> None:
    """Every beat that has a place comes out, and those of the `spells` are unchanged.

    A reset of the video ports loses the beats that are under way, and those that come during it.
    """
    reset, latency = trial.ports_reset, trial.design.controller.latency
    times = pixels_in(seen.shown)
    held = stream_depth(latency) if trial.streamed else 0

    def compare(entered: Ints, due: Ints, left: Ints) -> None:
        shown = seen.shown[left]
        require(np.array_equal(shown & ~PIXEL, due & ~PIXEL), "invalid video loses its markers")
        for spell in spells:
            first, last = np.searchsorted(entered, [spell.start, spell.stop])
            first = min(first, np.searchsorted(left, spell.start) + REACTION_TICKS + held)
            require(np.array_equal(shown[first:last], due[first:last]), "invalid video is altered")

    if reset:
        (entered, due), left = _due(trial, seen.sent[: reset.start]), times[times < reset.start]
        under_way = held or ParallelIn.latency + latency + ParallelOut.latency
        require(len(left) >= len(due) - under_way, "invalid video is dropped")
        require(len(left) <= len(due), "pixels are invented")
        compare(entered[: len(left)], due[: len(left)], left)
    entered, due = _due(trial, seen.sent[reset.stop :])
    extra = np.count_nonzero(times >= reset.stop) - len(due)
    require(extra >= 0, "invalid video is dropped")
    require(extra <= (ParallelIn.latency if reset else 0), "pixels are invented")
    compare(reset.stop + entered, due, times[-len(due) :])


def _due(trial: Trial, sent: Ints) -> tuple[Ints, Ints]:
    lcd = trial.panel.lcd
    return through_stream(sent, lcd.width, lcd.height) if trial.streamed else through_parallel(sent)
