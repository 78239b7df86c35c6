"""The figures of the knee, which keeps the detail of highlights where much light is short."""

from typing import NamedTuple

from ..formats import STOPS, Format
from ..panel import Panel

SHORTAGE = Format(bits=9, one=1 << 6)
"""How much light a pixel lacks, in stops: up to 8 of them."""

SHORTAGE_SHIFT = STOPS.shift - SHORTAGE.shift

SHORT = SHORTAGE.one // 4
"""From this shortage a pixel counts as short."""

DETAIL_WEIGHT = 8
"""A short pixel that differs from the one to its left has detail to lose, and counts this much."""

LASTING_RISE = SHORTAGE.one // 4
"""How much more of a shortage counts as lasting with each frame that has it."""

EASING = SHORTAGE.one // 32
"""With peak boost, the reach under a limit moves by so much per frame, which keeps a fade even."""


class KneePlan(NamedTuple):
    few: int
    """A line whose short pixels count no more than this asks for no knee."""
    rise: int
    fall: int
    """The most that the shortage moves per line. Slow, so that it draws no edge in the picture."""


def knee_plan(panel: Panel) -> KneePlan:
    rise = min(max(round(64 * SHORTAGE.one / panel.lcd.height), 1), SHORTAGE.max)
    return KneePlan(few=panel.lcd.width * 5 // 8, rise=rise, fall=max(rise // 4, 1))
