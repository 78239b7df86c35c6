"""The solver's cost function, and the constants, tables and registers that express it.

The solver minimises the mean squared L* error plus `solver.power_price` times the mean duty. It
models the error of each sub-area from its target: the required light `n`, the highlight size and
the share of black pixels. With the light `h` behind it, a sub-area's error is

    clipping_weight / 2 * max(n - h, 0) ** 2  +  leak_cost / 2 * h ** 2

The first term is clipping, and the second is the halo that LCD leakage causes on black. With HDR
the second term is `leak_cost / 2 * max(h - leak_from, 0) ** 2`, and both of its constants come from
the sub-area's near-black sub-pixels.

The method is a primal-dual form of projected gradient descent:

- Each sub-area has a *light demand*, the dual variable, which grows while the sub-area is clipped.
  The *net demand* is the light demand less the slope of the leakage term.
- Each LED has a *gradient*, the sum of the net demands weighted by the point-spread function (PSF).
  It is the rate at which the error falls as that LED's duty rises.
- Each duty takes a step along its gradient, less a *charge* for power, and is then projected
  (clamped) into the allowed range.

docs/theory/solver.md has the equations.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ..blocks import Member, Setting, Table
from ..evidence import Decides, Evidence
from ..formats import DUTY, FACTOR, LINEAR, RATE, Floats, Format, Ints
from ..grid import sub_area_grid
from ..lib.transfer import light_table, luminances
from ..measure import near_black
from ..measure.prediction import BLACK_BITS, SIZE_BITS, black_shift
from ..measure.statistics import HIGHLIGHT_BITS, MAX_HIGHLIGHT_PIXELS
from ..panel import Panel
from ..places import led_places, visible_pixels
from ..stage import Path, StageSpec, State
from .bands import band_matrices
from .plan import SolverPlan, full_light, solver_plan

DEMAND = Format(bits=17, one=1 << 8)
"""The format of a light demand. At a demand of 1.0, a flat picture just pays for its light."""

SURCHARGE = Format(bits=8, one=1 << 5)
"""The format of what peak boost adds to the price of power, in multiples of that price."""

LOSS = Format(bits=12, one=1 << 12)
"""The format of the share of its light demand that a sub-area loses in each iteration.

A larger loss means a smaller clipping weight, so the solver clips that sub-area more readily.
"""

LIGHT_GAIN = Format(bits=18, one=1 << 10)
"""The format of 1 over a sub-area's full light, on a backlight with staggered or absent LEDs."""

LIGHT_FRACTION = 2
"""The further fraction bits that a sub-area's light keeps until that gain has been applied."""

GROWTH_BITS = 6
"""In each iteration, a light demand grows by 2 ** GROWTH_BITS times the shortfall of light."""

GROWTH_SHIFT = FACTOR.shift - GROWTH_BITS - DEMAND.shift
"""The right shift that turns a shortfall, in LINEAR, into that growth, in DEMAND."""

KICK_BITS = 18
KICK_FRACTION = 4
"""The *kick* is an extra step of the duty, in proportion to the latest change of the gradient.

It answers a new shortfall within the same iteration, and damps the loop. Before it is multiplied,
the change is limited to KICK_BITS bits, with KICK_FRACTION more fraction bits than a DEMAND.
"""

PRICE_OFFSET = 3 * (DUTY.max + 1) // 2
DARK_SLOPE_BITS = 3
"""The charge for power at duty x is `price * min(x + 1.5, 8 x) / 2`. These are the 1.5 and the 8.

A charge that rises with the duty makes the solution unique, so the duties settle. A charge that
starts from zero lights a dark picture at once, although its demands grow slowly.
"""

PAUSE_BITS = 6
"""The solver pauses after 63 unchanged frames, since its rounding would keep the duties moving."""

GRADIENT_BIAS = 1 << 15
"""The offset added to a gradient, in DEMAND, for the blur. Leakage can make a gradient negative."""

_USUAL_PRICE = 0.1
_KICK_GAIN = 1.6
"""The most of a band's shortfall that one kick makes up. Above 2 the loop would diverge."""


