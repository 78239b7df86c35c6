"""Built-in pictures and clips that show the hard cases of local dimming, at any size and depth."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from PIL import Image, ImageDraw, ImageFont

from ...spec.formats import Floats, Ints
from ...spec.panel import Panel
from ...spec.remap.range import codes_of
from . import cluster
from .grading import graded, peak_signal


class Canvas:
    """A drawing surface on which 1 is SDR white and `peak` is the video's brightest signal.

    Positions and sizes are fractions of the picture's width and height.
    """

    def __init__(self, height: int, width: int, peak: float = 1) -> None:
        self.height, self.width, self.peak = height, width, peak
        self.y = ((np.arange(height, dtype="f4") + 0.5) / height)[:, None]
        self.x = ((np.arange(width, dtype="f4") + 0.5) / width)[None, :]
        self.codes = np.zeros((height, width, 3), "f4")

    def fill(self, colour: ArrayLike) -> None:
        self.codes[:] = colour

    def box(self, x: float, y: float, width: float, height: float, colour: ArrayLike = 1) -> None:
        """Draw a box centred on (x, y). It has at least one pixel, and the same size anywhere."""
        self.codes[_span(y, height, self.height), _span(x, width, self.width)] = colour

    def distance(self, x: float, y: float) -> Floats:
        """Return every pixel's distance from (x, y), in picture heights."""
        return np.hypot((self.x - x) * self.width / self.height, self.y - y)

    def text(self, x: float, y: float, size: float, words: str) -> None:
        """Draw white text centred on (x, y), without anti-aliasing."""
        mask = Image.new("1", (self.width, self.height))
        font = ImageFont.load_default(max(6, round(size * self.height)))
        centre = (round(x * self.width), round(y * self.height))
        ImageDraw.Draw(mask).text(centre, words, 1, font, anchor="mm")
        self.codes[np.asarray(mask)] = 1


def _span(centre: float, share: float, pixels: int) -> slice:
    size = max(1, round(share * pixels))
    start = round(centre * pixels - size / 2)
    return slice(max(0, start), max(0, start + size))


@dataclass(frozen=True)
class Scene:
    """A built-in scene. `draw(canvas, n)` draws frame `n`, and a still has a `length` of 1."""

    draw: Callable[[Canvas, int], None]
    summary: str
    length: int = 1
    raw: bool = False
    """Whether the scene is drawn directly in the video's signals, whatever their curve."""

    def frame(self, panel: Panel, index: int = 0) -> Ints:
        """Render a frame at the panel's size and range. A scene repeats after its last frame."""
        canvas = Canvas(panel.lcd.height, panel.lcd.width, peak_signal(panel))
        self.draw(canvas, index % self.length)
        return (codes_of if self.raw else graded)(panel, canvas.codes)

    def frames(self, panel: Panel) -> Iterator[Ints]:
        return (self.frame(panel, index) for index in range(self.length))


def find_scene(name: str) -> Scene | None:
    """Look up a scene by name. `grey-N` is a uniform grey of 8-bit level N."""
    if (level := re.fullmatch(r"grey-([0-9]{1,3})", name)) and int(level[1]) <= 255:
        return _flat(int(level[1]) / 255, f"A flat field of level {level[1]}.")
    return SCENES.get(name)


def _flat(colour: ArrayLike, summary: str) -> Scene:
    return Scene(lambda canvas, _: canvas.fill(colour), summary)


def _credits(canvas: Canvas, n: int) -> None:
    lines = ("ZONELIGHT", "statistics", "decider", "light field", "compensation", "LED drive")
    rolled = n * max(1, round(canvas.height / 180)) / canvas.height
    for number, line in enumerate(lines):
        canvas.text(0.5, (0.15 + 0.2 * number - rolled) % 1.2 - 0.1, 0.06, line)


def _ticker(canvas: Canvas, n: int) -> None:
    moved = n * max(1, round(canvas.width / 240)) / canvas.width
    for number, word in enumerate(("zone", "duty", "spread", "leak", "field")):
        canvas.text((0.3 * number - moved) % 1.5 - 0.25, 0.88, 0.07, word)


