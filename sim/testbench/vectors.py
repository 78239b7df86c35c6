"""What the bench sends, and what the model says must come back."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...golden_model.core import Model
from ...golden_model.leds.drive import LedDrive, Update
from ...spec.adjust.power import POWER_STAGE
from ...spec.formats import Ints
from ...spec.panel import Panel
from ...spec.timing import Timing
from ...spec.video.lvds import input_format
from ..engine.beats import padded

SUM_FACTOR = 0x9E3779B97F4A7C15
"""A line's checksum is `sum * SUM_FACTOR + pixel`, in 64 bits, from its left end to its right.
The factor is odd, so one wrong pixel always changes it."""

_STRIPES = 24
"""A picture has at most so many different lines, which keeps the files of a large panel small."""


@dataclass(frozen=True)
class Vectors:
    stripes: Ints
    """(pictures, stripes, width, 3). Line y of a picture is stripe `y * stripes // height`."""
    sums: NDArray[np.uint64]
    """(frames, height): the checksum of each line that leaves the core."""
    drive: Ints
    """What the core decides after the last frame."""
    leds: Update
    """What the LEDs end on, timed from the last frame's first pixel."""


def vectors(panel: Panel, timing: Timing, frames: int, settings: dict[str, int]) -> Vectors:
    """For `frames` frames after a reset, with `settings` written before the first."""
    stripes, height = _stripes(panel, frames + 1), panel.lcd.height
    rows = np.arange(height) * stripes.shape[1] // height
    model, leds = Model(panel), LedDrive(panel, timing)
    for name, value in settings.items():
        model.write(name, value)

    sums, limit = [], POWER_STAGE.block(panel).config()["limit"]
    for frame in range(frames):
        # The frame delay shows the first picture live, and then once more from its memory.
        pair = (max(frame - 1, 0), frame) if panel.frame_delay.enabled else (frame, frame + 1)
        shown = model.step(*(stripes[picture][rows] for picture in pair))
        sums.append(checksums(shown.pixels, panel.output_bits))
        updates = leds.frame(shown.drive, limit)
    return Vectors(stripes, np.array(sums), model.step(stripes[-1][rows]).drive, updates[-1])


def checksums(picture: Ints, bits: int) -> NDArray[np.uint64]:
    width = picture.shape[1]
    powers = np.array([pow(SUM_FACTOR, width - 1 - x, 1 << 64) for x in range(width)], np.uint64)
    return _packed(picture, bits) @ powers


def beats(panel: Panel, lines: Ints) -> list[int]:
    """The words for some lines. The leftmost pixel's red is lowest, then its green and blue."""
    bits = panel.lcd.bits
    pixels = _packed(padded(panel, lines), bits).reshape(-1, panel.lanes).tolist()
    return [sum(pixel << 3 * bits * lane for lane, pixel in enumerate(beat)) for beat in pixels]


def _packed(pixels: Ints, bits: int) -> NDArray[np.uint64]:
    return pixels.astype(np.uint64) @ (1 << bits * np.arange(3)).astype(np.uint64)


def _stripes(panel: Panel, count: int) -> Ints:
    """Noise whose level differs from patch to patch, from black to white.

    From one picture to the next it moves a little, and the third is a cut.
    """
    rng, width = np.random.default_rng(0), panel.lcd.width
    stripes = min(_STRIPES, panel.lcd.height)
    down, across = np.arange(stripes) * 4 // stripes, np.arange(width) * 6 // width

    def scene() -> Ints:
        levels = rng.permutation(np.linspace(0, 1, 24) ** 4).reshape(4, 6)
        noise = rng.random((stripes, width, 3)) * (panel.max_code + 1)
        return _as_carried(panel, (noise * levels[down][:, across, None]).astype(np.int64))

    scenes = scene(), scene()
    return np.array([np.roll(scenes[n >= 2], n, axis=1) for n in range(count)])


def _as_carried(panel: Panel, codes: Ints) -> Ints:
    """The codes as they come out of an LVDS input that has fewer bits than the video."""
    if panel.video.input != "lvds":
        return codes
    bits = input_format(panel).bits
    lost = panel.lcd.bits - bits
    top = codes >> lost
    return top << lost | (top >> bits - lost if panel.video.range == "full" else 0)
