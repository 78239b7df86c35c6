"""What a picture file says of its colours."""

import struct
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from PIL import ExifTags, Image

from ...golden_model.description.errors import InputError
from ...golden_model.description.lib.curves import SRGB
from .colour import (
    ADOBE_RGB,
    BT709,
    Conversion,
    from_chromaticities,
    from_code_points,
    from_inks,
    power_curve,
)
from .profile import from_profile

_Tag = ExifTags.Base
_SRGB = 1


def picture_colours(path: Path, image: Image.Image) -> Conversion | None:
    if image.mode == "LAB":  # Pillow's own conversion gives sRGB
        return None
    if image.format == "PNG":
        return _png_colours(path, image.info)
    profile = _bmp_profile(path) if image.format == "BMP" else image.info.get("icc_profile")
    exif = image.getexif()
    tags = {**exif, **exif.get_ifd(ExifTags.IFD.Exif)}
    # A camera that is set to Adobe RGB embeds no profile, and says it like this.
    interop = exif.get_ifd(ExifTags.IFD.Interop) if ExifTags.IFD.Interop in tags else {}
    adobe = interop.get(ExifTags.Interop.InteropIndex) == "R03"
    if adobe and not profile and tags.get(_Tag.ColorSpace) != _SRGB:
        return from_chromaticities(path, ADOBE_RGB, power_curve(2.2))
    return tagged_colours(path, profile, tags, inks=image.mode == "CMYK")


def tagged_colours(
    path: Path, profile: bytes | None, tags: Mapping[int, Any], inks: bool
) -> Conversion | None:
    """By a profile, or else by the tags of TIFF and EXIF."""
    if profile:
        return from_profile(path, profile, inks)
    if inks:
        return from_inks
    white = tags.get(_Tag.WhitePoint, BT709[:2])
    primaries = tags.get(_Tag.PrimaryChromaticities)
    stated = tuple(map(float, (*white, *primaries))) if primaries else BT709
    gamma = float(tags.get(_Tag.Gamma, 0))
    return from_chromaticities(path, stated, power_curve(gamma) if gamma > 0 else SRGB)


def png_chunks(path: Path) -> dict[bytes, bytes]:
    """The beginning of each chunk before the pixels, by name."""
    chunks = {}
    with path.open("rb") as file:
        file.seek(8)
        while (header := struct.unpack(">I4s", file.read(8)))[1] != b"IDAT":
            length, name = header
            chunks[name] = file.read(min(length, 16))
            file.seek(length - len(chunks[name]) + 4, 1)
    return chunks


def _png_colours(path: Path, info: Mapping[Any, Any]) -> Conversion | None:
    """The first of cICP, iCCP, sRGB, and cHRM with gAMA that the file has, as PNG orders them."""
    chunks = png_chunks(path)
    if b"cICP" in chunks:
        primaries, transfer, _, full_range = chunks[b"cICP"]
        convert = from_code_points(path, primaries, transfer)
        return convert if full_range else _after_widening(convert, chunks[b"IHDR"][8])
    if b"iCCP" in chunks:
        return from_profile(path, info["icc_profile"] or b"")
    if b"sRGB" in chunks:
        return None
    if info.get("gamma") == 0:
        raise InputError(f"{path}: its stated gamma is 0; save it as sRGB")
    curve = power_curve(1 / info["gamma"]) if "gamma" in info else SRGB
    return from_chromaticities(path, info.get("chromaticity", BT709), curve)


def _after_widening(convert: Conversion | None, bits: int) -> Conversion:
    step = 256 / 65535 if bits == 16 else 1 / 255
    convert = convert or (lambda values: values)
    return lambda values: convert(((values - 16 * step) / (219 * step)).clip(0, 1))


def _bmp_profile(path: Path) -> bytes | None:
    """The profile that a header of version 5 points to."""
    with path.open("rb") as file:
        file.seek(14)
        header = file.read(124)
        if int.from_bytes(header[:4], "little") < 124 or header[56:60] != b"DEBM":
            return None
        start, length = struct.unpack_from("<II", header, 112)
        file.seek(14 + start)
        return file.read(min(length, path.stat().st_size))
