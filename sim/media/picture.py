"""Picture files, through Pillow."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from PIL import ExifTags, Image, ImageCms, ImageOps, UnidentifiedImageError

from ...golden_model.description.errors import InputError
from ...golden_model.description.formats import Floats, Ints
from ...golden_model.description.panel import Panel
from .fit import TOO_LARGE, fitted_size, letterbox, require_size
from .video import decode_deep_picture

FORMATS = ("PNG", "JPEG", "BMP", "TIFF", "WEBP", "GIF", "PPM")
SUFFIXES = frozenset(
    (".png", ".jpg", ".jpeg", ".jfif", ".bmp", ".tif", ".tiff", ".webp", ".gif", ".ppm", ".pgm")
)
_FILTER = Image.Resampling.BICUBIC


def count_pictures(path: Path) -> int:
    """Several for an animation or a stack of pages, 0 for a file that is not a picture."""
    with _opened(path) as image:
        if image is None:
            return 0
        # What follows the first picture of a camera's JPEG (MPO) is a preview or a depth map.
        return 1 if image.format == "MPO" else getattr(image, "n_frames", 1)


def read_picture(path: Path, panel: Panel, index: int = 0) -> Ints:
    """One picture of a file: upright, over black where it is transparent, fitted to the panel."""
    with _opened(path) as image:
        if image is None:
            raise InputError(f"{path}: is damaged, or is none of {', '.join(FORMATS)}")
        image.seek(index)
        require_size(path, *image.size)
        if planes := _deep_planes(path, image):
            size = fitted_size(*planes[0].size, panel)
            scaled = [np.asarray(plane.resize(size, _FILTER)) for plane in planes]
            return letterbox(np.dstack(scaled), 1, panel)
        rgb = _as_rgb(ImageOps.exif_transpose(image))
        return letterbox(np.asarray(rgb.resize(fitted_size(*rgb.size, panel), _FILTER)), 255, panel)


@contextmanager
def _opened(path: Path) -> Iterator[Image.Image | None]:
    """The picture, or None for a file of another kind. Pillow's errors become InputErrors."""
    try:
        with warnings.catch_warnings(action="ignore"), path.open("rb") as file:
            try:
                image = Image.open(file, formats=FORMATS)
            except UnidentifiedImageError:
                image = None
            yield image
    except Image.DecompressionBombError:
        raise InputError(f"{path}: {TOO_LARGE}") from None
    except (InputError, MemoryError):
        raise
    except Exception as error:  # Pillow's decoders report damage with errors of many types
        if isinstance(error, OSError) and error.filename:
            raise InputError(f"{path}: cannot be read: {error.strerror}") from None
        raise InputError(f"{path}: is damaged or cut short: {error}") from None


def _as_rgb(image: Image.Image) -> Image.Image:
    if image.has_transparency_data:
        rgba = image.convert("RGBA")
        image = Image.new("RGB", rgba.size)
        image.paste(rgba, mask=rgba)
    elif image.mode == "CMYK" and (profile := image.info.get("icc_profile")):
        inks, screen = io.BytesIO(profile), ImageCms.createProfile("sRGB")
        return ImageCms.buildTransform(inks, screen, "CMYK", "RGB").apply(image)
    return image if image.mode == "RGB" else image.convert("RGB")


def _deep_planes(path: Path, image: Image.Image) -> list[Image.Image]:
    """Upright planes from 0 to 1 of a picture with over 8 bits: one if it is grey, else three."""
    layout = str(getattr(image, "tile", ""))
    if image.mode[0] in "IF":
        white = 1 if image.mode == "F" else 4095 if "I;12" in layout else 65535
        grey = np.asarray(ImageOps.exif_transpose(image), "f4")
        if not (grey.min() >= 0 and grey.max() <= white):
            raise InputError(f"{path}: has values outside 0 to {white}; save it with 8 or 16 bits")
        return [Image.fromarray(grey / white)]
    # Pillow keeps only the high byte of 16-bit colour.
    deep = ";16" in layout and image.mode in ("RGB", "RGBA")
    if not deep or image.format not in ("PNG", "TIFF") or getattr(image, "is_animated", False):
        return []
    rgba = decode_deep_picture(path, image.format.lower())
    alpha = rgba[..., 3] / np.float32(65535**2)
    return [_turned_as(image, rgba[..., colour] * alpha) for colour in range(3)]


def _turned_as(image: Image.Image, values: Floats) -> Image.Image:
    plane, tag = Image.fromarray(values), ExifTags.Base.Orientation
    plane.getexif()[tag] = image.getexif().get(tag, 1)
    return ImageOps.exif_transpose(plane)
