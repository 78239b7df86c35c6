"""Sizes the solver's hardware and counts its iterations, so that both fit the video timing.

A *band* is one or two rows of sub-areas. An *iteration* updates one band and the LEDs that light
it. A *group* is the set of sub-areas that the hardware processes in parallel. Larger groups shorten
an iteration, and cost more multipliers.
"""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from math import inf

import numpy as np

from ..adjust.correction import CORRECTION_STAGE
from ..compatibility import COMPUTED_BLANKING_ITERATIONS
from ..field.field import field_plan
from ..field.tail import at_full_duty, core_kernel, tail_plan
from ..formats import FACTOR, Floats, Ints
from ..grid import Cuts, sub_area_grid
from ..halo.halo import HALO_STAGE
from ..lib.blur import BlurPlan
from ..lib.kernel import Kernel
from ..panel import Panel
from ..timing import Timing, nominal_timing
from .timetable import BLANKING_ORDER, Clocks, Iteration, Timetable, timetable

ITERATION_OVERHEAD = 56
"""Clocks per iteration to drain the pipelines. Each parallel sub-area beyond four adds one."""

_PARALLELISM = ((1, 1), (1, 2), (2, 1), (2, 2))
"""The shapes of a group to try, as (rows, columns) of sub-areas, from the cheapest up."""

_SPANS = (2, 4, 8)
"""Further widths of a group, in sub-areas, for panels on which a group may span several zones."""

_STEPS = range(8, 17)
"""The default for `solver.steps` is taken from this range, unless a fixed timing allows fewer."""

_STEP_OVERHEAD = 48
"""The clocks allowed for the pipelines to drain in one pass over the panel."""

_USUAL_BAND_ITERATIONS = 8
"""The default limit on the iterations per arriving band. More would lower the cost by under 1%."""


@dataclass(frozen=True, eq=False)
class SolverPlan:
    """The solver's geometry and its budget of iterations, which the model and the RTL share."""

    kernel: Kernel
    """The PSF from the LEDs to the centres of the sub-areas."""
    share_bits: int
    """log2 of the sub-areas per zone, rounded up. An LED's summed demands are shifted by this."""
    rows: Cuts
    """The division of the picture's lines into rows of sub-areas."""
    band_rows: int
    """The rows of sub-areas in one band."""
    tail: BlurPlan | None
    """For a PSF with a long tail, the blur that runs once per frame. `kernel` is then the core."""
    band_iterations: int = 0
    """The iterations that are made in the time that one band takes to arrive."""
    blanking_iterations: int = 0
    """The most iterations that are made after the last band has arrived."""
    spare_clocks: float = inf
    """The clocks of the vertical blanking that those last iterations may take."""

    @property
    def bands(self) -> int:
        return self.kernel.y.groups * self.kernel.y.parallelism // self.band_rows

    @property
    def band_groups(self) -> int:
        """The groups of sub-areas in one band."""
        return self.kernel.groups // self.bands

    @property
    def _led_rows_by_band(self) -> Ints:
        """For each band, the row of LEDs under every vertical tap of the kernel."""
        y = self.kernel.y
        return y.fold(y.window).reshape(self.bands, -1)

    @property
    def led_rows(self) -> int:
        """The number of rows of LEDs that one iteration updates."""
        return int(np.ptp(self._led_rows_by_band, axis=1).max()) + 1

    @property
    def first_led_rows(self) -> Ints:
        """For each band, the first row of LEDs that its iteration updates."""
        return np.minimum(self._led_rows_by_band.min(axis=1), self.kernel.y.leds - self.led_rows)

    @property
    def iteration_clocks(self) -> int:
        """The duration of one iteration.

        Gathering the light and scattering the demands overlap, one group apart. The duties are then
        updated at one LED per clock.
        """
        moves = self.led_rows * self.kernel.x.leds
        draining = ITERATION_OVERHEAD + max(self.kernel.parallelism - 4, 0)
        return (self.band_groups + 1) * self.kernel.period + moves + draining

    @property
    def clear_clocks(self) -> int:
        """The clocks needed to zero every demand and every duty, and for the last write to land."""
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
    """The duration of one pass over the whole panel, which is the unit of `solver.steps`."""
    return (kernel.groups + 1) * kernel.period + kernel.y.leds * kernel.x.leds + _STEP_OVERHEAD


@lru_cache(maxsize=8)
def solver_plan(panel: Panel) -> SolverPlan:
    """The plan with the least parallelism that makes `solver.steps` passes within a frame.

    The iterations are counted as if the video had four pixels per clock, so that the duties do not
    depend on the actual number of pixels per clock.
    """
    grid, timing = sub_area_grid(panel), nominal_timing(panel)
    # A blur of one Gaussian leaves the most light in the core. That is wanted here, because the
    # iterations see the core at once, and the blur a frame late.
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
        # The light field takes up to a third of the blanking. This is an estimate of the clocks
        # that the other stages take.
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
    # With over four pixels per clock a line is short, so groups may have to span several zones.
    spans = narrowest.widened(*((plan.band_rows, span) for span in _SPANS), spanning=True)
    kernels += [wide for wide in spans if wide.parallelism > kernels[-1].parallelism]
    return _first_to_keep_up([replace(plan, kernel=each) for each in kernels], panel, timing)


@lru_cache(maxsize=8)
def full_light(panel: Panel) -> Floats:
    """The light that the kernel gives each sub-area with every LED at full duty. Do not modify."""
    plan = solver_plan(panel)
    return plan.kernel.sums(plan.kernel.weights, at_full_duty(panel, plan.tail)) / FACTOR.one


def _spare_clocks(panel: Panel, timing: Timing) -> int:
    """The clocks of the vertical blanking that are certain to be left for the solver.

    Time is reserved for halo control and LED correction even if they are not built, so that adding
    those stages changes no iteration. A panel with over four pixels per clock cannot afford that,
    and reserves time only for the stages that it has.
    """
    halo, correction = (
        spec.built(panel) or not panel.hurried for spec in (HALO_STAGE, CORRECTION_STAGE)
    )
    setup = max(field_plan(panel).setup, 5 * panel.zones * halo + 600)
    other_stages = (4 if correction else 2) * panel.zones + 32 * sub_area_grid(panel).x.cells + 256
    return max(timing.blank_clocks - timing.line_clocks - setup - other_stages, 0)


def _first_to_keep_up(plans: list[SolverPlan], panel: Panel, timing: Timing) -> SolverPlan:
    """The first of `plans` that has time for all its iterations. `plans` rise in parallelism.

    If none has, the result is the last plan, with as many iterations as fit. If the panel file
    gives `solver.steps`, the iterations in the blanking are optional, and the others are never
    reduced.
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
