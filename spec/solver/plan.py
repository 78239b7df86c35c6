"""How the solver's work is divided, so that it fits the video timing."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from math import inf

import numpy as np

from ..adjust.correction import CORRECTION_STAGE
from ..compatibility import COMPUTED_BLANKING_ITERATIONS
from ..field.field import field_plan
from ..field.tail import core_kernel, tail_plan
from ..formats import Ints
from ..grid import Cuts, sub_area_grid
from ..halo.halo import HALO_STAGE
from ..lib.blur import BlurPlan
from ..lib.kernel import Kernel
from ..panel import Panel
from ..timing import Timing, nominal_timing
from .timetable import BLANKING_ORDER, Clocks, Iteration, Timetable, timetable

ITERATION_OVERHEAD = 56
"""Clocks per visit in which the pipelines drain. Each point abreast beyond four adds one."""

_PARALLELISM = ((1, 1), (1, 2), (2, 1), (2, 2))
_SPANS = (2, 4, 8)
"""Columns of sub-areas abreast, where a group may reach across zones."""

_STEPS = range(8, 17)
_STEP_OVERHEAD = 48

_USUAL_BAND_ITERATIONS = 8
"""More visits than this for each band gain under 1%."""


@dataclass(frozen=True, eq=False)
class SolverPlan:
    kernel: Kernel
    share_bits: int
    """An LED feels at most 2 ** share_bits sub-areas' worth of pull."""
    rows: Cuts
    band_rows: int
    """The rows of sub-areas, and how many of them make a band."""
    tail: BlurPlan | None
    """With a long tail, `kernel` is the core, and this blur is done once before the visits."""
    band_iterations: int = 0
    """Visits for each band that arrives."""
    blanking_iterations: int = 0
    """Visits after the last band."""
    spare_clocks: float = inf
    """The clocks of the blanking that they may take."""

    @property
    def bands(self) -> int:
        return self.kernel.y.groups * self.kernel.y.parallelism // self.band_rows

    @property
    def band_groups(self) -> int:
        return self.kernel.groups // self.bands

    @property
    def _led_rows_by_band(self) -> Ints:
        y = self.kernel.y
        return y.fold(y.window).reshape(self.bands, -1)

    @property
    def led_rows(self) -> int:
        """Rows of LEDs that a visit moves."""
        return int(np.ptp(self._led_rows_by_band, axis=1).max()) + 1

    @property
    def first_led_rows(self) -> Ints:
        """The first of them, by band."""
        return np.minimum(self._led_rows_by_band.min(axis=1), self.kernel.y.leds - self.led_rows)

    @property
    def iteration_clocks(self) -> int:
        """Gathering and scattering overlap, one group apart; then the duties move."""
        moves = self.led_rows * self.kernel.x.leds
        draining = ITERATION_OVERHEAD + max(self.kernel.parallelism - 4, 0)
        return (self.band_groups + 1) * self.kernel.period + moves + draining

    @property
    def clear_clocks(self) -> int:
        """Zeroing every pull and every duty, with a few clocks for the last to land."""
        return max(self.kernel.groups * self.kernel.parallelism, self._leds + 4)

    @property
    def _leds(self) -> int:
        return self.kernel.y.leds * self.kernel.x.leds

    @cached_property
    def timetable(self) -> Timetable:
        blur = self._leds + self.kernel.y.leds * self.tail.row_clocks + 16 if self.tail else 0
        clocks = Clocks(self.iteration_clocks, blur, self.clear_clocks + self._leds + 32)
        limits = self.band_iterations, self.blanking_iterations, self.spare_clocks
        return timetable(self.rows, self.band_rows, clocks, *limits)

    @property
    def iterations(self) -> list[Iteration]:
        return self.timetable.iterations


def _step_clocks(kernel: Kernel) -> int:
    """The time of a pass over the whole panel: the unit of `solver.steps`."""
    return (kernel.groups + 1) * kernel.period + kernel.y.leds * kernel.x.leds + _STEP_OVERHEAD


