"""The golden model of the colour stage. spec/colour/colour.py explains its steps and depths."""

from collections.abc import Iterable, Sequence
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from ...spec.blocks import Config, Setting
from ...spec.colour.colour import (
    ALIGNED_BITS,
    BLACK_DEPTH,
    COLOUR_STAGE,
    DROP_SHIFT,
    ENTRY_SHIFT,
    FRACTION_BITS,
    MIXED_BITS,
    ROWS,
    UNITY,
)
from ...spec.formats import STOPS, Ints, to_stops
from ...spec.panel import Panel
from ...spec.panel.sections.protect import Region
from ..lib.derived import kept
from ..lib.transfer import code_type, codes_by_depth, logarithm
from ..protect.pixels import within_lines
from ..stage import Stage
from .roll_off import lower_peak, tone_map

_STRIP_PIXELS = 1 << 14  # small enough for the processor's cache
_PEAK = int(to_stops(1))


class Converted(NamedTuple):
    """One frame as it leaves the colour stage."""

    codes: Ints
    """(height, width, 3): the light as codes, for the stages that measure the picture."""
    stops: Ints | None
    """(3, height, width): the same light in STOPS, not rounded to codes, for compensation."""


class Toned(NamedTuple):
    """A strip of a frame after the tone table, and before peak boost lowers the peak."""

    lines: slice
    top: Ints
    """(lines, width): the depth of each pixel's largest channel."""
    below: Ints
    """(3, lines, width): each channel's distance below that, or BLACK_DEPTH if it has no light."""


@lru_cache(maxsize=2)
def _lowered(step: int) -> Ints:
    """`lower_peak` as a table, by this many steps of the drop. Its last entry is black."""
    drop, depths = step << DROP_SHIFT, np.arange(BLACK_DEPTH + 1)
    depths[: 2 * drop] = lower_peak(depths[: 2 * drop], drop)  # the knee lies within this part
    return depths


def _levels_by_depth(bits: int, encode: Ints) -> Ints:
    """The code for each depth. The last entry is black."""
    levels = codes_by_depth(bits, encode)
    return np.append(levels[: BLACK_DEPTH >> 1].repeat(2), levels[-1])


_levels = kept(_levels_by_depth, most=4)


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
        self.protected: Sequence[Region] = ()
        """The regions that keep the full peak."""
        self.gives_stops = True
        """Whether to compute `Converted.stops`, which only compensation reads."""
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
        shape = (3, *frame.shape[:2])
        codes = np.empty(shape, code_type(self._panel))
        stops = np.empty(shape, np.int32) if self.gives_stops else None
        levels = _levels(self._panel.lcd.bits, config["encode"])
        lowered = _lowered(self.drop >> DROP_SHIFT)
        for lines, top, below in self._toned(frame, config):
            depth = lowered.take(top, mode="clip")
            for region in within_lines(self.protected, lines):
                depth[region] = np.minimum(top[region], BLACK_DEPTH)
            depth = depth + below
            levels.take(depth, mode="clip", out=codes[:, lines])
            if stops is not None:
                stops[:, lines] = np.where(depth >= BLACK_DEPTH, 0, _PEAK - depth)
        return Converted(codes.transpose(1, 2, 0), stops)

    def _toned(self, frame: Ints, config: Config) -> Iterable[Toned]:
        """Take each strip of a frame through the steps on which peak boost has no effect."""
        height = max(1, _STRIP_PIXELS // frame.shape[1])
        for lines in (slice(start, start + height) for start in range(0, len(frame), height)):
            mixed, exponent = _mixed(frame[lines].transpose(2, 0, 1), config)
            *_, luminance = logarithms = _logarithms().take(mixed)
            top, scale = logarithms[:3].max(axis=0), exponent * STOPS.one - UNITY
            gamma_term = (luminance + scale >> 1) * np.int64(config["gamma"]) >> ENTRY_SHIFT - 1
            # Only the largest channel is tone-mapped. The others keep their distance from it in
            # stops, which keeps the hue.
            mapped = tone_map(-(top + scale + gamma_term), config[f"tone_{config['bank']}"])
            below = np.where(mixed[:3] == 0, BLACK_DEPTH, top - logarithms[:3])
            yield Toned(lines, mapped, below)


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
