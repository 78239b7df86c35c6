"""The two curves that fit a pixel's largest channel under the peak. Both work on its depth."""

import numpy as np

from ...spec.colour.colour import (
    DROP_SHIFT,
    INVERSE_SHIFT,
    SHOULDER_SHIFT,
    TONE_BITS,
    TONE_HEADROOM,
    TONE_SEGMENT_BITS,
    TONED_BITS,
    shoulder_inverses,
)
from ...spec.formats import Ints

_INVERSES = shoulder_inverses()


def toned(asked: Ints, table: Ints) -> Ints:
    """By the tone table, which never brightens. What is darker than its last entry is kept."""
    place = np.clip(asked + TONE_HEADROOM, 0, (1 << TONE_BITS) - 1)
    entry, way = table.take(place >> TONE_SEGMENT_BITS), place & (1 << TONE_SEGMENT_BITS) - 1
    shown = (entry & (1 << TONE_BITS) - 1) + ((entry >> TONE_BITS) * way >> TONE_SEGMENT_BITS)
    return np.maximum(shown, np.minimum(asked, (1 << TONED_BITS) - 1))


def lowered(depth: Ints, drop: int) -> Ints:
    """Under a peak that is `drop` lower: BT.2390's cubic, in stops."""
    step = drop >> DROP_SHIFT
    if step == 0:
        return depth
    drop = step << DROP_SHIFT
    knee = 3 * drop >> 1
    share = np.minimum(depth, knee) * _INVERSES[step] >> INVERSE_SHIFT
    bent = drop + ((share * share >> SHOULDER_SHIFT) * depth >> SHOULDER_SHIFT)
    return np.where(depth < knee, bent, depth)
