"""Lighting patterns: derived from the spread, or read from the user's tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from math import isqrt

import numpy as np

from ..blocks import Member, Setting, Table
from ..evidence import Decides, Evidence
from ..field.tail import CORE_REACH, has_tail
from ..formats import RATE, Floats, Ints
from ..grid import sub_area_grid
from ..lib.kernel import Kernel, Layout
from ..lib.transfer import light_table
from ..panel import Panel
from ..panel.readers.sheet import Sheet
from ..stage import Path, StageSpec, State
from ..timing import nominal_timing

_SAMPLES = list(product((-1, 0, 1), repeat=2))
"""A sub-area's corners, the middles of its sides and its centre, in half cells."""


@dataclass(frozen=True, eq=False)
class PatternPlan:
    kernel: Kernel
    """Its weights are 1 where the sub-area overlaps the LED's own zone."""
    sets: Ints
    """(y phase, x phase, y tap, x tap, set), as RATEs."""

    @property
    def count(self) -> int:
        return self.sets.shape[-1]

    @property
    def slots(self) -> int:
        """Table entries per tap: the number of sets, padded to a power of two."""
        return 1 << (self.count - 1).bit_length()


@lru_cache(maxsize=8)
def pattern_plan(panel: Panel) -> PatternPlan:
    widest = Layout.widest(panel, sub_area_grid(panel))
    widest.require_small("statistics.columns")
    if panel.patterns.tables:
        layout, sets = _read_sets(panel)
    else:
        light = np.stack([widest.light(dy, dx) for dy, dx in _SAMPLES], axis=-1)
        if has_tail(panel):
            widest, light = widest.narrowed(min(_affordable_reach(panel), widest.reach), light)
        sets = np.stack([_derive(light, tolerance) for tolerance in panel.patterns.tolerances], -1)
        used = np.concatenate([sets, _home(widest)[..., None]], axis=-1).astype(bool)
        reach = next(
            r for r in range(widest.reach + 1) if widest.narrowed(r, used)[1].sum() == used.sum()
        )
        layout, sets = widest.narrowed(reach, sets)
    return PatternPlan(layout.kernel(_home(layout)), np.ceil(sets * RATE.one).astype(np.int64))


def _affordable_reach(panel: Panel) -> int:
    """No pattern holds a long tail. The last two rows of sub-areas get 1/4 of the blanking."""
    taps = nominal_timing(panel).blank_clocks // (4 * 2 * sub_area_grid(panel).x.cells)
    return max((isqrt(taps) - 1) // 2, CORE_REACH)


def _home(layout: Layout) -> Ints:
    return (layout.y.overlaps[:, None, :, None] & layout.x.overlaps[None, :, None, :]).astype(int)


def _derive(light: Floats, tolerance: float) -> Floats:
    """Turn on, one at a time, the LED that does most for the sub-area's darkest sample."""
    patterns = np.zeros(light.shape[:-1])
    for phase in np.ndindex(light.shape[:2]):
        shares, drive = light[phase].reshape(-1, len(_SAMPLES)), patterns[phase].reshape(-1)
        for _ in drive:
            lit = drive @ shares
            if lit.min() >= 1 - tolerance:
                break
            gain = np.round(shares[:, np.round(lit, 12).argmin()] * (1 - drive), 12)
            drive[gain.argmax()] = 1
    return patterns


def _read_sets(panel: Panel) -> tuple[Layout, Floats]:
    """Each file stacks one window of drives per position, in raster order of the positions."""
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
        Table("drives", RATE.bits, padded, "By position, LED and set (padded to 1, 2 or 4)."),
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
