"""Turns LCD codes, light and LED duties into images for an ordinary monitor."""

from collections.abc import Mapping
from functools import lru_cache
from math import ceil

import numpy as np
from PIL import Image, ImageChops, ImageDraw, ImageFilter, ImageFont

from ...spec.colour.curves import tone_curve
from ...spec.colour.video import VideoFormat, panel_gamut
from ...spec.formats import Floats, Ints
from ...spec.panel import Panel
from ...spec.panel.primaries import BT709
from ...spec.places import led_places, row_shifts, visible
from ..score.optics import sampled

Size = tuple[int, int]
_MONITOR_GAMMA = 2.2
_BACKGROUND, _TEXT_COLOUR = (28, 30, 36), (226, 228, 234)
_BEZEL, _OUTLINE_COLOUR = (44, 49, 64), (255, 193, 94)
_REGION_COLOUR = (0, 130, 255)


def size_within(panel: Panel, longest: int) -> Size:
    """Return the panel's width and height, scaled down so that neither exceeds `longest`."""
    scale = min(1, longest / max(panel.lcd.width, panel.lcd.height))
    return max(1, round(panel.lcd.width * scale)), max(1, round(panel.lcd.height * scale))


def seen(light: Floats, panel: Panel, lift: bool = False, size: Size | None = None) -> Image.Image:
    """Draw light for an SDR monitor: in BT.709, with HDR tone-mapped to the panel's SDR white.

    The light must be relative to the picture's brightness, as an adapted eye sees it.

    `lift` uses a logarithmic scale instead. LCD leakage then appears as dark grey, much as it does
    to an eye that has adapted to a dark room.
    """
    light = resized(light, size) if size else np.atleast_3d(light)
    if panel.converts or panel.lcd.primaries:
        light = np.broadcast_to(light, (*light.shape[:2], 3))
        white = panel.peak * (1 if lift else panel.white)
        emitted = VideoFormat("pq", panel_gamut(panel), panel.peak)
        light = emitted.fitted(light * panel.peak, BT709, white) / white
    if lift:
        levels = np.log1p(light.clip(0, 1) / _toe(panel)) / np.log1p(1 / _toe(panel))
        return framed(_image(levels), panel)
    return framed(plain(light), panel)


def plain(light: Floats) -> Image.Image:
    """Draw light with no tone mapping, so that 1 is the monitor's white."""
    return _image(light.clip(0, 1) ** (1 / _MONITOR_GAMMA))


def exposed(panel: Panel, stops: int) -> Floats:
    """Return a table that turns a lifted picture into a normal one, brightened by `stops`."""
    light = _toe(panel) * np.expm1(np.linspace(0, 1, 128) * np.log1p(1 / _toe(panel)))
    white = panel.peak * panel.white
    shown = tone_curve(light * panel.peak * 2.0**stops, panel.peak, white) / white
    return shown ** (1 / _MONITOR_GAMMA)


def _toe(panel: Panel) -> float:
    """Return the luminance below which the lifted scale is roughly linear."""
    return panel.leak / 10


def codes(frame: Ints, bits: int, size: Size | None = None) -> Image.Image:
    """Draw codes of any depth directly as an 8-bit image."""
    if bits != 8:
        frame = np.linspace(0, 255, 1 << bits).round().astype(np.uint8)[frame]
    planes = map(Image.fromarray, np.ascontiguousarray(frame.transpose(2, 0, 1), np.uint8))
    return Image.merge("RGB", [_scaled(plane, size, Image.Resampling.BOX) for plane in planes])