def step_shift(plan: SolverPlan) -> int:
    """The step size as a right shift: a duty moves by `(gradient - charge) >> step_shift`.

    An LED takes one step for each band that it lights. The shift is chosen so that those steps add
    up to about 1/18 in one pass over the panel.
    """
    moves = plan.bands * plan.led_rows / plan.kernel.y.leds
    # A panel with so few bands gets few iterations, and is stable with a longer step.
    least = 6 if plan.bands <= 3 else 7
    return min(max(least, round(np.log2(18 * moves))), 12)


def _gains(panel: Panel) -> Ints:
    """Each sub-area's LIGHT_GAIN. It is rounded up, so that full duties are enough for white."""
    gains = np.ceil(LIGHT_GAIN.one / np.maximum(full_light(panel), 1 / LIGHT_GAIN.max))
    return np.minimum(gains, LIGHT_GAIN.max).astype(np.int64)


def _gain_tables(panel: Panel) -> list[Table]:
    """The table `gains`, which only an irregular backlight has."""
    if not solver_plan(panel).kernel.variants:
        return []
    doc = (
        f"With staggered or absent LEDs, 1 over each sub-area's full light; {LIGHT_GAIN.one} is 1."
    )
    return [Table("gains", LIGHT_GAIN.bits, _gains(panel), doc, since=3)]


