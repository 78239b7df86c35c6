"""The clocks that the core needs per line and per frame, and whether the video has that many."""

from dataclasses import dataclass

from ..spec.panel import Panel
from ..spec.timing import Timing, nominal_timing
from .ports import LINE_GAP

START_CLOCKS = 4
"""Clocks from the frame boundary, when settings change, to the frame guard's `start`."""

DECIDE_CLOCKS = 8
"""Clocks from `start` until every dimming method gives its first zone's duty."""

_REMEDIES = {
    "solver": "lower solver.steps or field.reach",
    "field": "lower field.nodes or field.reach, or set field.tail",
    "need": "use fewer sub-areas, or a wider patterns.tolerances",
}


@dataclass(frozen=True)
class Schedule:
    """The least times that the video must leave the core, in clocks. Faster video is a fault."""

    line_clocks: int
    """From the start of one line to the start of the next."""
    slowest: str
    """The stage that sets `line_clocks`."""
    tail: int
    """From a frame's last beat until it has been measured and has left the core."""
    blank_clocks: int
    """Idle clocks between two frames."""
    recovery: int
    """From a reset until a frame can be taken."""

    def timing(self, panel: Panel) -> Timing:
        """The panel's video mode. A computed mode is stretched to fit; a given one must fit."""
        timing = nominal_timing(panel)
        gap = timing.line_clocks - timing.h_active
        if timing.computed:
            line_clocks = max(self.line_clocks, timing.h_active + LINE_GAP)
            return timing.stretched(line_clocks, self.blank_clocks)
        if gap < LINE_GAP:
            panel.refuse("video.h_back", f"lines are {gap} clocks apart; the core needs {LINE_GAP}")
        if timing.line_clocks < self.line_clocks:
            remedy = _REMEDIES.get(self.slowest, "use fewer zones")
            panel.refuse(
                "video.h_back",
                f"a line lasts {timing.line_clocks} clocks, but the {self.slowest} stage needs "
                f"{self.line_clocks}; lengthen it, or {remedy}",
            )
        if timing.blank_clocks < self.blank_clocks:
            lines = timing.stretched(0, self.blank_clocks).v_back
            panel.refuse(
                "video.v_back",
                f"vertical blanking lasts {timing.blank_clocks} clocks, but {panel.zones} zones "
                f"need {self.blank_clocks}; allowed: {lines} lines or more",
            )
        return timing
