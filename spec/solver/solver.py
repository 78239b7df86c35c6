"""The solver's constants and tables.

It minimises the mean squared L* error plus `power_price` times the mean duty. A sub-area with a
peak of `p` pixels that need the light `n`, a share `b` of black pixels and the light `h` costs

    stiffness(p, n) / 2 * max(n - h, 0) ** 2  +  leak_cost(b) / 2 * h ** 2

With HDR the second term is `leak_cost / 2 * max(h - leak_from, 0) ** 2`, by the sub-area's shade.

A primal-dual method solves that: each sub-area has a pull for more light, and the sum of those
pulls at an LED is its force. The unit of pull is that with which a flat picture just pays for
its light. docs/theory/solver.md has the equations.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ..blocks import Member, Setting, Table
from ..evidence import Decides, Evidence
from ..formats import DUTY, FACTOR, LINEAR, RATE, Floats, Format
from ..grid import sub_area_grid
from ..lib.transfer import light_table, luminances
from ..measure import near_black
from ..measure.prediction import BLACK_BITS, SIZE_BITS, black_shift
from ..measure.statistics import HIGHLIGHT_BITS, MAX_HIGHLIGHT_PIXELS
from ..panel import Panel
from ..stage import Path, StageSpec, State
from .bands import band_matrices
from .plan import SolverPlan, solver_plan

DEMAND = Format(bits=17, one=1 << 8)
SURCHARGE = Format(bits=8, one=1 << 5)
"""What peak boost adds to the price of power, in multiples of that price."""

LOSS = Format(bits=12, one=1 << 12)
"""The share of its pull that a sub-area forgets per visit: the more, the more it may be clipped."""

GROWTH_BITS = 6
"""In a visit the pull grows by 64 times the missing light."""

GROWTH_SHIFT = FACTOR.shift - GROWTH_BITS - DEMAND.shift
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

PAUSE_BITS = 6
"""After 63 frames of one problem the solver rests. Its rounding would stir the duties for ever."""

GRADIENT_BIAS = 1 << 15
"""A force, as a PULL, is raised by this to be blurred, since the leak's are below zero."""

_USUAL_PRICE = 0.1
_KICK_GAIN = 1.6
"""The share of a band's missing light that one visit makes up, at most. Past 2 it would diverge."""


def step_shift(plan: SolverPlan) -> int:
    """A duty moves by its force, less its price, over 2 to this: by about 1/18 for each sweep."""
    moves = plan.bands * plan.led_rows / plan.kernel.y.leds
    least = 6 if plan.bands <= 3 else 7  # so few bands get few visits, and bear a longer step
    return min(max(least, round(np.log2(18 * moves))), 12)


@lru_cache(maxsize=8)
def _kick(plan: SolverPlan) -> int:
    """The largest that keeps every band within _KICK_GAIN, found by the power method."""
    largest = 0.0
    for matrix in {id(m): m for m in band_matrices(plan, plan.kernel.weights)}.values():
        duty = np.ones(matrix.shape[1])
        for _ in range(12):
            duty = (matrix @ (duty / np.linalg.norm(duty))) @ matrix / FACTOR.one**2
        largest = max(largest, float(np.linalg.norm(duty)))
    kick = _KICK_GAIN * (1 << plan.share_bits) / (largest * (1 << GROWTH_BITS))
    return min(int(RATE.one * kick * (1 << DUTY.shift - DEMAND.shift - KICK_FRACTION)), RATE.max)


_MAX_LEAK_COST = (1 << GROWTH_BITS) / 3.5
"""Steeper, and the steps would oscillate."""

_MAX_HDR_UNITS = 24
"""Beyond, the price of power would be too small a number, and the duties too slow to fall."""


def _lightness_slope(panel: Panel, light: Floats) -> Floats:
    """L* counts from reference white, and light from the peak."""
    return 116 / 3 / np.cbrt(np.maximum(light / panel.white, (6 / 29) ** 3)) ** 2 / panel.white


def _leak_cost(panel: Panel, share: Floats, unit: float) -> Floats:
    return 2 * share * (_lightness_slope(panel, np.zeros(1)) * panel.leak) ** 2 / unit


