"""ICC colour profiles, through Little CMS."""

import struct
from functools import lru_cache
from itertools import product

import imagecodecs
import numpy as np

from ...golden_model.description.errors import InputError
from ...golden_model.description.formats import Floats
from ...golden_model.description.lib.curves import SRGB
from .colour import ORDINARY_CURVES, Conversion, require_sdr

_SPACES = {b"GRAY": "gray", b"RGB ": "rgb", b"CMYK": "cmyk"}
_TAGS = 128
"""Where the header ends and the table of tags begins."""

_SAME_CODES = 1.5 / 255
"""The many profiles that call themselves sRGB differ by less than this."""


def from_profile(place: object, profile: bytes, inks: bool = False) -> Conversion | None:
    """None for a profile that describes ordinary video. `inks` says that the pixels are CMYK."""
    try:
        require_sdr(place, _transfer(profile))
        space = _SPACES[profile[16:20]]
        ordinary = _is_ordinary(profile, space)
    except (KeyError, IndexError, struct.error, imagecodecs.CmsError):
        cause = "its colour profile is damaged, or is not for grey, RGB or CMYK"
        raise InputError(f"{place}: {cause}; save it as sRGB") from None
    if inks != (space == "cmyk"):
        cause = f"its colour profile is for {space.upper()}, which its pixels are not"
        raise InputError(f"{place}: {cause}; save it as sRGB")
    return None if ordinary else lambda values: _to_srgb(values, profile, space)


def grey_curve(place: object, profile: bytes, values: Floats) -> Floats:
    """The light of some greys, which run from 0 to 1."""
    from_profile(place, profile)  # refuses what cannot be read
    greys = _to_srgb(values[None, :, None], profile, _SPACES[profile[16:20]])
    return SRGB.luminance(greys[0, :, 1].astype(float))


def _transfer(profile: bytes) -> int:
    """The curve's number in ITU-T H.273, by which a profile says that it is HDR. Else 0."""
    (count,) = struct.unpack_from(">I", profile, _TAGS)
    for name, start, _ in struct.iter_unpack(">4sII", profile[_TAGS + 4 :][: 12 * count]):
        if name == b"cicp":
            return profile[start + 9]
    return 0


@lru_cache(maxsize=4)
def _is_ordinary(profile: bytes, space: str) -> bool:
    """Judged by what it does to a grid of colours, since its name may be anything."""
    grid = np.array([list(product((0, 0.1, 0.25, 0.5, 0.75, 1), repeat=3 + (space == "cmyk")))])
    found = _to_srgb(grid, profile, space)
    if space == "cmyk":
        return False
    # A trace of one primary in another is many codes near black, so that is judged as light.
    for curve in ORDINARY_CURVES:
        light = curve.luminance(grid)
        close = abs(found - SRGB.signal(light)) < _SAME_CODES
        if (
            close | (abs(SRGB.luminance(found) - light) < 0.002 * light.max(2, keepdims=True))
        ).all():
            return True
    return False


def _to_srgb(values: Floats, profile: bytes, space: str) -> Floats:
    height, width = values.shape[:2]
    codes = np.rint(values * 65535).astype(np.uint16)
    if space != "cmyk":
        codes = np.broadcast_to(codes, (height, width, 3))
    if space == "gray":  # a curve alone, which each of the three colours goes through
        codes = codes.reshape(height, 3 * width)
    rgb = imagecodecs.cms_transform(
        np.ascontiguousarray(codes),
        profile,
        imagecodecs.cms_profile("srgb"),
        colorspace=space,
        outcolorspace="rgb",
        flags=imagecodecs.CMS.FLAGS.NOOPTIMIZE,  # its short cuts are off by several codes
    )
    rgb = rgb[..., 1].reshape(height, width, 3) if space == "gray" else rgb
    return rgb / np.float32(65535)
