"""A separable blur over the grid of LEDs, which stands for the long tail of the PSF."""

import numpy as np

from ...spec.blocks import Config
from ...spec.formats import EMITTED, FACTOR, Floats, Ints
from ...spec.lib.blur import GAIN, BlurPlan


def _rounded(sums: Floats) -> Ints:
    """Round sums of products to EMITTED. They are exact, as floats hold integers below 2 ** 53."""
    return (sums.astype(np.int64) + FACTOR.one // 2 >> FACTOR.shift) & EMITTED.max


def blurred(plan: BlurPlan, config: Config, values: Ints) -> Ints:
    """Blur `values`, which are (rows, columns, channels), each within EMITTED's range."""
    down, across = (plan.matrices(config["tail"], axis) for axis in (0, 1))
    lines = _rounded(down @ np.moveaxis(values, 2, 0)[:, None])
    found = _rounded((lines @ across.swapaxes(1, 2)).sum(axis=1))
    if plan.lossy:
        gains = config["tail_gains"].reshape(values.shape[:2])
        found = np.minimum(found * gains + GAIN.one // 2 >> GAIN.shift, EMITTED.max)
    return np.moveaxis(found, 0, 2)


def unblurred(config: Config, values: Ints) -> Ints:
    """`values` multiplied by the blur's first weight, which is 1 unless a host has rewritten it."""
    return _rounded(values * float(config["tail"][0]))
