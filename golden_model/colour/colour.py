"""Decoding, the matrix and the tone curve, with no rounding to codes between them."""

from functools import cache
from typing import NamedTuple

import numpy as np

from ...spec.blocks import Config, Setting
from ...spec.colour.colour import (
    ALIGNED_BITS,
    BLACK_DEPTH,
    COLOUR_STAGE,
    ENTRY_SHIFT,
    FRACTION_BITS,
    MIXED_BITS,
    ROWS,
    UNITY,
)
from ...spec.formats import STOPS, Ints, to_stops
from ...spec.panel import Panel
from ..lib.transfer import code_type, codes_by_depth, logarithm
from ..stage import Stage
from .roll_off import lowered, toned

_STRIP_PIXELS = 1 << 14  # small enough for the processor's cache


class Converted(NamedTuple):
    codes: Ints
    """(height, width, 3), in the curve of the levels."""
    stops: Ints
    """(3, height, width): the same light before it was rounded to them."""


@cache
def _logarithms() -> Ints:
    return logarithm(np.arange(1 << MIXED_BITS)).astype(np.int32)


class Colour(Stage):
    spec = COLOUR_STAGE

    def __init__(self, panel: Panel) -> None:
        self._panel = panel
        super().__init__(panel)
        self.drop = 0
        """By how much the peak is lowered, in STOPS."""
        self._last: Config = {}

    def apply(self, frame: Ints, ahead: Ints) -> list[Converted]:
        """The frame, and with look-ahead the next one too.

        The settings are then those of `ahead`, and follow it to the other input a frame later.
        """
        if not self._panel.video.look_ahead:
            return [self._convert(frame, self.config)]
        both = [self._convert(frame, self.config | self._last), self._convert(ahead, self.config)]
        self._last = {it.name: self.config[it.name] for it in self.block.all(Setting)}
        return both

    def _convert(self, frame: Ints, config: Config) -> Converted:
        height, width, _ = frame.shape
        codes = np.empty(frame.shape, code_type(self._panel))
        stops = np.empty((3, height, width), np.int32)
        levels = codes_by_depth(self._panel.lcd.bits, config["encode"])
        lines = max(1, _STRIP_PIXELS // width)
        for strip in (slice(top, top + lines) for top in range(0, height, lines)):
            depth, black = self._depths(frame[strip].transpose(2, 0, 1), config)
            stops[:, strip] = np.where(black, 0, int(to_stops(1)) - depth)
            found = levels.take(np.where(black, len(levels) - 1, depth >> 1))
            codes[strip] = found.transpose(1, 2, 0)
        return Converted(codes, stops)

    def _depths(self, codes: Ints, config: Config) -> tuple[Ints, Ints]:
        """How far each channel lies under the panel's peak, and whether it is black."""
        mixed, exponent = _mixed(codes, config)
        *_, luminance = logarithms = _logarithms().take(mixed)
        top, scale = logarithms[:3].max(axis=0), exponent * STOPS.one - UNITY
        raised = (luminance + scale >> 1) * np.int64(config["gamma"]) >> ENTRY_SHIFT - 1
        shown = lowered(toned(-(top + scale + raised), config[f"tone_{config['bank']}"]), self.drop)
        depth = shown.astype(np.int32) + top - logarithms[:3]
        return depth, (mixed[:3] == 0) | (depth >= BLACK_DEPTH)


def _mixed(codes: Ints, config: Config) -> tuple[Ints, Ints]:
    """The panel's three channels and the video's luminance, and the exponent that they share."""
    exponents, fractions = np.divmod(config[f"decode_{config['bank']}"], 1 << FRACTION_BITS)
    wide = (fractions + (1 << FRACTION_BITS) << ALIGNED_BITS - 1 - FRACTION_BITS) * (exponents > 0)
    own = exponents.astype(np.int32).take(codes)
    exponent = own.max(axis=0)
    aligned = wide.astype(np.int32).take(codes) >> exponent - own
    # The sums are exact: floating point loses nothing below 2 ** 53.
    matrix = np.array([[config[name] for name in row] for row in ROWS]) / (1 << ENTRY_SHIFT)
    mixed = np.tensordot(matrix, aligned, 1).clip(0, (1 << MIXED_BITS) - 1)
    return mixed.astype(np.int32), exponent