def _open_light(plan: SolverPlan) -> float:
    """The sum of a sub-area's weights, far from any wall. On a regular grid it is 1."""
    kernel, variants = plan.kernel, plan.kernel.variants
    if not variants:
        return 1
    unreflected = kernel.weights[: len(kernel.weights) // variants.walls]
    return float(unreflected.sum(axis=(2, 3)).mean()) / FACTOR.one


@lru_cache(maxsize=8)
def _kick(panel: Panel) -> int:
    """The default of the register `kick`: the largest that keeps every band within _KICK_GAIN.

    The loop gain of a band with the matrix W is the largest eigenvalue of Wt W, which the power
    method finds. The sub-areas' gains, if there are any, lie between the two.
    """
    plan, largest = solver_plan(panel), 0.0
    matrices = band_matrices(plan, plan.kernel.weights)
    if plan.kernel.variants:
        roots = np.sqrt(LIGHT_GAIN.decode(_gains(panel))).reshape(plan.bands, -1, 1)
        present = led_places(panel).present
        matrices = [
            matrix * root * present[first : first + plan.led_rows].ravel()
            for matrix, root, first in zip(matrices, roots, plan.first_led_rows, strict=True)
        ]
    for matrix in {id(m): m for m in matrices}.values():
        duty = np.ones(matrix.shape[1])
        for _ in range(12):
            duty = (matrix @ (duty / (np.linalg.norm(duty) or 1))) @ matrix / FACTOR.one**2
        largest = max(largest, float(np.linalg.norm(duty)))
    kick = _KICK_GAIN * (1 << plan.share_bits) / (largest * (1 << GROWTH_BITS))
    return min(int(RATE.one * kick * (1 << DUTY.shift - DEMAND.shift - KICK_FRACTION)), RATE.max)


_MAX_LEAK_COST = (1 << GROWTH_BITS) / 3.5
"""The limit on the leakage weight. With a larger weight the iteration would oscillate."""

_MAX_HDR_UNITS = 24
"""The limit on the factor by which HDR enlarges the unit of demand.

With a larger factor, the price of power would be too small a number, and duties would fall too
slowly.
"""


def _lightness_slope(panel: Panel, light: Floats) -> Floats:
    """The slope of L* at `light`. L* is relative to reference white, and `light` to the peak."""
    return 116 / 3 / np.cbrt(np.maximum(light / panel.white, (6 / 29) ** 3)) ** 2 / panel.white


def _leak_cost(panel: Panel, share: Floats, unit: float) -> Floats:
    """The weight of the leakage term, for a sub-area of which `share` is black."""
    return 2 * share * (_lightness_slope(panel, np.zeros(1)) * panel.leak) ** 2 / unit


def _demand_unit(panel: Panel) -> float:
    """The price of power at which a flat picture's light demand is 1.0.

    Demands grow slowly in dark pictures, so a price above the usual one enlarges the unit instead
    of the demands. HDR enlarges the unit too, by the ratio of peak to reference white, which keeps
    convergence as fast as in SDR. That factor is raised further if the leakage weight of a black
    sub-area would otherwise be over twice _MAX_LEAK_COST.
    """
    usual = _USUAL_PRICE
    if panel.hdr:
        for_leak = _leak_cost(panel, np.ones(1), usual).item() / (2 * _MAX_LEAK_COST)
        usual *= min(max(1 / panel.white, for_leak), _MAX_HDR_UNITS)
    return max(panel.solver.power_price, usual)


def _onset_tables(panel: Panel) -> list[Table]:
    """The table `leak_from`, which only an HDR panel has."""
    doc = "The light above which leakage counts, by the mean near-black code; LINEAR."
    onsets = LINEAR.encode(near_black.onsets(panel))
    return [Table("leak_from", LINEAR.bits, onsets, doc, since=2)] if panel.hdr else []


def _registers(panel: Panel) -> Sequence[Member]:
    plan, grid = solver_plan(panel), sub_area_grid(panel)
    area = panel.lcd.width * panel.lcd.height / grid.cells
    growth, unit = 1 << GROWTH_BITS, _demand_unit(panel)

    # The pixels that count as clipped, for each size class. A soft highlight has only some of its
    # pixels at its very top. A highlight on black is text or a star, which has hard edges, so all
    # of its pixels count. With HDR a highlight spans more L*, so fewer of a soft one's count.
    pixels = 2.0 ** (np.arange(1 << SIZE_BITS) + 0.5)
    pixels[-1] = max(MAX_HIGHLIGHT_PIXELS, area / 2)
    soft_pixels = 1.15 * pixels**0.65 if panel.hdr else 1.5 * pixels**0.6
    slope = _lightness_slope(panel, luminances(panel).reshape(1 << HIGHLIGHT_BITS, -1).mean(axis=1))
    clipping_weight = 2 * np.stack([soft_pixels, pixels])[:, :, None] * slope**2 / area / unit

    black = np.minimum((np.arange(1 << BLACK_BITS) << black_shift(panel)) / area, 1)
    leak_cost = _leak_cost(panel, near_black.shares(panel) if panel.hdr else black, unit)
    leak_cost = np.minimum(leak_cost, _MAX_LEAK_COST)

    # The cost is the mean error of the visible pixels, and the mean duty of the LEDs that exist.
    visible = visible_pixels(panel) / (panel.lcd.width * panel.lcd.height)
    price = panel.solver.power_price / unit * grid.cells / led_places(panel).count
    price *= visible * _open_light(plan)
    return [
        Setting(
            "price",
            DEMAND.bits,
            max(1, int(DEMAND.encode(price / (1 << plan.share_bits)))),
            "The price of power against clipping: doubling it doubles `solver.power_price`.",
        ),
        Table(
            "spread", FACTOR.bits, plan.kernel.weights, "The PSF from LEDs to sub-areas; FACTOR."
        ),
        light_table(panel),
        Table(
            "loss",
            LOSS.bits,
            LOSS.encode(growth / (growth + clipping_weight)),
            "How readily a highlight is clipped, by black background, size class and level.",
        ),
        Table(
            "leak_cost",
            DEMAND.shift + GROWTH_BITS,
            DEMAND.encode(leak_cost),
            "The weight of leakage, by a sub-area's black pixels (with HDR, near-black ones).",
        ),
        Setting(
            "kick",
            RATE.bits,
            _kick(panel),
            "A duty's extra step per change of gradient; RATE, in 1/16. It must suit `spread`.",
            since=2,
        ),
        *(plan.tail.tables() if plan.tail else []),
        *_onset_tables(panel),
        *_gain_tables(panel),
    ]


def _offsets(panel: Panel) -> dict[str, int]:
    """The registers' offsets. Released designs have either `tail` or `leak_from` at 0xA4."""
    always = {"price": 0, "spread": 4, "light": 8, "loss": 0xC, "leak_cost": 0x10, "kick": 0xA0}
    always["gains"] = 0xC0
    if solver_plan(panel).tail:
        return always | {"tail": 0xA4, "tail_gains": 0xA8, "leak_from": 0xAC}
    return always | {"leak_from": 0xA4}


SOLVER_STAGE = StageSpec(
    name="solver",
    doc="Finds the duties that minimise the picture's error plus the price of power.",
    registers=_registers,
    base=0x0E00,
    size=0xE0,
    offsets=_offsets,
    since=1,
    path=Path.METHOD,
    state=State.SETTLES,
    built=lambda panel: "optimal" in panel.modes,
    example={"dimming.mode": "optimal"},
    evidence=lambda panel: Evidence({"the method": Decides("solver")}),
)
