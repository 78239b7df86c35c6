"""The frame rate meter's registers, and the measure by which the core counts time.

A frame's *span* is its length, from its first pixel to the next frame's, in frames of the highest
rate. Only a panel with a range of rates has spans. See docs/theory/variable-refresh.md.
"""

from collections.abc import Sequence
from math import ceil, isfinite
from typing import NamedTuple, TypeVar

from ..blocks import BlockSpec, Member, Reading
from ..errors import InputError
from ..formats import FACTOR, RATE, Format, Ints
from ..panel import Panel
from ..timing import lowest_refresh, nominal_timing
from .guard import COUNTER_BITS

_Number = TypeVar("_Number", int, Ints)

SPAN_SHIFT = RATE.shift
ONE_FRAME = 1 << SPAN_SHIFT
"""The span of a frame at the highest rate."""

PORTION = Format(bits=13, one=1 << 12)
"""A frame's length as a share of the longest frame's, which is that of the lowest rate."""

PORTION_FACTOR_SHIFT = FACTOR.shift + SPAN_SHIFT - PORTION.shift

SPAN_LAG = 2
"""A frame's duties are decided while the frame before it still lasts. So the newest span that they
can use is that of the frame this many before their own."""

TOLERANCE = 1 / 32
"""A frame may be longer or shorter than the range allows by this share."""

RETURN_TOLERANCE = TOLERANCE / 2
"""The tolerance after a frame outside the range, so that a rate at its edge cannot flash."""


def has_range(panel: Panel) -> bool:
    return panel.video.min_refresh is not None


def allowed_spans(panel: Panel, tolerance: float = TOLERANCE) -> range:
    longest = ONE_FRAME * nominal_timing(panel).refresh / lowest_refresh(panel)
    return range(round(ONE_FRAME * (1 - tolerance)), ceil(longest * (1 + tolerance)) + 1)


def span_bits(panel: Panel) -> int:
    return allowed_spans(panel).stop.bit_length()


def longest_frame_s(panel: Panel) -> float:
    """The longest that a panel with a range shows a frame before that is a fault."""
    return allowed_spans(panel).stop / ONE_FRAME / nominal_timing(panel).refresh


def span_of(panel: Panel, ms: float | None) -> int:
    """The span of a frame that lasts `ms`. Without a range, every frame counts as the panel's own.

    Raises InputError for a length that the controller would take for a fault.
    """
    if ms is None or not has_range(panel):
        return ONE_FRAME
    highest = nominal_timing(panel).refresh
    span = ONE_FRAME * ms * highest / 1000
    if not isfinite(span) or round(span) not in allowed_spans(panel):
        raise InputError(
            f"a frame of {ms:g} ms is outside the panel's range, which is {1000 / highest:.4g} to "
            f"{1000 / lowest_refresh(panel):.4g} ms"
        )
    return round(span)


def portion_factor(panel: Panel) -> int:
    """The FACTOR that turns a span into a PORTION."""
    return ceil(FACTOR.one * lowest_refresh(panel) / nominal_timing(panel).refresh)


class Elapsed(NamedTuple):
    """The time that one frame's step stands for."""

    span: int
    portion: int

    @classmethod
    def of(cls, panel: Panel, span: int) -> "Elapsed":
        return cls(span, span * portion_factor(panel) >> PORTION_FACTOR_SHIFT)

    def over_span(self, rate: int, most: int) -> int:
        """This frame's share of a register's rate, which is per frame of the highest refresh."""
        return min(rate * self.span + ONE_FRAME // 2 >> SPAN_SHIFT, most)

    def portion_of(self, step: _Number) -> _Number:
        """This frame's share of a step that is the largest that any one frame may take."""
        return step * self.portion >> PORTION.shift


ONE_RATE = Elapsed(ONE_FRAME, PORTION.one)
"""Every step of a panel without a range."""


def _registers(panel: Panel) -> Sequence[Member]:
    members: list[Member] = [
        Reading("period", 32, "System clocks that the last frame lasted; 0 while that is unknown.")
    ]
    if has_range(panel):
        members += [
            Reading("outside", 1, "1 from a frame outside the range until one within it."),
            Reading("too_slow", COUNTER_BITS, "Frames that outlasted the lowest rate."),
            Reading("too_fast", COUNTER_BITS, "Frames that were shorter than the highest rate's."),
        ]
    return members


FRAME_RATE_BLOCK = BlockSpec(
    name="frame_rate",
    doc="Times the frames. Only a panel with a range has more than `period`. Its counters wrap.",
    registers=_registers,
    base=0x01E0,
    size=0x20,
    offsets={"period": 0x00, "outside": 0x04, "too_slow": 0x08, "too_fast": 0x0C},
    since=3,
)
