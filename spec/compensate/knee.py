"""The constants of the knee, which keeps the detail in highlights that would otherwise clip.

After a cut, or under the power limit, even a fully open LCD is too dim for the highlights. The
light that a pixel lacks is its *shortfall*. The knee compresses such highlights instead of
flattening them, and its *reach* is the largest shortfall that it makes room for. The reach follows
the shortfall from line to line. See docs/theory/dimming.md.
"""

from typing import NamedTuple

from ..formats import STOPS, Format
from ..panel import Panel

SHORTFALL = Format(bits=9, one=1 << 6)
"""The light that a pixel lacks, from 0 to 8 stops."""

SHORTFALL_SHIFT = STOPS.shift - SHORTFALL.shift

CLIPPED = SHORTFALL.one // 4
"""From this shortfall on, a pixel counts as clipped."""

DETAIL_WEIGHT = 8
"""A clipped pixel that differs from its left neighbour has detail, and counts this many times."""

LASTING_RISE = SHORTFALL.one // 4
"""How much more of a shortfall counts as lasting with each frame in which it persists."""

EASING = SHORTFALL.one // 32
"""With peak boost, the reach under a limit moves by this per frame, to keep a fade smooth."""

EASING_FRACTION = 6
"""That reach's further bits, which a panel with a range needs for a short frame's portion."""


class KneePlan(NamedTuple):
    """The knee's constants that depend on the panel's size."""

    tolerated: int
    """A line needs no knee if its weighted count of clipped pixels is at most this."""
    rise: int
    fall: int
    """The reach's largest rise and fall per line.

    They are small, so that the knee draws no edge.
    """


def knee_plan(panel: Panel) -> KneePlan:
    rise = min(max(round(64 * SHORTFALL.one / panel.lcd.height), 1), SHORTFALL.max)
    outline = panel.lcd.outline
    width = int((outline.ends - outline.starts).max()) if outline else panel.lcd.width
    return KneePlan(tolerated=width * 5 // 8, rise=rise, fall=max(rise // 4, 1))
