"""The ramp: how the LEDs get from one frame's duties to the next, in step with the LCD.

A still pixel's transmission is proportional to 1 / light, and the crystal nears it exponentially
once the raster has passed. So each LED nears its new duty exponentially in 1 / duty, from then on.
"""

from dataclasses import dataclass
from enum import IntEnum
from math import log
from typing import NamedTuple

import numpy as np

from ..formats import Floats, Format, Ints
from ..panel import Panel
from ..spread import spread_of
from ..timing import Timing

KEEP = Format(bits=13, one=1 << 12)
"""The share of the way to its goal, in 1 / duty, that is left after a step."""

TOE = 192
"""Added to a DUTY before its reciprocal is taken, so that a dark LED gets off the ground."""

SLOT_CLOCKS = 9
"""System clocks that a sweep spends on each LED."""

DRAIN_CLOCKS = 24
"""From a sweep's last slot until the next sweep may begin."""

MAX_UPDATES = 16
"""Of the LEDs in one frame. More would not be seen."""

_PASSED = 0.75
"""A row sets out when the raster has passed this share of its light: too late is only too dark."""

_SHARED = 0.15
"""Neighbours fill in for an LED whose light is still this strong over them."""


class Plane(IntEnum):
    """What is kept of every LED, as a DUTY."""

    GOAL_0 = 0
    GOAL_1 = 1
    """This frame's duty and the last one's, in turns."""
    OWN = 2
    """The ramp of the LED's own duty."""
    NEAR = 3
    """The ramp of the mean around it."""
    SENT = 4


class Sweep(NamedTuple):
    """One pass over all LEDs: `target` becomes `source`, a step nearer to the goal.

    If `blurred`, the goal is the mean around the LED. The last sweep of an update is another kind:
    SENT becomes `source`, plus OWN, less the mean of OWN.
    """

    source: Plane
    target: Plane
    blurred: bool


_OFTEN = (
    Sweep(Plane.OWN, Plane.OWN, False),
    Sweep(Plane.NEAR, Plane.NEAR, True),
    Sweep(Plane.NEAR, Plane.SENT, True),
)
# With one update a frame, a set has to suit the mean transmission over a whole frame, and is no
# point of the ramp to go on from. So OWN keeps the ramp, and the set is made aside in NEAR.
_ONCE = (
    Sweep(Plane.OWN, Plane.NEAR, False),
    Sweep(Plane.OWN, Plane.OWN, False),
    Sweep(Plane.NEAR, Plane.NEAR, False),
    Sweep(Plane.NEAR, Plane.SENT, False),
)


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

    @property
    def sweeps(self) -> tuple[Sweep, ...]:
        return sweeps(self.updates)


def neighbours(panel: Panel) -> tuple[bool, bool]:
    """Whether an LED has neighbours above and below, and to its left and right."""
    return not panel.backlight.lit_from_end, not panel.backlight.lit_from_side


def shares_light(panel: Panel) -> bool:
    """Whether an LED lights its neighbours' zones enough for them to fill in for it."""
    spread = spread_of(panel)
    return bool(spread(0, 1) >= _SHARED * spread(0, 0))


def ramp_steps(panel: Panel, plan: RampPlan, timing: Timing) -> Ints:
    """A KEEP for each `[update, sweep but the last, row]`. Above it, a bit for the new goal."""
    frame = panel.host.clock_mhz * 1e6 / timing.refresh
    scan = frame * timing.v_active / timing.lines
    rows, clocks_per_ms = panel.backlight.rows, 1000 * panel.host.clock_mhz
    edges = plan.first + plan.interval * np.arange(2 * plan.updates + 1)[:, None]
    if panel.driver.follow_raster:
        starts = panel.driver.delay_ms * clocks_per_ms + scan * np.arange(rows) / rows
        lag, left = 0.0, (edges[:-1] + plan.interval / 2 < starts).astype(float)
    else:
        lag = panel.lcd.response_ms * clocks_per_ms / log(9)
        left = _left_to_go(edges - scan * _lines_passed(panel), lag)
    now, next_frame = np.split(left, 2)

    if plan.updates == 1:
        whole_frame = np.full(now.shape, np.exp(-frame / lag) if lag else 0)
        keep = np.stack([_ratio(next_frame, now), whole_frame, now], axis=1)
        new = np.array([False, False, True])[:, None]
    else:
        # Until its row sets out, an LED goes on towards the last frame's duty.
        own, earlier = np.split(_ratio(left, np.vstack([np.ones(rows), left[:-1]])), 2)
        new = (KEEP.encode(now) < KEEP.one)[:, None]
        keep = np.where(new, own[:, None], earlier[:, None]).repeat(2, axis=1)
    return KEEP.encode(keep) | new.astype(np.int64) << KEEP.bits


def _left_to_go(edges: Floats, lag: float) -> Floats:
    """The mean share of a step that a crystal has before it, between times since that step."""
    since = np.maximum(edges, 0)
    integral = edges - since - (lag * np.expm1(-since / lag) if lag else 0)
    return np.diff(integral, axis=0) / np.diff(edges, axis=0)


def _ratio(after: Floats, before: Floats) -> Floats:
    return np.divide(after, before, out=np.zeros_like(after), where=before > 1e-9).clip(0, 1)


def _lines_passed(panel: Panel) -> Floats:
    """For each row of LEDs, how far down the panel the raster is when the row sets out."""
    spread, backlight = spread_of(panel), panel.backlight
    along = np.linspace(-spread.reach, spread.reach, 257)
    depth = np.linspace(0, 1, 65)
    if backlight.lit_from_end:
        light = spread(depth[:, None], along).sum(axis=1)
        lights = np.array([light[::-1] if edge else light for edge in backlight.edges])
        return np.array([_passed(depth, share) for share in lights / lights.sum(axis=0)])
    if backlight.lit_from_side:
        light = spread(depth[:, None], along).sum(axis=0)
    else:
        light = spread(along[:, None], along).sum(axis=1)
    return np.minimum((np.arange(backlight.rows) + 0.5 + _passed(along, light)) / backlight.rows, 1)


def _passed(places: Floats, light: Floats) -> float:
    before = np.cumsum(light) - light / 2
    return float(np.interp(_PASSED * light.sum(), before, places))
