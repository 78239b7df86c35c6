"""Lighting patterns: for each position of a sub-area, the drives of the LEDs that light it.

The patterns are derived from the point-spread function (PSF), or read from the user's tables. A
panel may have several *sets* of patterns, among which the host chooses or mixes.
docs/theory/dimming.md explains the method.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import product
from math import isqrt

import numpy as np

from ..blocks import Member, Setting, Table
from ..evidence import Decides, Evidence
from ..field.tail import CORE_REACH, has_tail
from ..formats import RATE, Floats, Ints
from ..grid import sub_area_grid
from ..lib.irregular import by_side, lattices, least_reach, narrowed
from ..lib.kernel import Kernel, Layout, Variants
from ..lib.transfer import light_table
from ..panel import Panel
from ..panel.readers.sheet import Sheet
from ..places import row_shifts
from ..stage import Path, StageSpec, State
from ..timing import nominal_timing

_SAMPLES = list(product((-1, 0, 1), repeat=2))
"""The nine points at which a sub-area's light is tested, as offsets in half sub-areas.

They are its corners, the middles of its sides and its centre.
"""


@dataclass(frozen=True, eq=False)
class PatternPlan:
    """The patterns of a panel, which the model and the RTL share."""

    kernel: Kernel
    """The window of LEDs around a sub-area. A weight is 1 where the LED's zone overlaps it."""
    sets: Ints
    """The drives as RATEs, indexed (y phase, x phase, y tap, x tap, set).

    With staggered rows, the y phases come once for each side. See `Variants`.
    """

    @property
    def count(self) -> int:
        """The number of sets."""
        return self.sets.shape[-1]

    @property
    def slots(self) -> int:
        """Table entries per tap: the number of sets, padded to a power of two."""
        return 1 << (self.count - 1).bit_length()


@lru_cache(maxsize=8)
def pattern_plan(panel: Panel) -> PatternPlan:
    """Read or derive the patterns. Derived ones get the smallest window that holds them."""
    widest = Layout.widest(panel, sub_area_grid(panel))
    widest.require_small("statistics.columns")
    sides = 2 if panel.backlight.stagger else 1
    if panel.patterns.tables:
        layout, sets = _read_sets(panel)
        sets = np.stack([sets] * sides)
    else:
        light = np.stack([_light(panel, widest, dy, dx) for dy, dx in _SAMPLES], axis=-1)
        if has_tail(panel):
            widest, light = narrowed(widest, min(_affordable_reach(panel), widest.reach), light)
        sets = np.stack([_derive(light, tolerance) for tolerance in panel.patterns.tolerances], -1)
        sets = by_side(sets)
        used = np.concatenate([sets, _home(panel, widest)[..., None]], axis=-1).astype(bool)
        reaches = range(least_reach(panel), widest.reach + 1)
        reach = next(r for r in reaches if narrowed(widest, r, used)[1].sum() == used.sum())
        layout, sets = narrowed(widest, reach, sets)
    variants = Variants(sides, walls=1, black=False) if sides > 1 else None
    kernel = layout.kernel(np.concatenate(_home(panel, layout)), variants)
    return PatternPlan(kernel, np.ceil(np.concatenate(sets) * RATE.one).astype(np.int64))


def _light(panel: Panel, layout: Layout, dy: float, dx: float) -> Floats:
    """Each LED's share of the light at a sample, indexed as `lattices` is."""
    if not panel.backlight.stagger:
        return layout.light(dy, dx)[None]
    light = lattices(panel, layout, dy, dx)
    return light / np.maximum(light.sum(axis=(3, 4), keepdims=True), 1e-30)


