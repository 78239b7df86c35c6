"""The core's RTL against the model."""

from itertools import pairwise

from ...golden_model.description.panel import Panel
from ..engines import open_engine
from ..exercise import exercise


def verify(panel: Panel, frames: int = 6) -> None:
    """Raise ZonelightError unless the RTL of this very configuration matches the model."""
    with open_engine("both", panel) as engine:
        for frame, ahead in pairwise(exercise(panel, frames + 1)):
            engine.step(frame, ahead)
