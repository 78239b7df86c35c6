"""Reads picture files, including animations and multi-page files, as panel frames."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import ExifTags, Image, UnidentifiedImageError

from ...spec.errors import InputError
from ...spec.formats import Ints
from . import deep
from .avif import avif_samples
from .colour import Colours
from .fit import TOO_LARGE, Samples, as_frame, fitted_size, require_size, with_alpha_last
from .orientation import Orientation
from .tags import picture_colours, png_chunks
from .target import Target

FORMATS = ("PNG", "JPEG", "BMP", "TIFF", "WEBP", "AVIF", "GIF", "PPM")
SUFFIXES = frozenset(
    (
        ".png",
        ".jpg",
        ".jpeg",
        ".jfif",
        ".bmp",
        ".tif",
        ".tiff",
        ".webp",
        ".avif",
        ".gif",
        ".ppm",
        ".pgm",
    )
)

UNTIMED_S, _TOO_BRIEF_MS = 0.1, 10
"""As in browsers, an animation's picture lasts 0.1 s if it states 10 ms or less, or nothing."""


class Picture(NamedTuple):
    """A picture as its file stores it."""

    samples: Samples
    orientation: int
    """The EXIF orientation."""
    tags: Callable[[], Colours | None]
    """Reads the colour space. It is a function, since a user may overrule tags that are refused."""


def count_pictures(path: Path) -> int:
    """Return the number of pictures or pages in a file, or 0 if it is not a picture file."""
    with refusing(path), _opened(path) as (count, _):
        return count


def stored_picture(path: Path) -> Picture:
    """The first picture of a file, with no conversion."""
    with refusing(path), _opened(path) as (count, pictures):
        if not count:
            raise InputError(f"{path}: is damaged, or is none of {', '.join(FORMATS)}")
        with warnings.catch_warnings(action="ignore"):
            return next(pictures)


def read_pictures(path: Path, target: Target) -> Iterator[Ints]:
    """Yield each picture of a file upright, composited over black, and fitted to the panel."""
    with refusing(path), _opened(path) as (count, pictures):
        if not count:
            raise InputError(f"{path}: is damaged, or is none of {', '.join(FORMATS)}")
        for _ in range(count):
            with warnings.catch_warnings(action="ignore"):
                picture = next(pictures)
            yield _fitted(path, picture, target)


@contextmanager
def first_picture(path: Path) -> Iterator[Picture | None]:
    """Yield a file's first picture at its full depth, or None if it is not a picture file."""
    with refusing(path), _opened(path) as (count, pictures):
        with warnings.catch_warnings(action="ignore"):
            picture = next(pictures) if count else None
        yield picture


def in_full_range(samples: Samples, colours: Colours | None) -> Samples:
    """Widen the samples of a picture whose tags say that it is in limited range."""
    if not (colours and colours.limited):
        return samples
    step = (samples.white + 1) / 256
    signals = ((samples.values - np.float32(16 * step)) / np.float32(219 * step)).clip(0, 1)
    return replace(samples, values=signals * samples.white)


def is_animation(path: Path) -> bool:
    """Whether a file of several pictures is a timed animation instead of a set of pages."""
    try:
        with Image.open(path, formats=("GIF", "PNG", "WEBP")):
            return True
    except UnidentifiedImageError:
        return False


def durations(path: Path) -> Iterator[float]:
    """Yield the time in seconds for which a browser shows each picture of an animation."""
    with refusing(path), Image.open(path, formats=FORMATS) as image:
        for index in range(getattr(image, "n_frames", 1)):
            with warnings.catch_warnings(action="ignore"):
                image.seek(index)
                if image.format == "WEBP":  # its duration comes with its pixels
                    image.load()
            ms = image.info.get("duration", 0)
            yield ms / 1000 if ms > _TOO_BRIEF_MS else UNTIMED_S


