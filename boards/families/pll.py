"""The search for PLL dividers that the families share."""

from collections.abc import Iterable, Sequence
from math import floor
from typing import NamedTuple

from ...spec.errors import InputError
from ...spec.panel import Panel
from ...spec.timing import lowest_refresh
from ..netlist.ratings import PllRatings

TOLERANCE = 0.005
"""The fraction by which a generated clock may be slower than its nominal frequency.

A generated clock is never faster, because timing is checked at the nominal frequency.
"""

CLOCK_TOLERANCE = 0.02
"""The largest fraction by which a source's clock may differ from the one that it means to send."""

ADVICE = "change video.refresh or the porches, or choose another panel"


class Dividers(NamedTuple):
    """The VCO runs at `multiply / reference` times the input frequency, and `output` divides it."""

    reference: int
    multiply: int
    output: int

    def rate(self, in_mhz: float) -> float:
        """The output frequency in MHz."""
        return in_mhz / self.reference * self.multiply / self.output

    def lock_range(self, ratings: PllRatings) -> tuple[float, float]:
        """The lowest and highest input, in MHz, that keep the phase detector and the VCO rated."""
        low, high = (
            (detector * self.reference, vco * self.reference / self.multiply)
            for detector, vco in zip(ratings.detector, ratings.vco, strict=True)
        )
        return max(low), min(high)


def source_clocks(panel: Panel, nominal_mhz: float) -> tuple[float, float]:
    """The slowest and the fastest video clock that a source may send to this panel, in MHz.

    A range of rates allows any blanking, so its slowest clock is that of a mode with none.
    """
    slowest = nominal_mhz * (1 - CLOCK_TOLERANCE)
    if panel.video.min_refresh:
        slowest = min(slowest, panel.beats * lowest_refresh(panel) / 1e6)
    return slowest, nominal_mhz * (1 + CLOCK_TOLERANCE)


def candidates_within(
    ratings: PllRatings, in_mhz: float, out_mhz: float, choices: Iterable[tuple[int, int]]
) -> list[Dividers]:
    """For each (`reference`, `output`) in `choices`, the fastest setting not above `out_mhz`.

    Settings that take the phase detector or the VCO outside `ratings` are left out.
    """
    candidates = []
    for reference, output in choices:
        detector_mhz = in_mhz / reference
        multiply = floor(round(out_mhz * output / detector_mhz, 5))
        if (
            ratings.detector[0] <= detector_mhz <= ratings.detector[1]
            and ratings.vco[0] <= detector_mhz * multiply <= ratings.vco[1]
            and multiply <= 128
        ):
            candidates.append(Dividers(reference, multiply, output))
    return candidates


def best_dividers(
    candidates: Sequence[Dividers],
    ratings: PllRatings,
    in_mhz: float,
    out_mhz: float,
    tolerance: float = TOLERANCE,
    advice: str = ADVICE,
) -> Dividers:
    """Choose a candidate within `tolerance` of `out_mhz`, or raise `InputError`.

    Among the candidates within TOLERANCE, the smallest input divider wins, because it gives the
    least jitter. If there are none, the nearest frequency wins. A tie goes to the VCO frequency
    that is furthest from its limits.
    """

    def error(dividers: Dividers) -> float:
        return round(1 - dividers.rate(in_mhz) / out_mhz, 6)

    def rank(dividers: Dividers) -> tuple[float, ...]:
        off_centre = abs(dividers.rate(in_mhz) * dividers.output - sum(ratings.vco) / 2)
        return max(error(dividers), TOLERANCE), dividers.reference, error(dividers), off_centre

    if close := [dividers for dividers in candidates if error(dividers) <= tolerance]:
        return min(close, key=rank)
    raise out_of_reach(in_mhz, out_mhz, advice)


def out_of_reach(in_mhz: float, out_mhz: float, advice: str = ADVICE) -> InputError:
    """The error for a frequency that no setting of the dividers gives."""
    return InputError(f"the board's PLL cannot make {out_mhz:g} MHz from {in_mhz:g} MHz; {advice}")
