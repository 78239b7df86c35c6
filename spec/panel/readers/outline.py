"""Reads a panel's outline: a picture that is white where pixels can be seen."""

import io
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...formats import Flags, Floats, Ints
from ..schema import named_file
from .text import read_bytes

_WHITE, _BLACK = 0.5, 0.25
"""A run lasts from a line's first white pixel to its last, and only a black one breaks it. What
lies between the two levels is the smoothing or the JPEG noise of an edge that grazes the line."""


@dataclass(frozen=True, eq=False)
class Outline:
    """The visible run of each line: the pixels from `starts[y]` up to, but not including,
    `ends[y]`. Both are 0 for a line that is wholly hidden.
    """

    path: Path
    width: int
    starts: Ints
    ends: Ints

    @property
    def height(self) -> int:
        return len(self.starts)

    @property
    def visible(self) -> Flags:
        x = np.arange(self.width)
        return (x >= self.starts[:, None]) & (x < self.ends[:, None])


class OutlineFile:
    """The kind of a key that names an outline's picture."""

    allowed = "the name of a picture file"

    def parse(self, value: object, folder: Path) -> Outline:
        return read_outline(named_file(value, folder))


def read_outline(path: Path) -> Outline:
    """Read a picture of any depth. Transparent pixels are hidden, whatever their colour."""
    level = _levels(path)
    white, width = level >= _WHITE, level.shape[1]
    seen = white.any(axis=1)
    if not seen.any():
        raise InputError(
            f"{path}: nothing is visible, since the brightest pixel is {level.max():.1%} of white; "
            "paint the visible area opaque white, and the rest black"
        )
    starts, ends = white.argmax(axis=1) * seen, (width - white[:, ::-1].argmax(axis=1)) * seen
    outline = Outline(path, width, starts, ends)
    gaps = outline.visible & (level < _BLACK)
    if gaps.any():
        y, x = divmod(int(gaps.argmax()), width)
        inverted = white[:: len(white) - 1 or 1, :: width - 1].all()
        raise InputError(
            f"{path}: the line at y = {y} has more than one visible run, with a gap from x = {x} "
            f"to {x + white[y, x:].argmax() - 1}; "
            + ("if black marks the visible area, invert the picture, or else " if inverted else "")
            + "paint the gap white"
        )
    return outline


def _levels(path: Path) -> Floats:
    """Each pixel's grey from 0 to 1, as a viewer shows it on a black ground."""
    from PIL import Image, ImageOps  # here, so that other panels need only NumPy

    raw = read_bytes(path)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of damaged metadata
            warnings.simplefilter("error", Image.DecompressionBombWarning)
            picture = ImageOps.exif_transpose(Image.open(io.BytesIO(raw)))
            if picture.mode[0] in "IF":  # which Pillow would clip to 8 bits, not scale
                values = np.nan_to_num(np.asarray(picture, np.float32))
                return values / next((top for top in (1, 255) if values.max() <= top), 65535)
            grey, alpha = picture.convert("RGBA").convert("LA").split()
    except Image.UnidentifiedImageError:
        raise InputError(f"{path}: is not a picture of a known format; save it as PNG") from None
    except (Image.DecompressionBombWarning, Image.DecompressionBombError):
        raise InputError(f"{path}: has more pixels than any panel") from None
    except (OSError, ValueError, SyntaxError, EOFError) as error:
        raise InputError(f"{path}: is a damaged picture: {error}") from None
    return np.asarray(grey, np.float32) * np.asarray(alpha) / 255**2