def _affordable_reach(panel: Panel) -> int:
    """The largest reach of a pattern, for a PSF whose tail is too long for any pattern to cover.

    The last two rows of sub-areas are processed in the vertical blanking, and may take a quarter of
    it.
    """
    taps = nominal_timing(panel).blank_clocks // (4 * 2 * sub_area_grid(panel).x.cells)
    return max((isqrt(taps) - 1) // 2, CORE_REACH)


def _home(panel: Panel, layout: Layout) -> Ints:
    """For each side, phase and tap, 1 if that LED's zone overlaps the sub-area.

    A staggered LED's zone moves with it, but keeps its regular area too, or it would leave a gap at
    the side wall.
    """
    shifts = row_shifts(panel) if panel.backlight.stagger else (0,)
    moved = (replace(layout.x, offsets=layout.x.offsets + shift) for shift in shifts)
    across = np.stack([layout.x.overlaps | place.overlaps for place in moved])
    return (layout.y.overlaps[:, None, :, None] & across[:, None, :, None, :]).astype(int)


def _derive(light: Floats, tolerance: float) -> Floats:
    """Derive one set of patterns greedily.

    Each step turns on the LED that adds the most light to the sub-area's darkest sample, until
    every sample is within `tolerance` of full light.
    """
    patterns = np.zeros(light.shape[:-1])
    for phase in np.ndindex(light.shape[:3]):
        shares, drive = light[phase].reshape(-1, len(_SAMPLES)), patterns[phase].reshape(-1)
        for _ in drive:
            lit = drive @ shares
            if lit.min() >= 1 - tolerance:
                break
            gain = np.round(shares[:, np.round(lit, 12).argmin()] * (1 - drive), 12)
            drive[gain.argmax()] = 1
    return patterns


def _read_sets(panel: Panel) -> tuple[Layout, Floats]:
    """Read the user's patterns, one set from each file.

    A file stacks one window of drives for each position of a sub-area, in raster order.
    """
    grid, first = sub_area_grid(panel), panel.patterns.tables[0]
    near = Layout(panel, grid, 0)
    positions = len(near.y.offsets) * len(near.x.offsets)
    side = len(first.values) // positions if near.x.across else first.values.shape[1]
    layout = Layout(panel, grid, side // 2)
    layout.require_small("patterns.tables")
    (y_phases, y_taps), (x_phases, x_taps) = layout.y.offsets.shape, layout.x.offsets.shape

    def read(sheet: Sheet) -> Floats:
        meaning = f"one window of {y_taps} x {x_taps} LEDs"
        meaning += f" for each of {positions} positions" * (positions > 1)
        sheet.require_shape(positions * y_taps, x_taps, meaning)
        sheet.require_range(0, 1)
        for window, drives in enumerate(np.split(sheet.values, positions)):
            if not drives.any():
                sheet.refuse(window * y_taps, 0, "begins a pattern that lights nothing")
        return sheet.values.reshape(y_phases, x_phases, y_taps, x_taps)

    return layout, np.stack([read(sheet) for sheet in panel.patterns.tables], axis=-1)


def _registers(panel: Panel) -> Sequence[Member]:
    plan, section = pattern_plan(panel), panel.patterns
    if section.set >= plan.count:
        panel.refuse("patterns.set", f"there is no such set; allowed: 0 to {plan.count - 1}")
    if section.mix and (len(section.mix) != plan.count or plan.count == 1):
        panel.refuse("patterns.mix", f"needs two sets or more and a weight each; has {plan.count}")
    padded = np.pad(plan.sets, [(0, 0)] * 4 + [(0, plan.slots - plan.count)])
    choice = [
        Setting("set", (plan.count - 1).bit_length(), section.set, "The set in use."),
        Setting("mixing", 1, bool(section.mix), "1 mixes the sets by the weights instead."),
        *(
            Setting(f"mix_{n}", RATE.bits, int(RATE.encode(weight)), f"Weight of set {n}; RATE.")
            for n, weight in enumerate(section.mix or [1 / plan.count] * plan.count)
        ),
    ]
    return [
        Table(
            "drives", RATE.bits, padded, "Drives by position, LED and set (padded to 1, 2 or 4)."
        ),
        light_table(panel),
        *(choice if plan.count > 1 else []),
    ]


PATTERNS_STAGE = StageSpec(
    name="patterns",
    doc="Lights each sub-area with a stored pattern of LEDs.",
    registers=_registers,
    base=0x0D00,
    size=0x20,
    offsets={
        "drives": 0x00,
        "light": 0x04,
        "set": 0x08,
        "mixing": 0x0C,
        **{f"mix_{n}": 0x10 + 4 * n for n in range(4)},
    },
    since=1,
    path=Path.METHOD,
    state=State.NONE,
    evidence=lambda panel: Evidence({"the method": Decides("patterns")}),
)