def _demand_unit(panel: Panel) -> float:
    """The price of power at which a flat picture's pull is 1.

    Dark pictures raise the pull slowly, so a higher price makes the unit larger too. So does HDR:
    by the peak over white, which keeps the pace of SDR, or by more if the leak's cost of a black
    sub-area would otherwise be over twice what the steps can bear.
    """
    usual = _USUAL_PRICE
    if panel.hdr:
        for_leak = _leak_cost(panel, np.ones(1), usual).item() / (2 * _MAX_LEAK_COST)
        usual *= min(max(1 / panel.white, for_leak), _MAX_HDR_UNITS)
    return max(panel.solver.power_price, usual)


def _onset_tables(panel: Panel) -> list[Table]:
    doc = "The light from which the leak is priced, by the shade's mean code; LINEAR."
    onsets = LINEAR.encode(near_black.onsets(panel))
    return [Table("leak_from", LINEAR.bits, onsets, doc, since=2)] if panel.hdr else []


def _registers(panel: Panel) -> Sequence[Member]:
    plan, grid = solver_plan(panel), sub_area_grid(panel)
    area = panel.lcd.width * panel.lcd.height / grid.cells
    growth, unit = 1 << GROWTH_BITS, _demand_unit(panel)

    # Not all of a peak's pixels are at its very top, unless it stands on black: then it is text
    # or a star, which has hard edges. With HDR a peak spans more L*, so fewer of them are.
    pixels = 2.0 ** (np.arange(1 << SIZE_BITS) + 0.5)
    pixels[-1] = max(MAX_HIGHLIGHT_PIXELS, area / 2)
    soft_pixels = 1.15 * pixels**0.65 if panel.hdr else 1.5 * pixels**0.6
    slope = _lightness_slope(panel, luminances(panel).reshape(1 << HIGHLIGHT_BITS, -1).mean(axis=1))
    clipping_weight = 2 * np.stack([soft_pixels, pixels])[:, :, None] * slope**2 / area / unit

    black = np.minimum((np.arange(1 << BLACK_BITS) << black_shift(panel)) / area, 1)
    leak_cost = _leak_cost(panel, near_black.shares(panel) if panel.hdr else black, unit)
    leak_cost = np.minimum(leak_cost, _MAX_LEAK_COST)

    price = panel.solver.power_price / unit * grid.cells / panel.zones
    return [
        Setting(
            "price",
            DEMAND.bits,
            max(1, int(DEMAND.encode(price / (1 << plan.share_bits)))),
            "The price of power against clipping: doubling it doubles `solver.power_price`.",
        ),
        Table("spread", FACTOR.bits, plan.kernel.weights, "LEDs to sub-areas; FACTOR."),
        light_table(panel),
        Table(
            "loss",
            LOSS.bits,
            LOSS.encode(growth / (growth + clipping_weight)),
            "How readily a peak is clipped, by black surround, size class and level.",
        ),
        Table(
            "leak_cost",
            DEMAND.shift + GROWTH_BITS,
            DEMAND.encode(leak_cost),
            "Pull against full light, by the sub-area's black pixels, or with HDR its shade.",
        ),
        Setting(
            "kick",
            RATE.bits,
            _kick(plan),
            "How far a duty leaps with a change of force; RATE, in 1/16. It suits `spread`.",
            since=2,
        ),
        *(plan.tail.tables() if plan.tail else []),
        *_onset_tables(panel),
    ]


SOLVER_STAGE = StageSpec(
    name="solver",
    doc="Finds the duties that give the least error for the least power.",
    registers=_registers,
    base=0x0E00,
    size=0xC0,
    offsets={
        "price": 0x00,
        "spread": 0x04,
        "light": 0x08,
        "loss": 0x0C,
        "leak_cost": 0x10,
        "kick": 0xA0,
        "leak_from": 0xA4,
        "tail": 0xA4,
        "tail_gains": 0xA8,
    },
    since=1,
    path=Path.METHOD,
    state=State.SETTLES,
    built=lambda panel: "optimal" in panel.modes,
    example={"dimming.mode": "optimal"},
    evidence=lambda panel: Evidence({"the method": Decides("solver")}),
)
