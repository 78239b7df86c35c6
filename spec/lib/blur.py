"""The plan and the tables of the blur over the LEDs, which stands for the PSF's long tail.

The blur is a sum of separable *terms*. For each row of LEDs, every term is first summed down each
column, and then all those sums are summed across the row. The taps of a sum are taken in two
*arms*, each from the centre outwards. An arm is reflected where it meets a side wall.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..blocks import Table
from ..formats import FACTOR, Floats, Format, Ints
from ..panel import Panel
from ..psf.split import Blur

GAIN = Format(bits=17, one=1 << 14)
"""The format of the gain that makes up for the light that lossy side walls absorb."""

PASS_OVERHEAD = 12
"""Clocks for a pass, down or across, to drain from the pipeline."""

_BOUNCES = 4
"""Weights are stored for 0 to 3 reflections. More than three count as three."""


@dataclass(frozen=True, eq=False)
class BlurPlan:
    """The order of one blur's taps, its timing and its tables."""

    panel: Panel
    blur: Blur

    @cached_property
    def taps(self) -> Ints:
        """(2, taps): each tap's term, and its LED's offset. A term's centre is in both arms."""
        arms = [
            (term, direction * distance)
            for term, arm in enumerate(self.blur.down)
            for direction in ((1, -1) if term else (1,))
            for distance in range(len(arm))
        ]
        return np.transpose(arms)

    @property
    def lossy(self) -> bool:
        return self.panel.backlight.wall_reflectance < 1

    @property
    def shape(self) -> tuple[int, int, int]:
        """The shape of the weights: reflections, down or across, and taps up to a power of two."""
        return _BOUNCES if self.lossy else 1, 2, 1 << (self.taps.shape[1] - 1).bit_length()

    @property
    def row_clocks(self) -> int:
        return 2 * (self.panel.backlight.columns * int(self.taps.shape[1]) + PASS_OVERHEAD)

    def matrices(self, weights: np.ndarray, across: int) -> Floats:
        """The blur along one axis as matrices, indexed (term, output LED, input LED)."""
        leds = (self.panel.backlight.rows, self.panel.backlight.columns)[across]
        (terms, offsets), centres = self.taps, np.arange(leds)[:, None]
        turns, place = np.divmod(centres + offsets, leds)
        bounces = np.minimum(np.abs(turns), self.shape[0] - 1)
        weight = weights.reshape(self.shape)[bounces, across, np.arange(len(terms))]
        found = np.zeros((len(self.blur.shares), leds, leds))
        np.add.at(found, (terms, centres, np.where(turns % 2, leds - 1 - place, place)), weight)
        return found

    def blurred(self, values: Floats) -> Floats:
        """(rows, columns): what the blur's own tables make of `values`, without its rounding."""
        tables = {table.name: table.values for table in self.tables()}
        down, across = (self.matrices(tables["tail"], axis) / FACTOR.one for axis in (0, 1))
        gains = GAIN.decode(tables["tail_gains"]).reshape(values.shape) if self.lossy else 1
        return (down @ values @ across.swapaxes(1, 2)).sum(axis=0) * gains

    def tables(self) -> list[Table]:
        weights = np.zeros(self.shape)
        weights[..., : self.taps.shape[1]] = self._between_mirrors()
        doc = "The tail, by walls met, down or across, and tap; FACTORs that sum to 1 at most."
        if not self.lossy:
            return [Table("tail", FACTOR.bits, weights.astype(int), doc, since=2)]

        weights *= self.panel.backlight.wall_reflectance ** np.arange(_BOUNCES)[:, None, None]
        weights[:, 1] /= self._totals(weights).max()
        rounded = FACTOR.encode(weights / FACTOR.one)
        gains = GAIN.encode(1 / self._totals(rounded))
        gains_doc = f"With lossy walls, each zone's gain after `tail`; {GAIN.one} is 1."
        return [
            Table("tail", FACTOR.bits, rounded, doc, since=2),
            Table("tail_gains", GAIN.bits, gains, gains_doc, since=2),
        ]

    def _between_mirrors(self) -> Ints:
        """(2, taps): the weights for ideal mirrors. They sum to exactly 1, so flat stays flat."""
        blur, (terms, offsets) = self.blur, self.taps
        down, across = (
            np.array([arms[term][abs(offset)] for term, offset in self.taps.T])
            / np.where((terms > 0) & (offsets == 0), 2, 1)
            for arms in (blur.down, blur.across)
        )
        weights = FACTOR.encode([down, across * blur.shares[terms]])
        _, firsts = np.unique(terms, return_index=True)
        weights[0, firsts] += FACTOR.one - np.add.reduceat(weights[0], firsts)
        weights[1, weights[1].argmax()] += FACTOR.one - weights[1].sum()
        return weights

    def _totals(self, weights: np.ndarray) -> Floats:
        """(rows, columns): the blur's result when every input is 1."""
        down, across = (self.matrices(weights, axis).sum(axis=2) for axis in (0, 1))
        return down.T @ across / FACTOR.one**2
