"""Collects what a report needs from a run: the scores of every frame, and pictures of a few."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from statistics import fmean

from ...spec.timing import FrameTime
from ..engine.playback import in_each_mode, progress
from ..engine.settling import Held, hold_in_modes
from ..lib.background import in_background
from ..media import Source
from ..score.extremes import Extremes
from ..score.scanned import WorstMoment
from ..score.viewing import Tally, ViewedFrame, Viewer
from . import views
from .looks import SMALL, Detail, Mode, Sample, detail_of, mode_of, sample_of
from .moment import FULL_SCALE, moment_pictures
from .rhythm import RhythmPictures, rhythm_pictures

MAX_SAMPLES = 120
"""The most frames in the player. A longer clip keeps every second frame, or fourth, etc."""

_PLAYER_RATE, _SLOWEST = 24, 6
"""The player's samples per second: the usual rate, and the lowest for a real-time run."""


@dataclass
class Recording:
    """Receives the frames of one run through `add`.

    The caller must also pass each frame to `worst`, and each frame of a clip to `tally`.
    """

    title: str
    viewer: Viewer
    source: Source
    worst: WorstMoment
    summary: str = ""
    tally: Tally = field(default_factory=Tally)
    held: Mapping[str, Held] = field(default_factory=dict)
    """The settled result of a still picture in each dimming mode, if it is already known."""
    refusal: str = ""
    """Why the LED drive cannot be built, if an ideal one stands in for it."""
    extremes: Extremes = field(default_factory=Extremes)
    frames: int = 0
    followed: int = 0
    """The number of frames that were searched for the worst moment."""
    _samples: list[Sample] = field(default_factory=list)
    _stride: int = 1
    _detail_frame: tuple[int, ViewedFrame] | None = None

    def add(self, seen: ViewedFrame) -> None:
        index, source = self.frames, self.source
        self.frames = self.followed = index + 1
        self.extremes.add(index, seen)
        # The report shows the last frame of a still in detail, and the middle frame of a clip.
        if source.still or source.length is None or index <= (source.length + 1) // 2:
            self._detail_frame = index, seen
        if source.still:
            return
        if index % self._stride == 0:
            if len(self._samples) == MAX_SAMPLES:
                self._samples, self._stride = self._samples[::2], 2 * self._stride
            self._samples.append(self._sample(index, seen))

    def skip_to(self, index: int, seen: ViewedFrame) -> None:
        """End the recording of a still at frame `index`, skipping the frames before it."""
        self.frames, self._detail_frame = index + 1, (index, seen)
        self.extremes.add(index, seen)

    @property
    def lengths(self) -> list[float] | None:
        """Each frame's length in ms, if the run was played against time."""
        return self.source.lengths(self.frames)

    @property
    def samples_per_second(self) -> float:
        if lengths := self.lengths:
            return max(round(1000 / fmean(lengths) / self._stride, 3), _SLOWEST)
        return _PLAYER_RATE

    def samples(self) -> list[Sample]:
        """Return the player's frames, which are evenly spaced, plus the worst frame."""
        worst = self.tally.worst
        extra = [self._sample(*worst)] if worst and worst[0] % self._stride else []
        return sorted(self._samples + extra, key=lambda sample: sample.index)

    def detail(self) -> Detail:
        """Render the chosen frame in detail, and hold it still in every dimming mode."""
        assert self._detail_frame, "no frame was added"
        (index, seen), panel = self._detail_frame, self.viewer.panel
        panels, modes = in_each_mode(panel), dict[str, Mode]()

        def settle_solver() -> None:
            modes["optimal"] = self.viewer.examine(seen, partial(mode_of, panels["optimal"], None))

        local, held = self.viewer.local.see(seen.frame, seen.shown), dict(self.held)
        here = {mode: variant for mode, variant in panels.items() if mode not in held}
        with in_background(settle_solver) as start:
            # The solver takes as long as the other modes, so a worker process takes it over.
            if self.viewer.local is not self.viewer and "optimal" in here:
                del here["optimal"]
                start()
            if here:
                with progress("settling", "frames") as bar:
                    held |= hold_in_modes(here, seen.frame, bar.update)
            with progress("drawing", "pictures", len(held) + 1) as bar:
                detail = detail_of(index, local)
                bar.update()
                for mode, settled in held.items():
                    modes[mode] = mode_of(panels[mode], settled, local)
                    bar.update()
        return replace(detail, modes={mode: modes[mode] for mode in panels})

    def moment(self) -> dict[str, object]:
        panel = self.viewer.panel
        pictures = moment_pictures(self.worst, panel, views.size_within(panel, SMALL))
        return {"light": pictures.light, "error": pictures.error, "full_scale": FULL_SCALE}

    def rhythm(self) -> RhythmPictures | None:
        """Score the flicker and blur, unless the panel and the run have one rate and no strobe."""
        panel, times = self.viewer.panel, self.source.times
        if not (times or panel.video.min_refresh or panel.strobe.share < 1):
            return None
        own = [FrameTime(self.worst.own_ms)]
        return rhythm_pictures(panel, times[: self.frames] if times else own)

    def _sample(self, index: int, seen: ViewedFrame) -> Sample:
        return self.viewer.examine(seen, partial(sample_of, index))
