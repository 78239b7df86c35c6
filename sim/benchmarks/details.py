"""Test scenes of small highlights on black, each with a measure of how steady they stay.

The scenes are drawn for zones of 40 x 40 pixels. Most are a quarter of the area of `720p`.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from ...spec.formats import Flags, Floats, Ints
from ...spec.panel import Panel, load_panel
from ..media.scenes import SCENES

SIZE = (640, 360)

_SETTLING_FRAMES = 20
"""The number of frames in which the controller settles before anything happens."""

_Frames = Iterator[tuple[Ints, Flags]]

DOT_VELOCITIES = ((0, 1), (1, 1), (-2, 3), (0, 4), (3, 3), (5, -3), (0, 8), (7, 7), (0, 12))
"""Velocities (down, across) in pixels a frame.

A faster dot that starts from rest outruns its backlight.
"""


@dataclass(frozen=True)
class Detail:
    """One scene, the figure that is measured on it, and the limit for that figure."""

    frames: Callable[[], _Frames]
    """Yields each frame's 8-bit grey codes, with a mask of the pixels that are measured."""
    figure: Callable[[Sequence[Floats]], float]
    """Computes the figure from each frame's error (displayed - target L*) at those pixels."""
    limit: float
    meaning: str
    scale: int = 1
    """The scene's width and height, as a multiple of `SIZE`."""

    @property
    def panel(self) -> Panel:
        return _panel(self.scale)


def _panel(scale: int) -> Panel:
    width, height = (scale * pixels for pixels in SIZE)
    zones = {"backlight.columns": width // 40, "backlight.rows": height // 40}
    return load_panel("360p", {"panel.width": width, "panel.height": height} | zones)


def _black() -> Ints:
    return np.zeros(SIZE[::-1], np.uint8)


def _box(top: int, left: int, height: int, width: int) -> Ints:
    frame = _black()
    frame[top : top + height, left : left + width] = 255
    return frame


def _caret() -> _Frames:
    prompt, caret = Image.new("L", SIZE), _box(165, 313, 26, 12)
    ImageDraw.Draw(prompt).text((305, 178), "login:", 190, ImageFont.load_default(24), "rm")
    dark = np.asarray(prompt)
    for frame in (
        [dark] * _SETTLING_FRAMES + [dark | caret] * 32 + [dark] * 32 + [dark | caret] * 32
    ):
        yield frame, caret > 0


def _sparks() -> _Frames:
    rng = np.random.default_rng(0)
    velocity = rng.uniform(2, 6, 50) * np.exp(2j * np.pi * rng.random(50))
    for n in range(-_SETTLING_FRAMES, 6):
        frame = _black()
        for place in (310 + 170j + (n + 1) * velocity) if n >= 0 else ():
            frame |= _box(int(place.imag), int(place.real), 4, 4)
        yield frame, frame > 0


def _lamps() -> _Frames:
    """Draw a steady lamp beside a blinking one.

    The steady lamp is at the corner of four zones, where lighting it takes the most power.
    """
    steady = _box(160, 280, 16, 16)
    both = steady | _box(160, 304, 16, 16)
    for frame in [steady] * _SETTLING_FRAMES + ([both] * 20 + [steady] * 20) * 2:
        yield frame, steady > 0


def _needle() -> _Frames:
    radius = np.hypot(*(np.indices(SIZE[::-1]) - np.array([[[320]], [[300]]])))
    for n in range(-_SETTLING_FRAMES, 50):
        image, tip = Image.new("L", SIZE), 250 * np.exp(1j * (3.6 + 0.012 * max(n, 0)))
        ImageDraw.Draw(image).line([(300, 320), (300 + tip.real, 320 + tip.imag)], 255, 4)
        frame = np.asarray(image)
        yield frame, (frame > 0) & (radius > 190)


def _dot(down: int, across: int) -> _Frames:
    for n in range(-_SETTLING_FRAMES, 25):
        frame = _box(173 + down * (max(n, 0) - 12), 311 + across * (max(n, 0) - 12), 3, 3)
        yield frame, frame > 0


def _stars() -> _Frames:
    sky = _black()
    for y, x, level in np.random.default_rng(0).integers((9, 9, 100), (340, 580, 256), (24, 3)):
        sky[y : y + 2, x : x + 2] = level
    for n in range(-_SETTLING_FRAMES, 44):
        frame = np.roll(sky, max(n, 0), axis=1)
        yield frame, frame > 0


def _credits() -> _Frames:
    for frame in SCENES["credits"].frames(_panel(2)):
        grey = frame[..., 1]
        yield grey, (grey == 0) & (np.indices(grey.shape) % 3 == 1).all(axis=0)


def _means(errors: Sequence[Floats], first: int = _SETTLING_FRAMES - 1) -> Floats:
    return np.array([error.mean() for error in errors[first:]])


def _drift(errors: Sequence[Floats]) -> float:
    return max(float(np.ptp(_means(errors, _SETTLING_FRAMES + start)[2:32])) for start in (0, 64))


def _darkness(errors: Sequence[Floats]) -> float:
    return -_means(errors, _SETTLING_FRAMES + 1)[:4].mean()


def _step(errors: Sequence[Floats]) -> float:
    return abs(np.diff(_means(errors))).max()


def _swing(errors: Sequence[Floats]) -> float:
    return float(np.ptp(_means(errors)))


def _twinkle(errors: Sequence[Floats]) -> float:
    return abs(np.diff(errors[_SETTLING_FRAMES - 1 :], axis=0)).max()


def _pulse(errors: Sequence[Floats]) -> float:
    """Return the largest relative step in light, in percent. Near black, L* is linear in light."""
    glow = _means(errors, 30)
    return 100 * (abs(np.diff(glow)) / glow[:-1]).max()


DETAILS = {
    "caret": Detail(
        _caret, _drift, 3, "Change of a caret's lightness after a blink's second frame, L*"
    ),
    "sparks": Detail(_sparks, _darkness, 8, "Shortfall in frames 2 to 5 of a burst, L*"),
    "lamp": Detail(_lamps, _step, 2, "Largest step of a steady lamp beside a blinking one, L*"),
    "needle": Detail(_needle, _step, 2.5, "Largest step of a sweeping needle's tip, L*"),
    "stars": Detail(_stars, _twinkle, 2, "Largest step of a drifting star, L*"),
    "credits": Detail(_credits, _pulse, 4, "Largest step of the halo behind rolling credits, %", 2),
    **{
        f"dot {velocity}": Detail(
            partial(_dot, *velocity), _swing, 5, "Swing of a dot that starts from rest, L*"
        )
        for velocity in DOT_VELOCITIES
    },
}
