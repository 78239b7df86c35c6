"""The golden model of the colour stage. spec/colour/colour.py explains its steps and depths."""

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
from .roll_off import lower_peak, tone_map

_STRIP_PIXELS = 1 << 14  # small enough for the processor's cache


class Converted(NamedTuple):
    """One frame as it leaves the colour stage."""

    codes: Ints
    """(height, width, 3): the light as codes, for the stages that measure the picture."""
    stops: Ints
    """(3, height, width): the same light in STOPS, not rounded to codes, for compensation."""


@cache
def _logarithms() -> Ints:
    return logarithm(np.arange(1 << MIXED_BITS)).astype(np.int32)


class Colour(Stage):
    """Decodes, converts and tone-maps each pixel, with no rounding to codes between the steps."""

    spec = COLOUR_STAGE

    def __init__(self, panel: Panel) -> None:
        self._panel = panel
        super().__init__(panel)
        self.drop = 0
        """How far peak boost lowers the peak, in STOPS."""
        self._last: Config = {}

    def apply(self, frame: Ints, ahead: Ints) -> list[Converted]:
        """Convert the frame, and with look-ahead the next frame too.

        With look-ahead, new settings apply to `ahead` at once and to `frame` one frame later, so
        that each picture is converted in the same way both times.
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
        """Each channel's depth below the panel's peak, and whether the channel is black."""
        mixed, exponent = _mixed(codes, config)
        *_, luminance = logarithms = _logarithms().take(mixed)
        top, scale = logarithms[:3].max(axis=0), exponent * STOPS.one - UNITY
        gamma_term = (luminance + scale >> 1) * np.int64(config["gamma"]) >> ENTRY_SHIFT - 1
        mapped = lower_peak(
            tone_map(-(top + scale + gamma_term), config[f"tone_{config['bank']}"]), self.drop
        )
        # Only the largest channel is tone-mapped. The others keep their distance from it in stops,
        # which keeps the hue.
        depth = mapped.astype(np.int32) + top - logarithms[:3]
        return depth, (mixed[:3] == 0) | (depth >= BLACK_DEPTH)


def _mixed(codes: Ints, config: Config) -> tuple[Ints, Ints]:
    """The matrix's four outputs (the panel's channels and the luminance), and their exponent."""
    exponents, fractions = np.divmod(config[f"decode_{config['bank']}"], 1 << FRACTION_BITS)
    wide = (fractions + (1 << FRACTION_BITS) << ALIGNED_BITS - 1 - FRACTION_BITS) * (exponents > 0)
    channel_exponents = exponents.astype(np.int32).take(codes)
    exponent = channel_exponents.max(axis=0)
    aligned = wide.astype(np.int32).take(codes) >> exponent - channel_exponents
    # Floating point is exact here, because every sum is under 2 ** 53.
    matrix = np.array([[config[name] for name in row] for row in ROWS]) / (1 << ENTRY_SHIFT)
    mixed = np.tensordot(matrix, aligned, 1).clip(0, (1 << MIXED_BITS) - 1)
    return mixed.astype(np.int32), exponent
