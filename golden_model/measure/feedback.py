"""The predictor's closed loop: what a whole frame's misses and activity mean for the next."""

from ...spec.formats import RATE, Ints
from ...spec.measure.prediction import CAUTION_SHIFT, LONGEST_REPEAT, Fitted, miss_scale
from ...spec.panel import Panel
from .need import Scene


class Feedback:
    def __init__(self, panel: Panel, fitted: Fitted) -> None:
        self._fitted = fitted
        self._factor, self._shift = miss_scale(panel, fitted.gain)
        self._base_margin = self._still_frames = 0
        self.highest_level = self.last_margin = 0
        """The last frame's highest level, and the common margin that it got."""
        self.after_cut = False
        self.extra_rate = 0
        """The RATE that the duties need on top of `temporal.calm`, to keep up with the motion."""

    def margin(self, caution: int) -> int:
        """The common margin, before its limit."""
        return self._base_margin * caution >> CAUTION_SHIFT

    def update(self, level: Ints, misses: Ints, activity: Ints, margin: int, scene: Scene) -> None:
        """Take in a frame. The margin rises at once, and relaxes picture by picture."""
        fitted = self._fitted
        self._still_frames = 0 if scene.moves else min(self._still_frames + 1, LONGEST_REPEAT)
        # A repeated picture is easy to predict, but says nothing of the next new one.
        if self._still_frames in (0, LONGEST_REPEAT):
            self._base_margin += -self._base_margin >> fitted.relaxing_shift
        if not scene.new_shot:
            miss_margin = min(
                int(misses.sum()) * self._factor >> self._shift, fitted.largest_margin
            )
            self._base_margin = max(self._base_margin, miss_margin)

        excess = max(int(activity.max()) - fitted.calm_activity, 0)
        self.extra_rate = min(excess * fitted.rate_per_activity, RATE.one)
        self.highest_level, self.last_margin, self.after_cut = (
            int(level.max()),
            margin,
            scene.new_shot,
        )
