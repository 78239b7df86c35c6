"""The LED ramp: how the LEDs move from one frame's duties to the next, in step with the LCD.

A still pixel's transmission is proportional to 1 / light, and the liquid crystal approaches it
exponentially once the raster has passed. To keep that pixel's luminance constant, each LED
approaches its new duty exponentially in 1 / duty, from the same moment on.
"""

from dataclasses import dataclass
from enum import IntEnum
from math import gcd, log
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..compatibility import keeps_plain_ramp
from ..formats import Floats, Format, Ints
from ..panel import Panel
from ..psf import spread_of
from ..timing import Timing

REMAINING = Format(bits=8, one=1 << 8)
"""The fraction of the distance to the target that remains after one step, in 1 / duty.

The largest code means no movement.
"""

STEP_BITS = 2 * REMAINING.bits + 1

TOE = 192
"""Added to a DUTY before its reciprocal is taken, so that a dark LED can start to rise."""

SLOT_CLOCKS = 9
"""System clocks that a sweep spends on each LED."""

DRAIN_CLOCKS = 24
"""System clocks from a sweep's last slot until the next sweep may begin."""

MAX_UPDATES = 16
"""The most updates of the LEDs in one frame. More would make no visible difference."""

_PASSED = (0.25, 0.75)
"""An LED starts to move when the raster has passed this share of its light: first for most changes,
and second for a *leap*, a rise to over twice the duty.

Too bright shows far more than too dark, so falls come early and large rises late.
"""

_SLOW = 0.3
"""With a time constant of over this many frames, a ramp has not ended when the next begins."""

_LEAST_STEP = 1 / 64
"""In time constants. Every step rounds the duty towards its target, which speeds small ones up."""

_SLOWEST = (REMAINING.max - 1) / REMAINING.one
"""The largest fraction that still moves."""

_RASTER_SLIP = 1 / 8
"""The share of an interval by which the raster may be behind the table, before the table waits."""

_SHARED = 0.15
"""Neighbours fill in for an LED if its light over them is at least this share of its peak."""


class Plane(IntEnum):
    """The values that the ramp stores for every LED, each as a DUTY."""

    TARGET_0 = 0
    TARGET_1 = 1
    """The targets of this frame and of the last one. The two planes swap roles every frame."""
    OWN = 2
    """The ramp of the LED's own duty."""
    NEAR = 3
    """The ramp of the mean of the LED and its neighbours."""
    SENT = 4
    """The drive code that was last sent to the LED."""


class Sweep(NamedTuple):
    """One pass over all LEDs: `destination` becomes `source`, moved one step towards the target.

    If `blurred`, the target is the mean around the LED. The last sweep of an update is different:
    SENT becomes `source`, plus OWN, less the local mean of OWN.
    """

    source: Plane
    destination: Plane
    blurred: bool


_OFTEN = (
    Sweep(Plane.OWN, Plane.OWN, False),
    Sweep(Plane.NEAR, Plane.NEAR, True),
    Sweep(Plane.NEAR, Plane.SENT, True),
)
# With one update per frame, the set has to suit the mean transmission over a whole frame, so the
# ramp cannot continue from it. OWN therefore keeps the ramp, and the set is made aside in NEAR.
_ONCE = (
    Sweep(Plane.OWN, Plane.NEAR, False),
    Sweep(Plane.OWN, Plane.OWN, False),
    Sweep(Plane.NEAR, Plane.NEAR, False),
    Sweep(Plane.NEAR, Plane.SENT, False),
)


def toe(panel: Panel) -> int:
    """The toe for this panel. TOE is given as a share of SDR white.

    It is never 0, however far white is below the peak, since a dark LED has no reciprocal.
    """
    return max(round(TOE * panel.white), 1)


def sweeps(updates: int) -> tuple[Sweep, ...]:
    return _ONCE if updates == 1 else _OFTEN


def sweep_clocks(panel: Panel) -> int:
    return SLOT_CLOCKS * panel.zones * panel.colours + DRAIN_CLOCKS


@dataclass(frozen=True)
class RampPlan:
    """When the LEDs are updated, in system clocks from a frame's first pixel."""

    updates: int
    first: int
    interval: int
    late: int = 0
    """The mean clocks from an update until the LEDs show it."""
    spacing: int = 0
    """The fewest clocks from one update to the next, with which late updates catch up."""

    @property
    def patience(self) -> int:
        """The clocks from the table's last update until the table begins again without a frame.

        This is over an interval, so that a source that is a little slow finds the ramp idle.
        """
        return self.interval + self.interval // 4

    @property
    def sweeps(self) -> tuple[Sweep, ...]:
        return sweeps(self.updates)