def led_map(duty: Floats, panel: Panel, size: Size) -> Image.Image:
    """Draw a tile around each LED, as bright as its duty, with gaps between if there is room.

    A place without an LED is left empty, and the panel's outline is drawn over the tiles.
    """
    (width, height), present = size, led_places(panel).present
    rows, columns = present.shape
    row = sampled(rows, height)[:, None]
    x = (np.arange(width) + 0.5) * columns / width - np.array(row_shifts(panel))[row % 2]
    column = np.floor(x).astype(int)
    at = row, column.clip(0, columns - 1)
    pixels = np.asarray(plain(np.atleast_3d(duty)))[at]
    pixels[~present[at] | (column != at[1])] = _BEZEL
    if height >= 6 * rows:
        pixels[1:][np.diff(row[:, 0]) > 0] = _BACKGROUND
    if width >= 6 * columns:
        pixels[:, 1:][np.diff(column) > 0] = _BACKGROUND
    image = Image.fromarray(pixels)
    if panel.lcd.outline:
        inside = _inside(panel, size)
        edge = ImageChops.subtract(inside, inside.filter(ImageFilter.MinFilter(3)))
        image.paste(_OUTLINE_COLOUR, mask=edge)
    return boxed(image, panel)


def boxed(image: Image.Image, panel: Panel) -> Image.Image:
    """Draw a numbered box just outside each protected region."""
    draw = ImageDraw.Draw(image)
    across, down = image.width / panel.lcd.width, image.height / panel.lcd.height
    for number, (x, y, width, height) in enumerate(panel.protect.rectangles):
        left, top = int(x * across) - 1, int(y * down) - 1
        right, bottom = ceil((x + width) * across), ceil((y + height) * down)
        draw.rectangle((left - 1, top - 1, right + 1, bottom + 1), None, _REGION_COLOUR, 2)
        beside, anchor = (left - 3, "rm") if right + 12 > image.width else (right + 4, "lm")
        draw.text((beside, (top + bottom) / 2), str(number), _REGION_COLOUR, anchor=anchor)
    return image


def framed(image: Image.Image, panel: Panel) -> Image.Image:
    """Cover what `panel.outline` hides with a grey bezel."""
    if not panel.lcd.outline:
        return image
    bezel = Image.new("RGB", image.size, _BEZEL)
    return Image.composite(image.convert("RGB"), bezel, _inside(panel, image.size))


@lru_cache(maxsize=4)
def _inside(panel: Panel, size: Size) -> Image.Image:
    return Image.fromarray(visible(panel)).convert("L").resize(size, Image.Resampling.BOX)


def strip(images: Mapping[str, Image.Image]) -> Image.Image:
    """Arrange images side by side, each above its caption."""
    gap, caption = 8, 28
    width = sum(image.width + gap for image in images.values()) + gap
    height = max(image.height for image in images.values()) + gap
    sheet = Image.new("RGB", (width, height + caption), _BACKGROUND)
    draw, font, left = ImageDraw.Draw(sheet), ImageFont.load_default(15), gap
    for words, image in images.items():
        sheet.paste(image, (left, gap))
        draw.text(
            (left + image.width / 2, height + caption / 2), words, _TEXT_COLOUR, font, anchor="mm"
        )
        left += image.width + gap
    return sheet


def resized(
    light: Floats, size: Size | None, resampling: Image.Resampling = Image.Resampling.BOX
) -> Floats:
    """Resize in linear light, so that a small highlight keeps its energy."""
    planes = np.atleast_3d(light).astype("f4", copy=False).transpose(2, 0, 1)
    if size and planes.shape[1] % size[1] == 0:  # BLAS averages whole lines faster than Pillow
        lines = planes.reshape(len(planes), size[1], -1, planes.shape[2])
        planes = np.full(lines.shape[2], 1 / lines.shape[2], "f4") @ lines
    planes = np.array([_scaled(Image.fromarray(plane), size, resampling) for plane in planes])
    return planes.transpose(1, 2, 0)


def _scaled(image: Image.Image, size: Size | None, resampling: Image.Resampling) -> Image.Image:
    """Resize an image, using Pillow's faster `reduce` when the factors are whole numbers."""
    width, height = size or image.size
    if image.width % width == image.height % height == 0:
        return image.reduce((image.width // width, image.height // height))
    return image.resize((width, height), resampling)


def _image(levels: Floats) -> Image.Image:
    planes = np.rint(levels * 255).astype(np.uint8).transpose(2, 0, 1)
    return Image.merge("RGB", [Image.fromarray(plane) for plane in planes] * (3 // len(planes)))
