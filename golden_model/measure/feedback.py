"""The predictor's feedback path: turns one frame's misses into the next frame's shared margin."""

from ...spec.formats import RATE, Ints
from ...spec.measure.prediction import CAUTION_SHIFT, LONGEST_REPEAT, Fitted, miss_scale
from ...spec.panel import Panel
from .need import Scene


class Feedback:
    """The state that the predictor keeps for the picture as a whole."""

    def __init__(self, panel: Panel, fitted: Fitted) -> None:
        self._fitted = fitted
        self._factor, self._shift = miss_scale(panel, fitted.gain)
        self._base_margin = self._still_frames = 0
        """The shared margin at a `caution` of 1, and the consecutive frames without motion."""
        self.highest_level = self.last_margin = 0
        """The last frame's highest level, and the shared margin that was applied to that frame."""
        self.after_cut = False
        """Whether the last frame began a new shot."""
        self.extra_rate = 0
        """The RATE to add to `temporal.calm`, so that the duties keep up with the motion."""

    def margin(self, caution: int) -> int:
        """The shared margin, before the setting `margin` limits it."""
        return self._base_margin * caution >> CAUTION_SHIFT

    def update(self, level: Ints, misses: Ints, activity: Ints, margin: int, scene: Scene) -> None:
        """Take in one frame, to which the shared margin `margin` was applied.

        The shared margin rises at once with the mean miss, and decays with each new picture. The
        misses at a scene cut are ignored.
        """
        fitted = self._fitted
        self._still_frames = 0 if scene.moves else min(self._still_frames + 1, LONGEST_REPEAT)
        # A repeated picture is easy to predict, but says nothing about the next new one. The margin
        # therefore decays only if the picture moves, or has become a still.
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
