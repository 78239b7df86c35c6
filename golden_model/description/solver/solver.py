"""The solver's constants, tables and schedule.

It minimises the mean squared L* error plus `power_price` times the mean duty. A sub-area with a
peak of `n` pixels at level `need`, a share `b` of black pixels and the light `h` costs

    stiffness(n, need) / 2 * max(need - h, 0) ** 2  +  leak_cost(b) / 2 * h ** 2

and a primal-dual method solves that: `y` is each sub-area's pull for more light, `x` the duties.
The unit of pull is that with which a flat picture just pays for its light.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..blocks import Block, Setting, Table
from ..formats import DUTY, FACTOR, Floats, Format
from ..grid import sub_area_grid
from ..lib.stencil import Stencil, light_stencil
from ..lib.transfer import light_table, luminances
from ..measure.statistics import PEAK_BITS, PEAK_COUNT_MAX
from ..panel import Panel
from ..timing import nominal_timing

PULL = Format(bits=17, one=1 << 8)
LOSS = Format(bits=12, one=1 << 12)
"""The share of its pull that a sub-area forgets per step: the more, the more it may be clipped."""

STEP_BITS = 6
"""The pull grows by 64 times the missing light; a duty moves by 1/64 of the net pull on it."""

STEP_SHIFT = FACTOR.shift - STEP_BITS - PULL.shift
"""From LINEAR to a step of the pull, and from the pull to a step of DUTY."""

PRICE_OFFSET = 3 * (DUTY.max + 1) // 2
PRICE_SHIFT = DUTY.shift + 1 - STEP_SHIFT
"""An LED at duty x pays `price * (x + 1.5) / 2` for more. That it pays more the brighter it is
makes the answer unique, so the duties settle and do not drift among equally good ones."""

SIZE_BITS = 3
"""A peak's size class is the whole part of log2 of its pixels."""

BLACK_BITS = 4
STEP_OVERHEAD = 48
"""Clocks per step in which the pipelines drain."""

_USUAL_PRICE = 0.1
_LANE_CHOICES = ((1, 1), (1, 2), (2, 1), (2, 2))
_STEPS = range(8, 17)


@dataclass(frozen=True, eq=False)
class SolverPlan:
    stencil: Stencil
    steps: int
    share_bits: int
    """An LED feels at most 2 ** share_bits sub-areas' worth of pull; dividing by it is stable."""
    black_shift: int
    """From a count of black pixels to BLACK_BITS bits."""

    @property
    def step_clocks(self) -> int:
        """Gathering and scattering overlap, one group apart; then every duty is updated."""
        stencil = self.stencil
        leds = stencil.y.leds * stencil.x.leds
        return (stencil.groups + 1) * stencil.period + leds + STEP_OVERHEAD


@lru_cache(maxsize=8)
def solver_plan(panel: Panel) -> SolverPlan:
    """The fewest lanes that take the steps within a frame."""
    grid, timing = sub_area_grid(panel), nominal_timing(panel)
    stencil = light_stencil(panel, grid, "statistics.columns")
    share_bits = max(0, int(np.ceil(np.log2(grid.cells / panel.zones))))
    black_shift = max(0, int(grid.areas.max()).bit_length() - BLACK_BITS)
    plans = [
        SolverPlan(widened, 0, share_bits, black_shift)
        for widened in stencil.widened(*_LANE_CHOICES)
    ]

    clocks = (timing.v_active - 1) * timing.line_clocks
    steps = panel.solver.steps
    if steps is None:
        # Count on four pixels per clock, so that the picture is the same at one, two and four.
        lines = (timing.v_active - 1) * (timing.line_clocks * panel.lanes // 4 - 4)
        steps = min(max(lines // plans[-1].step_clocks, _STEPS[0]), _STEPS[-1])
        if not timing.computed:
            steps = max(1, min(steps, clocks // plans[-1].step_clocks))
    plan = next((plan for plan in plans if steps * plan.step_clocks <= clocks), plans[-1])
    return SolverPlan(plan.stencil, steps, share_bits, black_shift)


def _lightness_slope(luminance: Floats) -> Floats:
    return 116 / 3 / np.cbrt(np.maximum(luminance, (6 / 29) ** 3)) ** 2


def solver_block(panel: Panel) -> Block:
    plan, grid = solver_plan(panel), sub_area_grid(panel)
    area = panel.lcd.width * panel.lcd.height / grid.cells
    step = 1 << STEP_BITS
    # Dark pictures raise the pull slowly, so a higher price makes the unit of pull larger too.
    unit = max(panel.solver.power_price, _USUAL_PRICE)

    # Not all of a peak's pixels are at its very top, unless it stands on black: then it is text
    # or a star, which has hard edges.
    pixels = 2.0 ** (np.arange(1 << SIZE_BITS) + 0.5)
    pixels[-1] = max(PEAK_COUNT_MAX, area / 2)
    clipped = np.stack([1.5 * pixels**0.6, pixels])[:, :, None]
    slope = _lightness_slope(luminances(panel).reshape(1 << PEAK_BITS, -1).mean(axis=1))
    stiffness = 2 * clipped * slope**2 / area / unit

    black = np.minimum((np.arange(1 << BLACK_BITS) << plan.black_shift) / area, 1)
    leak_cost = 2 * black * (_lightness_slope(np.zeros(1)) * panel.leak) ** 2 / unit
    leak_cost = np.minimum(leak_cost, step / 3.5)  # steeper, and the steps would oscillate

    price = panel.solver.power_price / unit * grid.cells / panel.zones
    return Block(
        "solver",
        "Finds the duties that give the least error for the least power.",
        [
            Setting(
                "price",
                PULL.bits,
                max(1, int(PULL.encode(price / (1 << plan.share_bits)))),
                "The price of power against clipping: doubling it doubles `solver.power_price`.",
            ),
            Table("spread", FACTOR.bits, plan.stencil.weights, "LEDs to sub-areas; FACTOR."),
            light_table(panel),
            Table(
                "loss",
                LOSS.bits,
                LOSS.encode(step / (step + stiffness)),
                "How readily a peak is clipped, by black surround, size class and level.",
            ),
            Table(
                "leak_cost",
                PULL.shift + STEP_BITS,
                PULL.encode(leak_cost),
                "Pull against full light, by the sub-area's black pixels.",
            ),
        ],
    )
