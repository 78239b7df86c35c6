"""Converts a decoded picture to the panel's size, bit depth and colours."""

from dataclasses import dataclass

import numpy as np
from PIL import Image

from ...spec.errors import InputError
from ...spec.formats import Ints
from ...spec.panel import Panel
from ...spec.remap.range import codes_of
from .colour import Conversion
from .orientation import Orientation

MAX_PIXELS = 1 << 27
"""The largest picture or video frame that is accepted, which is about four times 8K."""

TOO_LARGE = f"is over the limit of {MAX_PIXELS // 10**6} million pixels"
_FILTER = Image.Resampling.BICUBIC


@dataclass(frozen=True)
class Samples:
    """A decoded picture before any conversion. `white` is the value of full scale."""

    values: np.ndarray
    """The grey, RGB or CMYK samples: (height, width, channels)."""
    white: float
    alpha: np.ndarray | None = None
    """The opacity, on the same scale as `values`: (height, width)."""
    premultiplied: bool = False


def with_alpha_last(pixels: np.ndarray, white: float) -> Samples:
    """Wrap grey or RGB pixels, taking a second or fourth channel as alpha."""
    pixels = np.atleast_3d(pixels)
    if pixels.shape[2] in (1, 3):
        return Samples(pixels, white)
    return Samples(pixels[..., :-1], white, pixels[..., -1])


def require_size(place: object, width: int, height: int) -> None:
    if width * height > MAX_PIXELS:
        raise InputError(f"{place}: {width} x {height} {TOO_LARGE}")


def fitted_size(width: float, height: float, panel: Panel) -> tuple[int, int]:
    """Return the largest size with the same aspect ratio that fits on the panel."""
    scale = min(panel.lcd.width / width, panel.lcd.height / height)
    return max(1, round(width * scale)), max(1, round(height * scale))


def as_frame(
    samples: Samples,
    orientation: Orientation,
    size: tuple[int, int],
    convert: Conversion | None,
    panel: Panel,
    decoded: bool = False,
) -> Ints:
    """Turn a picture upright, scale it to `size`, convert it, and composite it over black.

    By default the samples are taken as codes in the range of the panel's video. Samples that are
    `decoded` or converted are in full range, and are mapped to the video's range.
    """
    values, white, scaled_opacity = (
        orientation.apply(samples.values),
        samples.white,
        np.ones((), "f4"),
    )
    if samples.alpha is not None and samples.alpha.min() < white:
        opacity = (orientation.apply(samples.alpha)[..., None] / np.float32(white)).clip(0, 1)
        # Alpha is applied before scaling, so that hidden colours do not bleed into visible pixels.
        values = values if samples.premultiplied else values * opacity
        if not (decoded or convert):
            values = values + (1 - opacity) * np.float32(
                white * panel.video_range[0] / panel.max_code
            )
        scaled_opacity = _resized(opacity, size).clip(1e-6, 1) if convert else scaled_opacity
    values = _resized(values, size)
    if convert:
        values, white = convert((values / (scaled_opacity * white)).clip(0, 1)) * scaled_opacity, 1
    if panel.video.range == "limited":
        if decoded or convert:
            values, white = codes_of(panel, values / np.float32(white)), panel.max_code
        elif white == 255:  # in limited range, more bits only add a fraction
            values, white = values * np.float32(1 << panel.lcd.bits - 8), panel.max_code
    return letterbox(values, white, panel)


def letterbox(pixels: np.ndarray, white: float, panel: Panel) -> Ints:
    """Centre `pixels`, which run from 0 to `white`, in a black frame of the panel's depth."""
    if white != panel.max_code or pixels.dtype.kind == "f":
        pixels = np.rint(pixels * np.float32(panel.max_code / white)).clip(0, panel.max_code)
    shape, black = (panel.lcd.height, panel.lcd.width, 3), codes_of(panel, 0)
    if pixels.shape == shape:
        return np.asarray(pixels, black.dtype)
    frame = np.full(shape, black)
    height, width = pixels.shape[:2]
    top, left = (panel.lcd.height - height) // 2, (panel.lcd.width - width) // 2
    frame[top : top + height, left : left + width] = pixels
    return frame


def _resized(values: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    if values.shape[1::-1] == size:
        return values
    if values.dtype == np.uint8 and values.shape[2] == 3:
        return np.asarray(Image.fromarray(values).resize(size, _FILTER))
    planes = (Image.fromarray(plane.astype("f4")) for plane in np.moveaxis(values, 2, 0))
    return np.dstack([np.asarray(plane.resize(size, _FILTER)) for plane in planes])