def awaited_lines(plan: RampPlan, timing: Timing, clock_mhz: float) -> list[int]:
    """For each update in the table, the lines that must have passed before the next one is used.

    Until then the ramp repeats it. In the table, the LEDs of a row that the raster has passed close
    the same fraction of their distance in each update. A repeat therefore keeps them at the liquid
    crystal's pace, while the other rows wait for a raster that is slower than the table's.
    """
    per_update = plan.interval * timing.lines * timing.refresh / (clock_mhz * 1e6)
    lines = [int((n - _RASTER_SLIP) * per_update) for n in range(1, plan.updates)]
    return [*(min(line, timing.v_active) for line in lines), timing.v_active]


def neighbours(panel: Panel) -> tuple[bool, bool]:
    """Whether an LED has neighbours above and below, and to its left and right."""
    return not panel.backlight.lit_from_end, not panel.backlight.lit_from_side


class Neighbour(NamedTuple):
    """A place beside an LED, and its weight in that LED's local mean.

    `dx` counts columns from an LED in an odd row. From one in an even row it counts the other way.
    """

    dy: int
    dx: int
    weight: int


def mean_weights(panel: Panel) -> tuple[int, list[Neighbour]]:
    """An LED's own weight in its local mean, and its neighbours. Their sum is a power of two.

    The LED has half of the weight, and each of the four directions an eighth. Under a stagger, the
    point above an LED lies between two LEDs, which share that eighth by their nearness, in
    quarters. The LED itself stands in for a neighbour that is absent or beyond a wall. Two LEDs
    always have the same weight for each other, so filling in moves light, and adds none.
    """
    quarters = round(4 * panel.backlight.stagger) * neighbours(panel)[0]
    unit, aside = gcd(quarters, 4), abs(quarters)
    pair = ((0, 4 - aside), (-1 if quarters < 0 else 1, aside))
    upright = [Neighbour(dy, dx, part // unit) for dy in (-1, 1) for dx, part in pair if part]
    return 16 // unit, [*upright, Neighbour(0, -1, 4 // unit), Neighbour(0, 1, 4 // unit)]


def shares_light(panel: Panel) -> bool:
    """Whether an LED lights its neighbours' zones enough for them to fill in for it."""
    spread = spread_of(panel)
    return bool(spread(0, 1) >= _SHARED * spread(0, 0))


def ramp_steps(panel: Panel, plan: RampPlan, timing: Timing, response_ms: float) -> Ints:
    """A step for each `[update, sweep but the last, row]`, as `pack_step` makes it."""
    frame = panel.host.clock_mhz * 1e6 / timing.refresh
    scan = frame * timing.v_active / timing.lines
    rows, clocks_per_ms = panel.backlight.rows, 1000 * panel.host.clock_mhz
    edges = plan.first + plan.late + plan.interval * np.arange(2 * plan.updates + 1)[:, None]
    if panel.driver.follow_raster:
        starts = panel.driver.delay_ms * clocks_per_ms + scan * np.arange(rows) / rows
        early = late = (edges[:-1] + plan.interval / 2 < starts).astype(float)
        lag = 0.0
    else:
        lag = response_ms * clocks_per_ms / log(9)
        early, late = (
            _left_to_go(edges - scan * _lines_passed(panel, share), lag) for share in _PASSED
        )

    if plan.updates == 1:
        new = np.array([False, False, True])[:, None]
        whole_frame = np.full(rows, min(np.exp(-frame / lag), _SLOWEST) if lag else 0)
        fractions = [
            np.stack([_ratio(then, now), whole_frame, now])[None] for now, then in (early, late)
        ]
    elif lag > _SLOW * frame and not keeps_plain_ramp(panel):
        start = (early[: plan.updates] >= 1).sum(axis=0)
        new = (np.arange(plan.updates)[:, None] >= start)[:, None].repeat(2, axis=1)
        slow, leaps = (_slow_steps(left, start, frame / lag) for left in (early, late))
        return pack_step(slow[:, None], leaps[:, None], new)
    else:
        # Until its row sets out, an LED goes on towards the last frame's duty.
        new = (early[: plan.updates] < 1 - 0.5 / REMAINING.one)[:, None].repeat(2, axis=1)
        fractions = []
        for left in (early, late):
            own, earlier = np.split(_ratio(left, np.vstack([np.ones(rows), left[:-1]]))[:, None], 2)
            fractions.append(np.where(new, own, earlier))
    return pack_step(REMAINING.encode(fractions[0]), REMAINING.encode(fractions[1]), new)


def _slow_steps(left: Floats, start: Ints, per_frame: float) -> Ints:
    """The REMAINING for each `[update, row]`, where a ramp takes many frames.

    `left` is `_left_to_go` over two frames, and `start` each row's first update towards a new duty.
    The crystal passes through `per_frame` time constants in each frame, and so must every row: its
    last step before it starts again makes up for the wait at the start, if the ramp is still
    under way. Steps that would be too small to keep their precision are gathered into fewer, and
    each makes up for the last one's rounding.
    """
    updates, rows = len(left) // 2, np.arange(left.shape[1])
    order = start + np.arange(updates)[:, None]
    due = np.minimum(-np.log(left[order, rows]), per_frame)
    due[-1] += (per_frame - due[-1]) * np.exp(-per_frame)
    if (steps := max(int(per_frame / _LEAST_STEP), 1)) < updates:
        due = np.rint(due / due[-1] * steps) * due[-1] / steps
    codes, done = np.empty(due.shape, np.int64), np.zeros(len(rows))
    for update, now, moves in zip(order, due, np.diff(due, axis=0, prepend=0) > 0, strict=True):
        code = REMAINING.encode(np.minimum(np.exp(done - now), _SLOWEST))
        codes[update % updates, rows] = np.where(moves, code, REMAINING.max)
        done -= moves * np.log(REMAINING.decode(code))
    return codes


def pack_step(remaining: ArrayLike, leap_remaining: ArrayLike, new: ArrayLike) -> Ints:
    """An entry of the table `driver.steps`.

    From the lowest bit it holds a REMAINING fraction, the fraction for a leap, and a flag that says
    whether the target is this frame's duty or still the last frame's.
    """
    return (
        np.asarray(new, np.int64) << 2 * REMAINING.bits
        | np.left_shift(leap_remaining, REMAINING.bits)
        | remaining
    )


def _left_to_go(edges: Floats, lag: float) -> Floats:
    """The mean share of a step that the liquid crystal has yet to make, between each two times.

    `edges` are times since the step, and `lag` is the time constant.
    """
    since = np.maximum(edges, 0)
    integral = edges - since - (lag * np.expm1(-since / lag) if lag else 0)
    return np.diff(integral, axis=0) / np.diff(edges, axis=0)


def _ratio(after: Floats, before: Floats) -> Floats:
    return np.divide(after, before, out=np.zeros_like(after), where=before > 1e-9).clip(0, 1)


def _lines_passed(panel: Panel, share: float) -> Floats:
    """For each row of LEDs, the raster's height, 0 to 1, when it has passed that share of its
    light.
    """
    spread, backlight = spread_of(panel), panel.backlight
    if backlight.lit_from_end:
        along, depth = np.linspace(-spread.reach, spread.reach, 257), np.linspace(0, 1, 65)
        light = spread(depth[:, None], along).sum(axis=1)
        lights = np.array([light[::-1] if edge else light for edge in backlight.edges])
        return np.array([_passed(depth, own, share) for own in lights / lights.sum(axis=0)])
    rows = np.arange(backlight.rows) + 0.5 + _passed(*light_by_line(panel), share)
    return np.clip(rows / backlight.rows, 0, 1)


def light_by_line(panel: Panel) -> tuple[Floats, Floats]:
    """Distances below an LED, in rows, and its light on the whole line at each.

    The backlight must have rows, which one that is lit from the top or bottom has not.
    """
    spread = spread_of(panel)
    along = np.linspace(-spread.reach, spread.reach, 257)
    if panel.backlight.lit_from_side:
        return along, spread(np.linspace(0, 1, 65)[:, None], along).sum(axis=0)
    return along, spread(along[:, None], along).sum(axis=1)


def _passed(places: Floats, light: Floats, share: float) -> float:
    before = np.cumsum(light) - light / 2
    return float(np.interp(share * light.sum(), before, places))
