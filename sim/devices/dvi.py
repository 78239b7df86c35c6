"""A DVI receiver's TMDS decoder, which takes 10-bit symbols from a deserialiser."""

import numpy as np
from numpy.typing import ArrayLike

from ...spec.errors import ZonelightError
from .tfp401 import PINS, Raster

# The four control symbols, for (C1, C0) = 00, 01, 10 and 11. Each string is in the order of
# transmission, so its first character becomes bit 0.
CONTROL = [int(bits[::-1], 2) for bits in ("0010101011", "1101010100", "0010101010", "1101010101")]
_MAX_DISPARITY = 10
_MAX_TRANSITIONS = 5


def decode(symbols: ArrayLike) -> Raster:
    """Decode TMDS symbols, shaped (clocks, 3 channels), into parallel RGB.

    The symbols must begin in blanking. Raises ZonelightError if the channels disagree on DE, if a
    pixel's symbol has too many transitions, or if a line loses its DC balance.
    """
    words = np.asarray(symbols, np.int64)
    matches = words[..., None] == CONTROL
    active = ~matches.any(axis=-1)
    _require(active == active[:, :1], "DE differs from channel 0's")
    transitions = np.bitwise_count((words ^ words >> 1) & 0x1FF)
    _require(~active | (transitions <= _MAX_TRANSITIONS), "a pixel has too many transitions")

    # The running disparity (ones minus zeros) is counted from the latest control symbol.
    disparity = np.cumsum(2 * np.bitwise_count(words).astype(int) - 10, axis=0)
    last_blank = np.maximum.accumulate(np.where(active[:, 0], 0, np.arange(len(words))))
    _require(
        abs(disparity - disparity[last_blank]) <= _MAX_DISPARITY, "the line has lost DC balance"
    )

    # Bit 9 says that the encoder inverted the byte, and bit 8 whether it used XOR or XNOR.
    byte = words ^ (words >> 9) * 0xFF
    codes = (byte ^ byte << 1 ^ (~words >> 8 & 1) * 0xFE) & 0xFF
    syncs = matches[last_blank, 0].argmax(axis=-1)  # syncs hold their levels during DE
    raster = np.zeros(len(words), PINS)
    raster["de"], raster["hsync"], raster["vsync"] = active[:, 0], syncs & 1, syncs >> 1
    raster["blue"], raster["green"], raster["red"] = (codes * active).T
    return raster


def _require(good: np.ndarray, cause: str) -> None:
    """Raise an error that names the first clock and channel at which `good` is false."""
    if not good.all():
        clock, channel = np.argwhere(~good)[0]
        raise ZonelightError(f"DVI channel {channel}, clock {clock}: {cause}")
