"""Compares the controller alone with the golden model, from its video port to its LED pins."""

from collections.abc import Iterable, Sequence
from itertools import chain

import numpy as np

from ...golden_model.core import Model, Shown
from ...spec.formats import Ints
from ...spec.sensors.conditions import at_power_up
from ..devices.tfp401 import Raster
from .beat_words import sent_frame
from .board import FRAMES, BoardCheck, Clip
from .script import write_script


class ControllerCheck(BoardCheck):
    """A `BoardCheck` whose `logic` is a `Controller`, which takes and gives video as beats."""

    def _script(self) -> tuple[Iterable[Raster], list[Clip]]:
        panel, timing = self.panel, self.timing
        clip = [step.frame for step in write_script(panel, {})[:FRAMES]]
        sent = (sent_frame(panel, timing, *pair) for pair in _with_ahead(clip))
        black = np.zeros_like(clip[0])
        flush = sent_frame(panel, timing, black, black)[: 2 * timing.line_clocks]
        return chain(sent, [flush]), [Clip(clip)]

    def _expected(self, frames: Sequence[Ints]) -> list[Shown]:
        model = Model(at_power_up(self.panel))
        return [model.step(frame, ahead) for frame, ahead in _with_ahead(frames)]


def _with_ahead(frames: Sequence[Ints]) -> Iterable[tuple[Ints, Ints]]:
    """Each frame with the one that follows it, which only a core with look-ahead reads."""
    return zip(frames, [*frames[1:], frames[-1]], strict=True)
