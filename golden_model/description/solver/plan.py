"""The solver's schedule: which band of sub-areas it visits when.

The steps follow the raster. Each time that a band has been measured, it is visited, and then the
bands above it. So when the frame ends, only the last band has not been seen.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import cycle, islice
from typing import NamedTuple

import numpy as np

from ..field.field import field_plan
from ..field.tail import core_stencil, tail_plan
from ..formats import Ints
from ..grid import sub_area_grid
from ..lib.blur import BlurPlan
from ..lib.stencil import Stencil
from ..panel import Panel
from ..timing import nominal_timing

VISIT_OVERHEAD = 56
"""Clocks per visit in which the pipelines drain."""

_ABREAST = ((1, 1), (1, 2), (2, 1), (2, 2))
_STEPS = range(8, 17)
_STEP_OVERHEAD = 48
_USUAL_ROUND = 8
"""More visits than this for each band gain under 1%."""

_LAST_VISITS = (0, 1, 0, 2, 1, 3, 0, 2)
"""In the blanking, counted from the bottom. These bands have had the fewest."""


class Visit(NamedTuple):
    band: int
    measured: int
    """The bands of the new frame that must be in. With none, the last frame's band is meant."""


@dataclass(frozen=True, eq=False)
class SolverPlan:
    stencil: Stencil
    share_bits: int
    """An LED feels at most 2 ** share_bits sub-areas' worth of pull."""
    band_rows: int
    """Rows of sub-areas in a band."""
    tail: BlurPlan | None
    """With a long tail, `stencil` is the core, and this blur is done once before the visits."""
    round_visits: int = 0
    """Visits for each band that arrives."""
    last_visits: int = 0
    """Visits after the last band."""

    @property
    def bands(self) -> int:
        return self.stencil.y.groups * self.stencil.y.abreast // self.band_rows

    @property
    def band_groups(self) -> int:
        return self.stencil.groups // self.bands

    @property
    def _lit_by(self) -> Ints:
        y = self.stencil.y
        return y.fold(y.window).reshape(self.bands, -1)

    @property
    def led_rows(self) -> int:
        """Rows of LEDs that a visit moves."""
        return int(np.ptp(self._lit_by, axis=1).max()) + 1

    @property
    def first_led_rows(self) -> Ints:
        """The first of them, by band."""
        return np.minimum(self._lit_by.min(axis=1), self.stencil.y.leds - self.led_rows)

    @property
    def visit_clocks(self) -> int:
        """Gathering and scattering overlap, one group apart; then the duties move."""
        moves = self.led_rows * self.stencil.x.leds
        return (self.band_groups + 1) * self.stencil.period + moves + VISIT_OVERHEAD

    @property
    def visits(self) -> list[Visit]:
        """One frame's, in order."""
        last, most = self.bands - 1, self.round_visits
        # Until the first band is in, the lowest ones catch up. Theirs is not overwritten so soon.
        visits = [Visit(band, 0) for band in range(last, max(last - most, 1), -1)]
        for newest in range(last):
            # A band is in once the row below it is, so the last but one comes late in the last.
            count = most * (self.band_rows - 1) // 2 if newest == last - 1 else most
            visits += [Visit(band, newest + 1) for band in range(newest, -1, -1)[:count]]
        ending = list(
            islice((last - up for up in cycle(_LAST_VISITS) if up <= last), self.last_visits)
        )
        missed = set(range(self.bands)) - {visit.band for visit in visits} - set(ending)
        return visits + [Visit(band, self.bands) for band in ending + sorted(missed)]


def _step_clocks(stencil: Stencil) -> int:
    """The time of a pass over the whole panel: the unit of `solver.steps`."""
    return (stencil.groups + 1) * stencil.period + stencil.y.leds * stencil.x.leds + _STEP_OVERHEAD


@lru_cache(maxsize=8)
def solver_plan(panel: Panel) -> SolverPlan:
    """The fewest sub-areas abreast that take the steps within a frame.

    It counts on four pixels per clock, so that the picture is the same at one, two and four.
    """
    grid, timing = sub_area_grid(panel), nominal_timing(panel)
    # With one Gaussian, the most of the light is left in the core, which the visits see at once.
    tail = tail_plan(panel, gaussians=1)
    narrowest = core_stencil(panel, grid, "statistics.columns", tail)
    stencils = list(narrowest.widened(*_ABREAST))
    least_clocks = _step_clocks(stencils[-1])

    clocks = (timing.v_active - 1) * timing.line_clocks
    steps = panel.solver.steps
    if steps is None:
        at_four = (timing.v_active - 1) * (timing.line_clocks * panel.lanes // 4 - 4)
        steps = min(max(at_four // least_clocks, _STEPS[0]), _STEPS[-1])
        if not timing.computed:
            steps = max(1, min(steps, clocks // least_clocks))
    stencil = next((s for s in stencils if steps * _step_clocks(s) <= clocks), stencils[-1])

    share_bits = max(0, int(np.ceil(np.log2(grid.cells / panel.zones))))
    plan = SolverPlan(stencil, share_bits, stencils[-1].y.abreast, tail)
    quickest = replace(plan, stencil=stencils[-1]).visit_clocks
    round_visits = steps * least_clocks // (plan.bands * quickest)
    last_visits = len(_LAST_VISITS)
    if not timing.computed:
        # The field takes up to a third of the blanking, and the other stages about these clocks.
        others = 3 * panel.zones + 32 * grid.x.cells + 256
        at_four = (timing.lines - timing.v_active) * timing.line_clocks * panel.lanes // 4
        usual = max((at_four * 2 // 3 - others) // quickest, 2)
        # This is sure to be left, whichever stages are built.
        setup = max(field_plan(panel).setup, 5 * panel.zones + 600)
        spare = timing.blank_clocks - timing.line_clocks - setup - others - panel.zones
        last_visits = min(last_visits, usual, max(spare // plan.visit_clocks, 0))
    return replace(
        plan,
        round_visits=max(1, min(round_visits, panel.solver.steps or _USUAL_ROUND)),
        last_visits=last_visits,
    )
