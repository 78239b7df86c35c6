"""Draws the scene `cluster`: a car's dials, digits, indicator and warning lamps, on black.

The layout is for 1920 x 720 pixels. At another size each part keeps its shape, and its centre keeps
its share of the width and the height.
"""

from dataclasses import dataclass
from functools import lru_cache
from math import cos, pi, radians, sin

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from ...spec.formats import Floats

FRAMES = 120

_WIDTH, _HEIGHT = 1920, 720
_SMOOTH_UP_TO = 1200
"""A picture of up to so many lines is drawn at twice its size, which smooths its edges."""

_BLINK = 20
"""The frames for which the indicator is on, and then off. At 60 Hz it blinks 90 times a minute."""

_BATTERY_ON, _WARNING_ON = 30, 70
"""The frames in which the lamps come on."""

_WHITE, _GREY, _FACE = (255, 255, 255), (130, 138, 150), (16, 20, 30)
_RED, _AMBER, _GREEN, _NEEDLE = (255, 0, 0), (255, 176, 0), (0, 230, 60), (255, 80, 30)

_Colour = tuple[int, int, int]
_Point = tuple[float, float]


class _Pen:
    """Draws around one point of the layout, in the layout's pixels."""

    def __init__(self, image: Image.Image, x: float, y: float) -> None:
        across, down = image.width / _WIDTH, image.height / _HEIGHT
        self._draw, self._scale = ImageDraw.Draw(image), min(across, down)
        self._x, self._y = x * across, y * down

    def line(self, points: list[_Point], width: float, colour: _Colour) -> None:
        self._draw.line(list(map(self._at, points)), colour, self._pixels(width), "curve")

    def shape(self, points: list[_Point], colour: _Colour) -> None:
        self._draw.polygon(list(map(self._at, points)), colour)

    def disc(self, radius: float, colour: _Colour) -> None:
        self._draw.ellipse([self._at((-radius, -radius)), self._at((radius, radius))], colour)

    def text(self, point: _Point, size: float, words: str, colour: _Colour) -> None:
        self._draw.text(self._at(point), words, colour, _font(self._pixels(size)), anchor="mm")

    def _at(self, point: _Point) -> _Point:
        return self._x + point[0] * self._scale, self._y + point[1] * self._scale

    def _pixels(self, length: float) -> int:
        return max(1, round(length * self._scale))


_font = lru_cache(maxsize=16)(ImageFont.load_default)


@dataclass(frozen=True)
class _Dial:
    """A dial that sweeps 240 degrees, from 0 to `top`, with a figure at every `step`."""

    x: int
    top: int
    step: int
    unit: str
    red_from: float = 2
    """The share of the sweep at which the scale turns red."""

    def draw_face(self, image: Image.Image) -> None:
        pen, ticks = _Pen(image, self.x, _HEIGHT / 2), 4 * self.top // self.step
        pen.disc(300, _GREY)
        pen.disc(296, _FACE)
        for tick in range(ticks + 1):
            share, major = tick / ticks, tick % 4 == 0
            colour = _RED if share >= self.red_from else _WHITE if major else _GREY
            ends = [_polar(share, 254 if major else 268), _polar(share, 284)]
            pen.line(ends, 6 if major else 3, colour)
            if major:
                pen.text(_polar(share, 216), 34, str(tick // 4 * self.step), colour)
        pen.text((0, 150), 26, self.unit, _GREY)

    def draw_needle(self, image: Image.Image, value: float) -> None:
        pen, share = _Pen(image, self.x, _HEIGHT / 2), value / self.top
        pen.line([_polar(share, -40), _polar(share, 262)], 7, _NEEDLE)
        pen.disc(24, (60, 64, 74))


_SPEED, _REVS = _Dial(440, 240, 20, "km/h"), _Dial(1480, 8, 1, "1000 rpm", red_from=13 / 16)


def _polar(share: float, radius: float) -> _Point:
    """The point at a share of a dial's sweep, which is symmetric about the top."""
    angle = radians(240 * (share - 0.5))
    return radius * sin(angle), -radius * cos(angle)


@lru_cache(maxsize=1)
def _faces(width: int, height: int) -> Image.Image:
    image = Image.new("RGB", (width, height))
    for dial in (_SPEED, _REVS):
        dial.draw_face(image)
    pen = _Pen(image, _WIDTH / 2, _HEIGHT / 2)
    pen.text((0, 40), 30, "km/h", _GREY)
    pen.text((0, 150), 30, "20 417 km", _GREY)
    return image


def _indicator(pen: _Pen) -> None:
    pen.shape([(-40, 0), (-4, -32), (-4, -14), (40, -14), (40, 14), (-4, 14), (-4, 32)], _GREEN)


def _battery(pen: _Pen) -> None:
    pen.line([(0, 20), (-25, 20), (-25, -13), (25, -13), (25, 20), (0, 20)], 4, _RED)
    for x in (-13, 13):
        pen.line([(x - 5, -18), (x + 5, -18)], 6, _RED)
        pen.line([(x - 6, 3), (x + 6, 3)], 4, _RED)
    pen.line([(13, -3), (13, 9)], 4, _RED)


def _warning(pen: _Pen) -> None:
    pen.shape([(0, -25), (27, 23), (-27, 23)], _AMBER)
    for top, bottom in ((-9, 9), (13, 18)):
        pen.line([(0, top), (0, bottom)], 5, (0, 0, 0))


def draw_cluster(height: int, width: int, frame: int) -> Floats:
    """Return one frame's signals, from 0 to 1. The car speeds up through its gears and slows."""
    zoom = 2 if height <= _SMOOTH_UP_TO else 1
    image = _faces(zoom * width, zoom * height).copy()
    speed = 90 - 60 * cos(2 * pi * frame / FRAMES)
    gear, in_gear = divmod(speed, 52)
    _SPEED.draw_needle(image, speed)
    _REVS.draw_needle(image, 2.2 + 0.6 * gear + in_gear / 16)
    _Pen(image, _WIDTH / 2, 310).text((0, 0), 150, str(round(speed)), _WHITE)
    if frame // _BLINK % 2:
        _indicator(_Pen(image, 840, 110))
    if frame >= _BATTERY_ON:
        _battery(_Pen(image, 864, 632))
    if frame >= _WARNING_ON:
        _warning(_Pen(image, 1056, 632))
    return np.asarray(image.reduce(zoom), "f4") / 255
