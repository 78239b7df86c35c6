"""The model of the predictor. spec/measure/prediction.py defines the terms of its closed loop."""

from dataclasses import dataclass

import numpy as np

from ...spec.formats import Flags, Ints
from ...spec.grid import sub_area_grid
from ...spec.measure.near_black import CLASS_BITS
from ...spec.measure.prediction import (
    BLACK_BITS,
    FITTED,
    HIGHLIGHTS_SHIFT,
    ON_BLACK_BITS,
    PREDICTION_STAGE,
    SIZE_BITS,
    UNLIMITED,
    Fitted,
    black_shift,
)
from ...spec.panel import Panel
from ...spec.places import cells_at_edge
from ...spec.solver.rim import lit_cells, rim_cells
from ..lib.surround import largest_around
from ..stage import Stage
from .feedback import Feedback
from .near_black import near_black_classes
from .need import Needs, Scene
from .statistics import SubAreas


@dataclass(frozen=True)
class Target:
    """What the solver is to light in each sub-area, as (rows, columns, colours)."""

    level: Ints
    """The predicted level: the estimate plus the margin."""
    size: Ints
    """The highlight's size class. A larger highlight costs more to clip."""
    black: Ints
    """The top bits of the count of black pixels. With HDR, the low bits are near-black classes."""
    unchanged: Flags
    """Set where the old target stays, because the new one is equal or a blink is being held."""


class Prediction(Stage):
    """Predicts the level that each sub-area may need in the next frame."""

    spec = PREDICTION_STAGE

    def __init__(self, panel: Panel, fitted: Fitted = FITTED) -> None:
        super().__init__(panel)
        self._panel, self._fitted = panel, fitted
        self._scale, self._black_shift = panel.lcd.bits - 8, black_shift(panel)
        shape = (*sub_area_grid(panel).shape, panel.colours)
        self._lit, self._on_rim = lit_cells(panel)[..., None], rim_cells(panel)[..., None]
        self._at_edge = cells_at_edge(panel, sub_area_grid(panel))[..., None]
        self._activity, self._target = np.zeros(shape, np.int64), np.zeros((3, *shape), np.int64)
        self._feedback, self._first = Feedback(panel, fitted), True

    @property
    def extra_rate(self) -> int:
        """The RATE to add to `temporal.calm`, so that the duties keep up with the motion."""
        return self._feedback.extra_rate

    def update(self, areas: SubAreas, needs: Needs, scene: Scene) -> Target:
        """Take in one frame's statistics and filtered levels, and return the solver's targets."""
        fitted, level = self._fitted, needs.level
        size = np.frexp(np.maximum(areas.highlight_pixels, 1))[1] - 1
        black = areas.black >> self._black_shift
        on_black = black >> BLACK_BITS - ON_BLACK_BITS
        if areas.near_black:
            black = on_black << CLASS_BITS | near_black_classes(self._panel, areas.near_black)
        # With the size packed below the level, one maximum finds the brightest neighbour and its
        # size.
        brightest, brightest_size = np.divmod(
            largest_around(level << SIZE_BITS | size), 1 << SIZE_BITS
        )

        activity = self._new_activity(needs, size, on_black > 0)
        estimate = np.maximum(
            self._motion_estimate(level, activity, brightest),
            self._highlight_estimate(brightest, brightest_size) * (on_black > 0),
        )
        estimate = np.maximum(estimate, brightest * self._on_rim)
        limit = 255 if self.config["margin"] == UNLIMITED else self.config["margin"]
        shared_margin = min(self._feedback.margin(self.config["caution"]), limit)
        # A bright level has less room to rise and costs more power, so it gets less shared margin.
        headroom = 256 - (level >> self._scale)
        misses = self._misses(needs)
        local_margin = misses + (activity >> fitted.local_shift)
        margin = np.minimum((shared_margin * headroom >> 8) + local_margin, limit)
        predicted_level = np.minimum(estimate + (margin << self._scale), self._panel.max_code)
        predicted_level *= self._lit
        # Under half of a neighbour's level, it is the neighbour's highlight that may be clipped
        # here.
        size = np.where(
            level < brightest >> 1, np.maximum(brightest_size - fitted.neighbour_size_drop, 0), size
        )

        self._feedback.update(level, misses, activity, shared_margin, scene)
        target = np.stack([predicted_level, size, black])
        unchanged = needs.held | (target == self._target).all(axis=0) & (not self._first)
        self._target = np.where(needs.held, self._target, target)
        self._activity = np.where(needs.held, self._activity, activity)
        self._first = False
        return Target(predicted_level, size, black, unchanged)

    def _new_activity(self, needs: Needs, size: Ints, on_black: Flags) -> Ints:
        """The activity: the largest change in the surrounding 3 x 3, or the decayed old activity.

        A highlight that enters slowly brings few pixels in its first frame, so a rise weighted by
        the highlight's size indicates its speed. A fall counts a little, because the solver
        undershoots after one. The undershoot is invisible on black, so there a fall does not count.
        """
        fitted = self._fitted
        change = (needs.level >> self._scale) - (needs.previous >> self._scale)
        rise = change >> np.maximum(fitted.full_rise_size - size, 0)
        fall = (-change >> fitted.fall_shift) * ~on_black
        old = self._activity
        if self._feedback.after_cut:
            old = np.minimum(old, fitted.activity_after_cut)
        decayed = old + (-old >> fitted.fading_shift)
        return np.maximum(decayed, largest_around(np.where(change > 0, rise, fall)))

    def _motion_estimate(self, level: Ints, activity: Ints, brightest: Ints) -> Ints:
        """The level that each sub-area will have if a brighter neighbour moves in.

        At the panel's edge or outline, something as bright as the last frame's highest level may
        enter.
        """
        if not self.config["reach"]:
            return level
        extrapolated = level + (activity * self._fitted.reach << self._scale)
        return np.minimum(
            extrapolated, np.maximum(brightest, self._feedback.highest_level * self._at_edge)
        )

    def _highlight_estimate(self, brightest: Ints, brightest_size: Ints) -> Ints:
        """The level for which black beside a highlight is lit, in case the highlight moves."""
        reduction = self._fitted.small_highlight_steps >> brightest_size
        return brightest * np.maximum(self.config["highlights"] - reduction, 0) >> HIGHLIGHTS_SHIFT

    def _misses(self, needs: Needs) -> Ints:
        """The amount by which each level exceeds all the predictions and old levels around it.

        The predictions are taken without the shared margin, or a successful margin would cancel
        itself. Sub-areas at the edge have no misses, because margin elsewhere would not have helped
        an object that enters there.
        """
        without_margin = (self._target[0] >> self._scale) - self._feedback.last_margin
        covered_level = largest_around(np.maximum(without_margin, needs.previous >> self._scale))
        misses = (needs.level >> self._scale) - covered_level - self._fitted.grain
        return misses.clip(0, self._fitted.largest_miss) * ~self._at_edge