def _cursor(canvas: Canvas, n: int) -> None:
    size = max(2, canvas.height // 36)
    top = round((0.5 + 0.2 * np.sin(n / 15)) * (canvas.height - size))
    left = round((0.2 + n / 100) * (canvas.width - size))
    down, across = np.mgrid[:size, :size]
    arrow = (across <= down) & (down + 0.4 * across < size)
    canvas.codes[top : top + size, left : left + size][arrow] = 1


def _stars(canvas: Canvas, _: int) -> None:
    size, rise = 1 / 400, canvas.peak - 0.25
    for x, y, level in np.random.default_rng(1).random((120, 3)):
        canvas.box(x, y, size * canvas.height / canvas.width, size, 0.25 + rise * level**3)


@lru_cache(maxsize=1)
def _town(height: int, width: int, peak: float) -> Floats:
    """Draw a town at dusk, with a graded sky, a moon, dark hills and lit windows."""
    canvas = Canvas(height, width, peak)
    _stars(canvas, 0)
    x, y = canvas.x, canvas.y
    dusk = np.exp(-(((y - 0.68) / 0.2) ** 2) - ((x - 0.15) / 0.35) ** 2)
    moon = canvas.distance(0.76, 0.22)
    sky = y[..., None] * [0.06, 0.1, 0.3] + dusk[..., None] * [0.8, 0.38, 0.08]
    canvas.fill(np.maximum(canvas.codes, sky + 0.3 * np.exp(-moon / 0.07)[..., None]))
    canvas.codes[moon < 0.055] = peak * np.array([1, 0.98, 0.9])
    canvas.codes[y > 0.66 + 0.05 * np.sin(7 * x) + 0.015 * np.sin(23 * x)] = (0.05, 0.05, 0.09)
    canvas.codes[y > 0.84 + 0.03 * np.sin(5 * x + 2)] = 0
    random = np.random.default_rng(2)
    for left in np.arange(0.42, 0.9, 0.06):
        floors = int(random.integers(4, 11))
        canvas.box(left, 0.88 - 0.016 * floors, 0.05, 0.032 * floors, 0.02)
        for floor, bay in np.argwhere(random.random((floors - 1, 3)) < 0.25):
            glow = random.uniform(0.5, peak) * np.array([1, 0.82, 0.5])
            canvas.box(left + 0.014 * (bay - 1), 0.85 - 0.032 * floor, 0.007, 0.016, glow)
    return canvas.codes


def _night(canvas: Canvas, gain: float = 1) -> None:
    canvas.fill(gain * _town(canvas.height, canvas.width, canvas.peak))


def _sunset(canvas: Canvas, _: int) -> None:
    x, y, sun, horizon = canvas.x, canvas.y, canvas.distance(0.62, 0.47), 0.58
    dusk = np.exp(-abs(y - horizon) / 0.2 - ((x - 0.62) / 0.45) ** 2)[..., None]
    glow = np.exp(-sun / 0.09)[..., None] * canvas.peak
    sky = np.array([0.04, 0.06, 0.16]) + dusk * [0.85, 0.36, 0.04] + glow * [0.5, 0.36, 0.14]
    canvas.fill(np.where(y[..., None] < horizon, sky, 0.4 * sky))
    canvas.codes[sun < 0.05] = canvas.peak * np.array([1, 0.95, 0.75])
    for depth, aside, level in np.random.default_rng(3).random((160, 3)):
        across = 0.62 + (aside - 0.5) ** 3 * (0.3 + depth)
        glint = canvas.peak * (0.3 + 0.7 * level**2) * np.array([1, 0.78, 0.42])
        canvas.box(across, horizon + 0.01 + 0.4 * depth**2, 0.004 + 0.02 * depth, 0.003, glint)
    cliff = 0.2 + 1.3 * x + 9 * x**4 + 0.02 * np.sin(40 * x) + 0.008 * np.sin(130 * x)
    canvas.codes[y > cliff] = 0.02
    canvas.box(0.09, 0.25, 0.016, 0.2, 0.05)
    canvas.box(0.09, 0.165, 0.01, 0.02, canvas.peak)


def _subtitles(canvas: Canvas, _: int) -> None:
    _night(canvas, 0.45)
    canvas.text(0.5, 0.93, 0.05, "White words on a dark picture")


def _letterbox(canvas: Canvas, _: int) -> None:
    canvas.fill(0.25 + 0.9 * _town(canvas.height, canvas.width, canvas.peak) ** 0.7)
    canvas.codes[abs(canvas.y[:, 0] - 0.5) > 0.372] = 0


def _patch(canvas: Canvas, level: float) -> None:
    canvas.box(0.5, 0.5, 0.08**0.5, 0.08**0.5, level)


def _corners(canvas: Canvas, _: int) -> None:
    side = 0.05**0.5
    for centre in (side / 2, 1 - side / 2):
        canvas.box(centre, centre, side, side, canvas.peak)


def _checkerboard(canvas: Canvas, _: int) -> None:
    canvas.fill(((canvas.x * 6 // 1 + canvas.y * 4 // 1) % 2)[..., None] * canvas.peak)


def _subtitle_flicker(canvas: Canvas, n: int) -> None:
    _patch(canvas, 0.2)
    if n // 15 % 2:
        canvas.text(0.5, 0.74, 0.06, "The patch must not flicker")


def _primaries(canvas: Canvas, _: int) -> None:
    for colour in range(3):
        canvas.codes[canvas.distance(0.2 + 0.3 * colour, 0.5) < 0.15, colour] = 1


def _ramp(pixels: int) -> Floats:
    return np.linspace(0, 1, pixels)[:, None]


SCENES = {
    "night": Scene(lambda c, _: _night(c), "A town at dusk: gradients, a moon and lit windows."),
    "sunset": Scene(_sunset, "The sun and its glints on the sea, beside a dark cliff."),
    "subtitles": Scene(_subtitles, "White words on a dark picture."),
    "stars": Scene(_stars, "A star field: tiny highlights all over a black sky."),
    "letterbox": Scene(_letterbox, "A bright picture between black bars."),
    "credits": Scene(_credits, "White lines of text that roll upwards.", 60),
    "ticker": Scene(_ticker, "A line of text that moves to the left.", 60),
    "cursor": Scene(_cursor, "A mouse pointer that crosses a black screen.", 60),
    "moving-box": Scene(
        lambda c, n: c.box(0.2 + n / 100, 0.35 + n / 200, 0.045, 0.08),
        "A white box that crosses zone borders.",
        60,
    ),
    "cluster": Scene(
        lambda c, n: c.fill(cluster.draw_cluster(c.height, c.width, n)),
        "A car's dials, digits and indicator, and two warning lamps that come on.",
        cluster.FRAMES,
    ),
    "fade": Scene(lambda c, n: _night(c, abs(n - 30) / 30), "A fade to black and back.", 60),
    "flash": Scene(
        lambda c, n: _patch(c, c.peak * (8 <= n < 24)),
        "A white patch that appears and vanishes.",
        40,
    ),
    "patch": Scene(lambda c, _: _patch(c, c.peak), "DisplayHDR: a white patch of 8% of the area."),
    "corners": Scene(_corners, "DisplayHDR: two corner boxes of 5% each."),
    "checkerboard": Scene(_checkerboard, "DisplayHDR: a checkerboard."),
    "subtitle-flicker": Scene(
        _subtitle_flicker, "DisplayHDR: a dim patch, with subtitles toggling near it.", 60
    ),
    "near-black": Scene(
        lambda c, _: c.fill((c.x * 8 // 1 * 2 / 255)[..., None]),
        "DisplayHDR: steps of two levels, up from black.",
    ),
    "primaries": Scene(_primaries, "Discs of pure red, green and blue on black."),
    "red": _flat((1, 0, 0), "Pure red."),
    "green": _flat((0, 1, 0), "Pure green."),
    "blue": _flat((0, 0, 1), "Pure blue."),
    "white": Scene(lambda c, _: c.fill(c.peak), "Flat white; in HDR the content's peak."),
    "black": _flat(0, "Flat black."),
    "ramp": Scene(lambda c, _: c.fill(_ramp(c.width)), "Every grey, from left to right.", raw=True),
    "ramp-down": Scene(
        lambda c, _: c.fill(_ramp(c.height)[:, None]), "Every grey, from top to bottom.", raw=True
    ),
}
