"""Reads a raw, TIFF, JPEG or PNG photograph as the linear light of its green channel."""

from contextlib import suppress
from dataclasses import dataclass
from math import ceil
from pathlib import Path
from typing import Any

import numpy as np
import rawpy
import tifffile
from numpy.typing import NDArray
from PIL import ExifTags, Image, UnidentifiedImageError

from ..sim.media.orientation import Orientation
from ..sim.media.picture import SUFFIXES, refusing
from ..sim.media.profile import grey_curve
from ..spec.errors import InputError
from ..spec.formats import Floats
from ..spec.lib.curves import SRGB

MAX_SIDE = 1600
"""The longest side, in pixels. A larger photograph is averaged down, which reduces its noise."""

_CLIPS_AT = 0.96
_RAW_ORIENTATIONS = {3: 3, 5: 8, 6: 6}
"""Maps LibRaw's `flip` value to the EXIF orientation."""


@dataclass(frozen=True)
class Photograph:
    """A photograph in linear light, turned upright.

    `light` is 1 at the file's white. `step` is the light of one code near black, which limits how
    faint a tail the file can show.
    """

    path: Path
    light: Floats
    clipped: NDArray[np.bool_]
    step: float
    exposure: float | None
    """Exposure time x ISO / f-number squared, or None if the file does not record the time."""
    developed: bool
    """True if the file has a tone curve, which may differ from the curve that the file names."""


def read_photograph(path: Path, curve: str | None = None) -> Photograph:
    """Read a photograph. `curve`, `linear` or `srgb`, overrides a developed file's own curve."""
    with refusing(path):
        # LibRaw would also take an ordinary grey TIFF, and guess its white and its black.
        if path.suffix.lower() not in SUFFIXES:
            with suppress(rawpy.LibRawFileUnsupportedError, rawpy.LibRawIOError):
                with path.open("rb") as file, rawpy.imread(file) as raw:
                    return _from_sensor(path, raw)
        return _from_picture(path, curve)


def block_means(values: Floats, size: int) -> Floats:
    """Average blocks of `size` x `size` values. Incomplete blocks at the edges are dropped."""
    rows, columns = values.shape[0] // size, values.shape[1] // size
    blocks = values[: rows * size, : columns * size].reshape(rows, size, columns, size)
    return blocks.mean(axis=(1, 3), dtype="f4")


def _from_sensor(path: Path, raw: Any) -> Photograph:
    """Read a raw file's sensor values directly, since LibRaw's processing would rescale them."""
    codes, pattern = raw.raw_image_visible, raw.raw_pattern
    if codes.ndim == 3:  # a DNG that has every colour at every pixel
        codes, colours, period = codes[..., 1], np.ones(codes.shape[:2], np.uint8), 1
    else:
        colours, period = raw.raw_colors_visible, min(len(pattern), 3)
    green = colours % 2 == 1 if raw.num_colors > 1 else np.ones(codes.shape, bool)
    black = np.array(raw.black_level_per_channel, "f4")
    white = min(raw.white_level, *(raw.camera_white_level_per_channel or [raw.white_level])[:3])
    span = white - float(black[1])
    light = (codes - black[colours % 4]) * green / np.float32(span)

    size = period * ceil(max(codes.shape) / MAX_SIDE / period)
    orientation, metadata = (
        Orientation.from_exif(_RAW_ORIENTATIONS.get(raw.sizes.flip, 1)),
        raw.other,
    )
    return Photograph(
        path,
        orientation.apply(block_means(light, size) / block_means(green, size)),
        orientation.apply(block_means(light > _CLIPS_AT, size) > 0),
        1 / span,
        _exposure(metadata.shutter_speed, metadata.iso_speed, metadata.aperture),
        developed=False,
    )


def _from_picture(path: Path, curve: str | None) -> Photograph:
    """Read a TIFF, JPEG or PNG file.

    The curve is `curve` if given, else that of the colour profile, else sRGB for 8 bits and linear
    for more.
    """
    codes, exif, profile = _decoded(path)
    if not np.isfinite(codes).all():
        raise InputError(f"{path}: holds values that are not numbers")
    white = _white(codes, spare_bits=profile is None)
    ramp = np.linspace(0, 1, 4081)
    if profile and not curve:
        response = grey_curve(path, profile, ramp)
    else:
        is_srgb = curve == "srgb" if curve else codes.dtype == np.uint8
        response = SRGB.luminance(ramp) if is_srgb else ramp
    values = codes / np.float32(white or codes.max() or 1)
    light = np.where(values > 0, np.interp(values, ramp, response), values)

    size = ceil(max(codes.shape) / MAX_SIDE)
    orientation, tags = Orientation.from_exif(exif.get(ExifTags.Base.Orientation, 1)), ExifTags.Base
    return Photograph(
        path,
        orientation.apply(block_means(light, size)),
        orientation.apply(block_means(values > (_CLIPS_AT if white else 1), size) > 0),
        0 if codes.dtype.kind == "f" else float(np.interp(2 / (white or 1), ramp, response)) / 2,
        _exposure(*map(exif.get, (tags.ExposureTime, tags.ISOSpeedRatings, tags.FNumber))),
        developed=not np.allclose(response, ramp, atol=0.01),
    )


def _decoded(path: Path) -> tuple[np.ndarray, dict[int, Any], bytes | None]:
    """Return the green channel's stored codes, the EXIF tags and the colour profile."""
    try:
        with tifffile.TiffFile(path) as tiff:
            page = tiff.pages.first
            if page.photometric not in (tifffile.PHOTOMETRIC.RGB, tifffile.PHOTOMETRIC.MINISBLACK):
                raise InputError(
                    f"{path}: is neither RGB nor grey, nor a raw file that LibRaw knows"
                )
            codes = page.asarray()
            if "S" in page.axes:
                codes = codes.take(int(page.samplesperpixel >= 3), page.axes.index("S"))
            exif = {ExifTags.Base.Orientation.value: page.tags.valueof("Orientation", 1)}
            return codes, exif, page.iccprofile
    except tifffile.TiffFileError:
        pass
    try:
        image = Image.open(path, formats=("JPEG", "PNG"))
    except UnidentifiedImageError:
        raise InputError(f"{path}: is damaged, or is no raw, TIFF, JPEG or PNG file") from None
    with image:
        tags = image.getexif()
        plane = image if image.mode == "I;16" else image.convert("RGB").getchannel("G")
        exif = {**tags, **tags.get_ifd(ExifTags.IFD.Exif)}
        return np.asarray(plane), exif, image.info.get("icc_profile")


def _white(codes: np.ndarray, spare_bits: bool) -> int | None:
    """The code at which the file clips, or None if that is unknown.

    Industrial cameras store 10, 12 or 14 bits in 16-bit words. `spare_bits` allows for that.
    """
    top = codes.max()
    if codes.dtype.kind == "f":
        return 1 if top == 1 else None
    return int(top) if spare_bits and top in (1023, 4095, 16383) else np.iinfo(codes.dtype).max


def _exposure(seconds: Any, iso: Any, f_number: Any) -> float | None:
    if not seconds or not float(seconds) > 0:
        return None
    return float(seconds) * float(np.ravel(iso or 100)[0]) / float(f_number or 1) ** 2