@contextmanager
def refusing(path: Path) -> Iterator[None]:
    """Turn any error from a decoder into an `InputError` that names the file."""
    try:
        yield
    except Image.DecompressionBombError:
        raise InputError(f"{path}: {TOO_LARGE}") from None
    except (InputError, MemoryError):
        raise
    except Exception as error:  # the decoders report damage with errors of many types
        if isinstance(error, OSError) and error.filename:
            raise InputError(f"{path}: cannot be read: {error.strerror}") from None
        raise InputError(f"{path}: is damaged or cut short: {error}") from None


@contextmanager
def _opened(path: Path) -> Iterator[tuple[int, Iterator[Picture]]]:
    """Yield the number of pictures in a file, and an iterator that decodes them on demand."""
    with path.open("rb") as file:
        if pages := deep.tiff_pages(file):
            yield len(pages), (Picture(*deep.tiff_page(path, page)) for page in pages)
            return
        try:
            with warnings.catch_warnings(action="ignore"):
                image, bits = Image.open(file, formats=FORMATS), 0
                # What follows the first picture of a camera's JPEG is a preview or a depth map.
                count = 1 if image.format == "MPO" else getattr(image, "n_frames", 1)
                count = 0 if image.format == "AVIF" and count > 1 else count  # it is AV1 video
        except UnidentifiedImageError:
            if not (jpeg := deep.deep_jpeg(path)):
                yield 0, iter(())
                return
            (image, bits), count = jpeg, 1
        yield count, _pictures(path, image, count, bits)


def _pictures(path: Path, image: Image.Image, count: int, jpeg_bits: int) -> Iterator[Picture]:
    require_size(path, *image.size)
    frames: Iterator[Samples]
    if jpeg_bits:
        frames = iter([deep.jpeg_samples(path, jpeg_bits)])
    elif image.format == "PNG" and _is_beyond_pillow(path, image):
        frames = deep.png_frames(path, image, count)
    elif image.format == "AVIF":
        frames = iter([avif_samples(path)])
    elif image.format == "PPM" and (samples := deep.deep_ppm(path)):
        frames = iter([samples])
    else:
        frames = (_through_pillow(path, image, index) for index in range(count))
    for samples in frames:
        # Pillow has already turned a TIFF upright, and has removed its orientation tag.
        orientation = image.getexif().get(ExifTags.Base.Orientation, 1)
        yield Picture(samples, orientation, partial(picture_colours, path, image))


def _is_beyond_pillow(path: Path, png: Image.Image) -> bool:
    """Whether Pillow would misread a PNG.

    Pillow truncates 16-bit colour, and ignores the transparent grey of a 2-bit or 4-bit picture.
    """
    bits = png_chunks(path)[b"IHDR"][8]
    return bits == 16 or (bits < 8 and png.mode == "L" and png.has_transparency_data)


def _through_pillow(path: Path, image: Image.Image, index: int) -> Samples:
    image.seek(index)
    require_size(path, *image.size)
    if image.mode in ("F", "CMYK"):
        return Samples(np.atleast_3d(np.asarray(image)), 1 if image.mode == "F" else 255)
    mode = "RGBA" if image.has_transparency_data else "RGB"
    return with_alpha_last(np.asarray(image if image.mode == mode else image.convert(mode)), 255)


def _fitted(path: Path, picture: Picture, target: Target) -> Ints:
    values, white = picture.samples.values, picture.samples.white
    if values.dtype != np.uint8 and not (values.min() >= 0 and values.max() <= white):
        raise InputError(f"{path}: has values outside 0 to {white}; save it with 8 or 16 bits")
    with warnings.catch_warnings(action="ignore"):
        colours = target.colours_of(path, picture.tags, inks=values.shape[2] == 4)
    samples = in_full_range(picture.samples, colours)
    orientation = Orientation.from_exif(picture.orientation)
    height, width = orientation.apply(values).shape[:2]
    size, convert = fitted_size(width, height, target.panel), target.conversion(path, colours)
    states_range = colours is not None and colours.limited is not None
    return as_frame(samples, orientation, size, convert, target.panel, decoded=states_range)
