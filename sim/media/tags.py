"""Reads the colour space of a picture file from its tags, chunks or ICC profile."""

import struct
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from PIL import ExifTags, Image

from ...spec.errors import InputError
from ...spec.lib.curves import SRGB
from ...spec.panel.primaries import BT2020, D65
from .avif import avif_colours
from .colour import ADOBE_RGB, Colours, from_chromaticities, from_code_points, power_curve
from .profile import from_profile

_Tag = ExifTags.Base
_SRGB = 1
_PQ_BY_NAME = b"ITUR_2100_PQ_FULL\0"
"""The profile name with which a PNG signalled HDR before the cICP chunk existed."""


def picture_colours(path: Path, image: Image.Image) -> Colours | None:
    """Return the colour space that a picture states, or None if it is untagged."""
    if image.mode == "LAB":  # Pillow's own conversion gives sRGB
        return Colours()
    if image.format == "AVIF":
        return avif_colours(path, image.info.get("icc_profile"))
    if image.format == "PNG":
        return _png_colours(path, image.info)
    profile = _bmp_profile(path) if image.format == "BMP" else image.info.get("icc_profile")
    exif = image.getexif()
    tags = {**exif, **exif.get_ifd(ExifTags.IFD.Exif)}
    # A camera that is set to Adobe RGB embeds no profile, and sets this EXIF tag instead.
    interop = exif.get_ifd(ExifTags.IFD.Interop) if ExifTags.IFD.Interop in tags else {}
    adobe = interop.get(ExifTags.Interop.InteropIndex) == "R03"
    if adobe and not profile and tags.get(_Tag.ColorSpace) != _SRGB:
        return Colours(ADOBE_RGB, power_curve(2.2))
    return tagged_colours(path, profile, tags, inks=image.mode == "CMYK")


def tagged_colours(
    path: Path, profile: bytes | None, tags: Mapping[int, Any], inks: bool
) -> Colours | None:
    """Return the colour space from an ICC profile, or else from TIFF and EXIF tags."""
    if profile:
        return from_profile(path, profile, inks)
    if inks:
        return Colours(inks=True)
    primaries, gamma = tags.get(_Tag.PrimaryChromaticities), float(tags.get(_Tag.Gamma, 0))
    if not primaries and gamma <= 0 and tags.get(_Tag.ColorSpace) != _SRGB:
        return None
    stated = tuple(map(float, (*tags.get(_Tag.WhitePoint, D65), *primaries))) if primaries else ()
    return from_chromaticities(path, stated, power_curve(gamma) if gamma > 0 else SRGB)


def png_chunks(path: Path) -> dict[bytes, bytes]:
    """Return the first 32 bytes of each chunk that precedes the pixel data, by chunk name."""
    chunks = {}
    with path.open("rb") as file:
        file.seek(8)
        while (header := struct.unpack(">I4s", file.read(8)))[1] != b"IDAT":
            length, name = header
            chunks[name] = file.read(min(length, 32))
            file.seek(length - len(chunks[name]) + 4, 1)
    return chunks


def _png_colours(path: Path, info: Mapping[Any, Any]) -> Colours | None:
    chunks = png_chunks(path)
    colours = _png_space(path, chunks, info)
    # Both are in units of 0.0001 cd/m2. Drafts of the standard spelt them with a small last letter.
    content = chunks.get(b"cLLI", chunks.get(b"cLLi", b""))[:4]
    mastering = chunks.get(b"mDCV", chunks.get(b"mDCv", b""))[16:20]
    return colours and colours.with_peak(*(int.from_bytes(n) / 10000 for n in (content, mastering)))


def _png_space(
    path: Path, chunks: Mapping[bytes, bytes], info: Mapping[Any, Any]
) -> Colours | None:
    """Use the first of cICP, iCCP, sRGB, and cHRM with gAMA that is present, as PNG specifies."""
    if b"cICP" in chunks:
        primaries, transfer, _, full_range = chunks[b"cICP"]
        return from_code_points(path, primaries, transfer, limited=not full_range)
    if chunks.get(b"iCCP", b"").startswith(_PQ_BY_NAME):
        return Colours(BT2020, "pq", limited=False)
    if b"iCCP" in chunks:
        return from_profile(path, info["icc_profile"] or b"")
    if b"sRGB" in chunks:
        return Colours()
    if "gamma" not in info and "chromaticity" not in info:
        return None
    if info.get("gamma") == 0:
        raise InputError(f"{path}: its stated gamma is 0; save it as sRGB")
    curve = power_curve(1 / info["gamma"]) if "gamma" in info else SRGB
    return from_chromaticities(path, info.get("chromaticity", ()), curve)


def _bmp_profile(path: Path) -> bytes | None:
    """Return the ICC profile embedded in a BMP with a version 5 header, if there is one."""
    with path.open("rb") as file:
        file.seek(14)
        header = file.read(124)
        if int.from_bytes(header[:4], "little") < 124 or header[56:60] != b"DEBM":
            return None
        start, length = struct.unpack_from("<II", header, 112)
        file.seek(14 + start)
        return file.read(min(length, path.stat().st_size))
