"""What a report keeps of a run, in memory that does not grow with its length."""

import base64
import io
from dataclasses import dataclass, field, replace

import numpy as np
from PIL import Image

from ...golden_model.core import Model, Shown
from ...golden_model.description.formats import DUTY, Ints
from ..leds.waveform import Emitted
from ..media import Source
from ..metrics import Score, score
from ..optics import Optics
from ..playback import in_each_mode, settled
from ..scanned import WorstMoment
from . import views
from .moment import FULL_SCALE, moment_pictures

MAX_SAMPLES = 120
"""Frames in the player. Of a longer clip it gets every second one, then every fourth, and so on."""

_LARGE, _SMALL = 960, 400


@dataclass(frozen=True)
class Look:
    """One frame as it is seen. The pictures are data URIs."""

    score: Score
    seen: str
    lifted: str
    leds: str


@dataclass(frozen=True)
class Sample:
    """A frame of the player."""

    index: int
    input: str
    look: Look


@dataclass(frozen=True)
class Detail:
    """One frame at every step from input to viewer."""

    index: int
    input: str
    field: str
    codes: str
    dimmed: Look
    undimmed: Look
    modes: dict[str, Look]


@dataclass
class Recording:
    """Takes the frames of a run one by one."""

    title: str
    optics: Optics
    source: Source
    worst: WorstMoment
    summary: str = ""
    power: list[float] = field(default_factory=list)
    samples: list[Sample] = field(default_factory=list)
    _stride: int = 1
    _kept: tuple[int, Ints, Shown] | None = None

    def add(self, frame: Ints, shown: Shown, emitted: Emitted) -> None:
        self.worst.add(shown, emitted)
        index, source = len(self.power), self.source
        self.power.append(float(shown.duty.mean()))
        # A still is examined at its end, and a clip in its middle.
        if source.still or source.length is None or index <= (source.length + 1) // 2:
            self._kept = index, frame, shown
        if not source.still and index % self._stride == 0:
            if len(self.samples) == MAX_SAMPLES:
                self.samples, self._stride = self.samples[::2], 2 * self._stride
            look = _look(self.optics, frame, shown, _SMALL)
            self.samples.append(Sample(index, self._codes(frame, _SMALL), look))

    def detail(self) -> Detail:
        assert self._kept, "no frame was added"
        index, frame, shown = self._kept
        panel = self.optics.panel
        size = views.size_within(panel, _SMALL)
        # An ordinary display: even light in the video's own primaries, and the codes as they come.
        plain = Optics(replace(panel, backlight=replace(panel.backlight, matrix=None)))
        level = DUTY.encode(panel.backlight.brightness)
        even = Shown(frame, np.full(shown.drive.shape, level), DUTY.bits)
        return Detail(
            index,
            input=self._codes(frame, _SMALL),
            field=_uri(views.seen(self.optics.field(shown.duty), panel, size=size)),
            codes=self._codes(shown.pixels, _SMALL),
            dimmed=_look(self.optics, frame, shown, _LARGE),
            undimmed=_look(plain, frame, even, _LARGE),
            modes=self._in_each_mode(frame, shown),
        )

    def moment(self) -> dict[str, object]:
        panel = self.optics.panel
        seen, lifted, error = map(
            _uri, moment_pictures(self.worst, panel, views.size_within(panel, _SMALL))
        )
        return {"seen": seen, "lifted": lifted, "error": error, "full_scale": FULL_SCALE}

    def _in_each_mode(self, frame: Ints, shown: Shown) -> dict[str, Look]:
        looks, own = {}, self.optics.panel.dimming.mode
        for mode, panel in in_each_mode(self.optics.panel).items():
            at_hand = mode == own and self.source.still and self.source.length is None
            result = shown if at_hand else settled(Model(panel), frame)
            looks[mode] = _look(self.optics, frame, result, _SMALL)
        return looks

    def _codes(self, frame: Ints, longest: int) -> str:
        panel = self.optics.panel
        return _uri(views.codes(frame, panel, views.size_within(panel, longest)))


def _look(optics: Optics, frame: Ints, shown: Shown, longest: int) -> Look:
    panel, light = optics.panel, optics.shown(shown.duty, shown.pixels)
    size = views.size_within(panel, longest)
    small = views.resized(light, size)
    return Look(
        score(optics, frame, shown.duty, light),
        seen=_uri(views.seen(small, panel)),
        lifted=_uri(views.seen(small, panel, lift=True)),
        leds=_uri(views.led_map(shown.duty, views.size_within(panel, _SMALL)), "png"),
    )


def _uri(image: Image.Image, kind: str = "jpeg") -> str:
    file = io.BytesIO()
    image.save(file, kind, quality=90, subsampling=0)
    return f"data:image/{kind};base64,{base64.b64encode(file.getvalue()).decode()}"
