"""The two curves that fit a pixel's largest channel under the peak. Both map a depth to a depth.

The first is the tone table, for content that is brighter than the panel. The second is a shoulder
with which peak boost lowers the peak further.
"""

import numpy as np

from ...spec.colour.colour import (
    DROP_SHIFT,
    INVERSE_SHIFT,
    MAPPED_BITS,
    SHOULDER_SHIFT,
    TONE_BITS,
    TONE_HEADROOM,
    TONE_SEGMENT_BITS,
    shoulder_inverses,
)
from ...spec.formats import Ints

_INVERSES = shoulder_inverses()


def tone_map(requested: Ints, table: Ints) -> Ints:
    """Interpolate the tone table.

    It never brightens, and leaves depths beyond its end unchanged.
    """
    place = np.clip(requested + TONE_HEADROOM, 0, (1 << TONE_BITS) - 1)
    entry, fraction = table.take(place >> TONE_SEGMENT_BITS), place & (1 << TONE_SEGMENT_BITS) - 1
    mapped = (entry & (1 << TONE_BITS) - 1) + ((entry >> TONE_BITS) * fraction >> TONE_SEGMENT_BITS)
    return np.maximum(mapped, np.minimum(requested, (1 << MAPPED_BITS) - 1))


def lower_peak(depth: Ints, drop: int) -> Ints:
    """Roll the highlights off to a peak that is `drop` lower, by BT.2390's cubic in stops.

    Depths beyond the knee, at 1.5 times the drop, are unchanged.
    """
    step = drop >> DROP_SHIFT
    if step == 0:
        return depth
    drop = step << DROP_SHIFT
    knee = 3 * drop >> 1
    ratio = np.minimum(depth, knee) * _INVERSES[step] >> INVERSE_SHIFT
    rolled_off = drop + ((ratio * ratio >> SHOULDER_SHIFT) * depth >> SHOULDER_SHIFT)
    return np.where(depth < knee, rolled_off, depth)