@lru_cache(maxsize=8)
def solver_plan(panel: Panel) -> SolverPlan:
    """The fewest sub-areas abreast that make `solver.steps` passes within a frame.

    It counts on four pixels per clock, so that the picture is the same at any number.
    """
    grid, timing = sub_area_grid(panel), nominal_timing(panel)
    # With one Gaussian, the most of the light is left in the core, which the visits see at once.
    tail = tail_plan(panel, gaussians=1)
    narrowest = core_kernel(panel, grid, "statistics.columns", tail)
    kernels = list(narrowest.widened(*_PARALLELISM))
    fastest_pass = _step_clocks(kernels[-1])

    clocks = (timing.v_active - 1) * timing.line_clocks * max(panel.lanes // 4, 1)
    steps = panel.solver.steps
    if steps is None:
        clocks_at_four = (timing.v_active - 1) * (timing.line_clocks * panel.lanes // 4 - 4)
        steps = min(max(clocks_at_four // fastest_pass, _STEPS[0]), _STEPS[-1])
        if not timing.computed:
            steps = max(1, min(steps, clocks // fastest_pass))
    kernel = next((s for s in kernels if steps * _step_clocks(s) <= clocks), kernels[-1])

    share_bits = max(0, int(np.ceil(np.log2(grid.cells / panel.zones))))
    plan = SolverPlan(kernel, share_bits, grid.y, kernels[-1].y.parallelism, tail)
    fastest_iteration = replace(plan, kernel=kernels[-1]).iteration_clocks
    band_iterations = steps * fastest_pass // (plan.bands * fastest_iteration)
    blanking_iterations, spare_clocks = COMPUTED_BLANKING_ITERATIONS, inf
    if not timing.computed:
        # The field takes up to a third of the blanking, and the other stages about these clocks.
        other_stages = 3 * panel.zones + 32 * grid.x.cells + 256
        clocks_at_four = (timing.lines - timing.v_active) * timing.line_clocks * panel.lanes // 4
        blanking_iterations = min(
            len(BLANKING_ORDER),
            max((clocks_at_four * 2 // 3 - other_stages) // fastest_iteration, 2),
        )
        spare_clocks = _spare_clocks(panel, timing)
    plan = replace(
        plan,
        band_iterations=max(1, min(band_iterations, panel.solver.steps or _USUAL_BAND_ITERATIONS)),
        blanking_iterations=blanking_iterations,
        spare_clocks=spare_clocks,
    )
    if not panel.hurried:
        return plan
    spans = narrowest.widened(*((plan.band_rows, span) for span in _SPANS), spanning=True)
    kernels += [wide for wide in spans if wide.parallelism > kernels[-1].parallelism]
    return _first_to_keep_up([replace(plan, kernel=each) for each in kernels], panel, timing)


def _spare_clocks(panel: Panel, timing: Timing) -> int:
    """What is sure to be left of the blanking.

    Time is kept for the halo's corners and the LEDs' correction, so that building those stages
    changes no visit. A hurried panel can spare it only if it has them.
    """
    halo, correction = (
        spec.built(panel) or not panel.hurried for spec in (HALO_STAGE, CORRECTION_STAGE)
    )
    setup = max(field_plan(panel).setup, 5 * panel.zones * halo + 600)
    other_stages = (4 if correction else 2) * panel.zones + 32 * sub_area_grid(panel).x.cells + 256
    return max(timing.blank_clocks - timing.line_clocks - setup - other_stages, 0)


def _first_to_keep_up(plans: list[SolverPlan], panel: Panel, timing: Timing) -> SolverPlan:
    """The first of ever wider plans that makes all its visits, or the last with as many as fit.

    Where `solver.steps` is given, the blanking's visits count for nothing and the others must fit.
    """
    for plan in plans:
        complete = (
            panel.solver.steps or plan.iterations == replace(plan, spare_clocks=inf).iterations
        )
        if complete and plan.timetable.line_clocks <= timing.line_clocks:
            return plan
    if not (timing.computed or panel.solver.steps):
        while plan.band_iterations > 1 and plan.timetable.line_clocks > timing.line_clocks:
            plan = replace(plan, band_iterations=plan.band_iterations - 1)
    return plan
