"""The test bench's stimulus, and the results that the golden model expects from it.

Two things keep the files small for a large panel. A picture is built from a few distinct lines,
called *stripes*, and the expected output is stored as one checksum per line.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...golden_model.core import Model
from ...golden_model.leds.drive import LedDrive, Update
from ...spec.formats import Ints
from ...spec.panel import Panel
from ...spec.sensors.conditions import assumed_limit, at_power_up
from ...spec.timing import Timing
from ...spec.video.lvds import input_format
from ..engine.beats import padded

SUM_FACTOR = 0x9E3779B97F4A7C15
"""The multiplier of a line's checksum.

For each pixel from left to right, the checksum becomes `sum * SUM_FACTOR + pixel`, modulo 2**64.
The factor is odd, so a single wrong pixel always changes the checksum.
"""

_STRIPES = 24
"""The largest number of distinct lines in a picture."""


@dataclass(frozen=True)
class Vectors:
    """The input pictures and the expected results of one run."""

    stripes: Ints
    """The input, shaped (pictures, stripes, width, 3).

    Line y of a picture is stripe `y * stripes // height`.
    """
    sums: NDArray[np.uint64]
    """The checksum of each line that leaves the core, shaped (frames, height)."""
    drive: Ints
    """The drive codes that the core computes after the last frame."""
    leds: Update
    """The LEDs' final update, timed from the last frame's first pixel."""
    safe: Update
    """The safe level."""


def vectors(panel: Panel, timing: Timing, frames: int, settings: dict[str, int]) -> Vectors:
    """Run the model for `frames` frames from a reset, with `settings` written beforehand."""
    stripes, height = _stripes(panel, frames + 1), panel.lcd.height
    rows = np.arange(height) * stripes.shape[1] // height
    model, leds = Model(at_power_up(panel)), LedDrive(panel, timing)
    for name, value in settings.items():
        if name.startswith("driver."):
            leds.write(name.removeprefix("driver."), value)
        else:
            model.write(name, value)

    updates: list[Update] = []
    sums, limit = [], assumed_limit(panel)
    for frame in range(frames):
        # The frame delay shows the first picture live, and then once more from its memory.
        pair = (max(frame - 1, 0), frame) if panel.frame_delay.enabled else (frame, frame + 1)
        shown = model.step(*(stripes[picture][rows] for picture in pair))
        sums.append(checksums(shown.pixels, panel.output_bits))
        drive, scale = shown.sent
        updates += leds.frame(drive, limit, scale=scale)
    drive = model.step(stripes[-1][rows]).drive
    return Vectors(stripes, np.array(sums), drive, updates[-1], updates[0])


def checksums(picture: Ints, bits: int) -> NDArray[np.uint64]:
    """The checksum of each line of a picture that has `bits` bits per colour."""
    width = picture.shape[1]
    powers = np.array([pow(SUM_FACTOR, width - 1 - x, 1 << 64) for x in range(width)], np.uint64)
    return _packed(picture, bits) @ powers


def beats(panel: Panel, lines: Ints) -> list[int]:
    """Pack lines into one word per beat, with the leftmost pixel lowest."""
    bits = panel.lcd.bits
    pixels = _packed(padded(panel, lines), bits).reshape(-1, panel.lanes).tolist()
    return [sum(pixel << 3 * bits * lane for lane, pixel in enumerate(beat)) for beat in pixels]


def _packed(pixels: Ints, bits: int) -> NDArray[np.uint64]:
    """Pack each pixel into one word, with red lowest, then green, then blue."""
    return pixels.astype(np.uint64) @ (1 << bits * np.arange(3)).astype(np.uint64)


def _stripes(panel: Panel, count: int) -> Ints:
    """Make `count` pictures of noise, in 4 x 6 patches whose levels range from black to white.

    Each picture moves one pixel to the right of the one before it, and the third is a scene cut.
    """
    rng, width = np.random.default_rng(0), panel.lcd.width
    stripes = min(_STRIPES, panel.lcd.height)
    down, across = np.arange(stripes) * 4 // stripes, np.arange(width) * 6 // width

    def scene() -> Ints:
        levels = rng.permutation(np.linspace(0, 1, 24) ** 4).reshape(4, 6)
        noise = rng.random((stripes, width, 3)) * (panel.max_code + 1)
        return _after_lvds_input(panel, (noise * levels[down][:, across, None]).astype(np.int64))

    scenes = scene(), scene()
    return np.array([np.roll(scenes[n >= 2], n, axis=1) for n in range(count)])


def _after_lvds_input(panel: Panel, codes: Ints) -> Ints:
    """The codes as the core sees them behind an LVDS input with fewer bits than the video."""
    if panel.video.input != "lvds":
        return codes
    bits = input_format(panel).bits
    dropped_bits = panel.lcd.bits - bits
    top = codes >> dropped_bits
    return top << dropped_bits | (top >> bits - dropped_bits if panel.video.range == "full" else 0)
