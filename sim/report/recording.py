"""What a report keeps of a run: every frame's scores, and the pictures of a few."""

from dataclasses import dataclass, field, replace
from functools import partial

from ..engine.playback import in_each_mode
from ..engine.settling import Held
from ..lib.overlap import behind
from ..media import Source
from ..score.scanned import WorstMoment
from ..score.viewing import Seen, Tally, Viewer
from . import views
from .looks import SMALL, Detail, Mode, Sample, detail_of, mode_of, sample_of
from .moment import FULL_SCALE, moment_pictures

MAX_SAMPLES = 120
"""Frames in the player. Of a longer clip it gets every second one, then every fourth, and so on."""

_PLAYER_RATE, _SLOWEST = 24, 6
"""Samples that the player shows in a second: without real time, and at least with it."""


@dataclass
class Recording:
    """Takes a run's frames one by one. Each must also go to `worst`, and a clip's to `tally`."""

    title: str
    viewer: Viewer
    source: Source
    worst: WorstMoment
    summary: str = ""
    tally: Tally = field(default_factory=Tally)
    held: Held | None = None
    """What becomes of a still, if that is known."""
    frames: int = 0
    followed: int = 0
    """The frames in which the worst moment was looked for."""
    _samples: list[Sample] = field(default_factory=list)
    _stride: int = 1
    _kept: tuple[int, Seen] | None = None

    def add(self, seen: Seen) -> None:
        index, source = self.frames, self.source
        self.frames = self.followed = index + 1
        # A still is examined at its end, and a clip in its middle.
        if source.still or source.length is None or index <= (source.length + 1) // 2:
            self._kept = index, seen
        if source.still:
            return
        if index % self._stride == 0:
            if len(self._samples) == MAX_SAMPLES:
                self._samples, self._stride = self._samples[::2], 2 * self._stride
            self._samples.append(self._sample(index, seen))

    def skip_to(self, index: int, seen: Seen) -> None:
        """End a still with a later frame."""
        self.frames, self._kept = index + 1, (index, seen)

    @property
    def samples_per_second(self) -> float:
        if self.source.real_time and self.source.rate:
            return max(self.source.rate / self._stride, _SLOWEST)
        return _PLAYER_RATE

    def samples(self) -> list[Sample]:
        """Evenly spread, and the worst frame among them."""
        worst = self.tally.worst
        extra = [self._sample(*worst)] if worst and worst[0] % self._stride else []
        return sorted(self._samples + extra, key=lambda sample: sample.index)

    def detail(self) -> Detail:
        assert self._kept, "no frame was added"
        (index, seen), panel = self._kept, self.viewer.panel
        panels, modes = in_each_mode(panel), dict[str, Mode]()
        work = {
            mode: partial(mode_of, variant, self.held if mode == panel.dimming.mode else None)
            for mode, variant in panels.items()
        }

        def settle_solver() -> None:
            modes["optimal"] = self.viewer.examine(seen, work["optimal"])

        here = self.viewer.local.see(seen.frame, seen.shown)
        with behind(settle_solver) as start:  # it takes as long as all the rest
            if "optimal" in work:
                start()
            modes.update({mode: work[mode](here) for mode in work if mode != "optimal"})
            detail = detail_of(index, here)
        return replace(detail, modes={mode: modes[mode] for mode in panels})

    def moment(self) -> dict[str, object]:
        panel = self.viewer.panel
        pictures = moment_pictures(self.worst, panel, views.size_within(panel, SMALL))
        return {"light": pictures.light, "error": pictures.error, "full_scale": FULL_SCALE}

    def _sample(self, index: int, seen: Seen) -> Sample:
        return self.viewer.examine(seen, partial(sample_of, index))
