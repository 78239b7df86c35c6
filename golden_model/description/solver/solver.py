"""The solver's constants and tables.

It minimises the mean squared L* error plus `power_price` times the mean duty. A sub-area with a
peak of `p` pixels that need the light `n`, a share `b` of black pixels and the light `h` costs

    stiffness(p, n) / 2 * max(n - h, 0) ** 2  +  leak_cost(b) / 2 * h ** 2

and a primal-dual method solves that: each sub-area has a pull for more light, and the sum of those
pulls at an LED is its force. The unit of pull is that with which a flat picture just pays for
its light. docs/solver.md has the equations.
"""

from functools import lru_cache

import numpy as np

from ..blocks import Block, Setting, Table
from ..formats import DUTY, FACTOR, RATE, Floats, Format
from ..grid import sub_area_grid
from ..lib.transfer import light_table, luminances
from ..measure.prediction import BLACK_BITS, SIZE_BITS, black_shift
from ..measure.statistics import PEAK_BITS, PEAK_COUNT_MAX
from ..panel import Panel
from .bands import band_matrices
from .plan import SolverPlan, solver_plan

PULL = Format(bits=17, one=1 << 8)
LOSS = Format(bits=12, one=1 << 12)
"""The share of its pull that a sub-area forgets per visit: the more, the more it may be clipped."""

GROWTH_BITS = 6
"""In a visit the pull grows by 64 times the missing light."""

GROWTH_SHIFT = FACTOR.shift - GROWTH_BITS - PULL.shift
"""From missing light, in LINEAR, to that growth."""

KICK_BITS = 18
KICK_FRACTION = 4
"""A change of force has so many bits, and this many more of fraction than a PULL."""

PRICE_OFFSET = 3 * (DUTY.max + 1) // 2
DARK_SLOPE_BITS = 3
"""An LED at duty x pays `price * min(x + 1.5, 8 x) / 2` for more.

That it pays more the brighter it is makes the answer unique, so the duties settle. That the price
starts from nothing lets a dark picture, whose pulls grow slowly, be lit at once.
"""

REST_BITS = 6
"""After 63 frames of one problem the solver rests. Its rounding would stir the duties for ever."""

TAIL_ZERO = 1 << 15
"""A force, as a PULL, is raised by this to be blurred, since the leak's are below zero."""

_USUAL_PRICE = 0.1
_KICK_GAIN = 1.6
"""The share of a band's missing light that one visit makes up, at most. Past 2 it would diverge."""


def move_shift(plan: SolverPlan) -> int:
    """A duty moves by its force, less its price, over 2 to this: by about 1/18 for each sweep."""
    moves = plan.bands * plan.led_rows / plan.stencil.y.leds
    least = 6 if plan.bands <= 3 else 7  # so few bands get few visits, and bear a longer step
    return min(max(least, round(np.log2(18 * moves))), 12)


@lru_cache(maxsize=8)
def _kick(plan: SolverPlan) -> int:
    """The largest that keeps every band within _KICK_GAIN, found by the power method."""
    largest = 0.0
    for matrix in {id(m): m for m in band_matrices(plan, plan.stencil.weights)}.values():
        duty = np.ones(matrix.shape[1])
        for _ in range(12):
            duty = (matrix @ (duty / np.linalg.norm(duty))) @ matrix / FACTOR.one**2
        largest = max(largest, float(np.linalg.norm(duty)))
    kick = _KICK_GAIN * (1 << plan.share_bits) / (largest * (1 << GROWTH_BITS))
    return min(int(RATE.one * kick * (1 << DUTY.shift - PULL.shift - KICK_FRACTION)), RATE.max)


def _lightness_slope(luminance: Floats) -> Floats:
    return 116 / 3 / np.cbrt(np.maximum(luminance, (6 / 29) ** 3)) ** 2


def solver_block(panel: Panel) -> Block:
    plan, grid = solver_plan(panel), sub_area_grid(panel)
    area = panel.lcd.width * panel.lcd.height / grid.cells
    step = 1 << GROWTH_BITS
    # Dark pictures raise the pull slowly, so a higher price makes the unit of pull larger too.
    unit = max(panel.solver.power_price, _USUAL_PRICE)

    # Not all of a peak's pixels are at its very top, unless it stands on black: then it is text
    # or a star, which has hard edges.
    pixels = 2.0 ** (np.arange(1 << SIZE_BITS) + 0.5)
    pixels[-1] = max(PEAK_COUNT_MAX, area / 2)
    clipped = np.stack([1.5 * pixels**0.6, pixels])[:, :, None]
    slope = _lightness_slope(luminances(panel).reshape(1 << PEAK_BITS, -1).mean(axis=1))
    stiffness = 2 * clipped * slope**2 / area / unit

    black = np.minimum((np.arange(1 << BLACK_BITS) << black_shift(panel)) / area, 1)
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
                PULL.shift + GROWTH_BITS,
                PULL.encode(leak_cost),
                "Pull against full light, by the sub-area's black pixels.",
            ),
            Setting(
                "kick",
                RATE.bits,
                _kick(plan),
                "How far a duty leaps with a change of force; RATE, in 1/16. It suits `spread`.",
                since=2,
            ),
            *(plan.tail.tables() if plan.tail else []),
        ],
    )
