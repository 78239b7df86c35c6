"""Random inputs for the core's stress test: pictures, and values for settings and tables."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from ...spec.blocks import Setting, Table
from ...spec.field.field import field_plan
from ...spec.formats import FACTOR, Ints
from ...spec.panel import Panel
from ...spec.solver.plan import solver_plan
from ..media.exercise import exercise


def pictures(panel: Panel, rng: Generator) -> Iterator[Ints]:
    """Yield frames without end: short and long scenes of moving clips and of noisy stills."""
    while True:
        if rng.random() < 0.15:
            yield from exercise(panel, 6, int(rng.integers(1 << 16)))
        if panel.halo.mode != "off" and rng.random() < 0.5:
            yield from _white_marks(panel, rng)
        still, grain = _still(panel, rng), rng.choice([0, 0, 2, 12])
        for _ in range(rng.choice([1, 1, 1, 2, 3, 5, 20])):
            yield np.clip(still + rng.integers(-grain, grain + 1, still.shape), 0, panel.max_code)


def _white_marks(panel: Panel, rng: Generator) -> Iterator[Ints]:
    """Yield frames that trigger halo control: small white marks on black, still or moving."""
    frame = np.zeros((panel.lcd.height, panel.lcd.width, 3), int)
    for _ in range(rng.choice([1, 1, 2, 3, 6])):
        (y, x), (height, width) = rng.integers(frame.shape[:2]), rng.integers(1, 9, 2)
        frame[y : y + height, x : x + width] = panel.max_code - rng.choice([0, 0, 40])
    axis, step = rng.integers(2), rng.choice([0, 1, -2, 5])
    for number in range(rng.choice([1, 3, 8])):
        yield np.roll(frame, number * step, axis)


def _still(panel: Panel, rng: Generator) -> Ints:
    """Return boxes on a black or coloured background. A box is flat or noisy, solid or sparse."""
    height, width, maximum = panel.lcd.height, panel.lcd.width, panel.max_code

    def colour() -> Ints:
        return (
            (rng.random(3) * rng.choice([0, 0.1, 0.5, 1, 1, 9]) * maximum)
            .astype(int)
            .clip(0, maximum)
        )

    frame = np.full((height, width, 3), colour() * (rng.random() < 0.5))
    for _ in range(rng.integers(6)):
        y, x = (
            slice(*np.sort(rng.integers(-n // 4, n + n // 4, 2).clip(0))) for n in (height, width)
        )
        box = frame[y, x]
        low, high = np.sort([colour(), colour()], axis=0)
        paint = rng.integers(low, high + 1, box.shape) if rng.random() < 0.5 else high
        box[:] = np.where(rng.random((*box.shape[:2], 1)) < rng.choice([0.02, 0.3, 1]), paint, box)
    return frame


def new_value(panel: Panel, name: str, member: Setting | Table, rng: Generator) -> Ints:
    """Return a value for the host to write to a setting or a table.

    Half of the values are the panel file's own. With only random values, the core would soon stop
    doing anything worth comparing.
    """
    default = member.values if isinstance(member, Table) else np.array(member.value)
    if rng.random() < 0.5:
        return default
    if name in ("field.spread", "solver.spread"):
        plan = field_plan(panel) if name == "field.spread" else solver_plan(panel)
        return _random_psf(plan.kernel.weights.shape, rng)
    maximum = (1 << member.bits) - 1
    values = rng.integers(maximum + 1, size=default.shape)
    choices = (values, values, values >> rng.integers(member.bits), maximum * (values & 1))
    return choices[rng.integers(len(choices))] - (member.signed << member.bits >> 1)


def _random_psf(shape: tuple[int, ...], rng: Generator) -> Ints:
    """Return a point-spread function (PSF) kernel with even or peaked random weights.

    The weights of each window sum to at most one, because the accumulators rely on that.
    """
    weights = rng.random(shape)
    weights = (weights / weights.max(axis=(2, 3), keepdims=True)) ** rng.choice([1, 30, 1000])
    return (weights / weights.sum(axis=(2, 3), keepdims=True) * FACTOR.one).astype(int)
