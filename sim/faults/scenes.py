"""The pictures that a trial sends, and the golden model's output for them.

The golden model is about as slow as the RTL simulation. The trials therefore share a few scenes,
and the model's output for each scene is cached.
"""

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import chain, islice, repeat
from typing import NamedTuple

import numpy as np

from ...golden_model.adjust.power import Power
from ...golden_model.core import Shown
from ...spec.formats import FACTOR, Ints
from ..media.exercise import exercise
from .bench import Design

SCENES = 24

LEAD_FRAMES = 2
"""The frames before the fault. The first passes through undimmed, and the second is dimmed."""

Writes = Mapping[str, int | tuple[int, ...]]
"""Register writes: a value, or a table's entries, for each register's name."""


class ExpectedFrame(NamedTuple):
    """The model's output for one frame, and what the LED drive needs to ramp to it."""

    shown: Shown
    limit: int
    """The register `power.limit`."""
    is_first: bool
    """Whether it is the first frame after a reset, which has the safe level."""


@dataclass(frozen=True, eq=False)
class Scene:
    """The test data for a trial.

    `moving` is sent before the fault, and `still` from then on. `correction_writes` holds two pairs
    of an LED and a new light output for it, which the trial writes as its faults begin.
    """

    design: Design
    moving: list[Ints]
    still: Ints
    safe_level: int
    correction_writes: list[tuple[int, int]]

    def expected_frames(
        self, frames: int, writes: Mapping[int, Writes], with_lead_frames: bool
    ) -> list[ExpectedFrame]:
        """Return the output of a freshly reset model, with `writes[n]` made before frame n.

        The input is the still picture, preceded by the moving ones if `with_lead_frames` is true.
        """
        hashable_writes = tuple(
            (n, *write) for n, frame_writes in writes.items() for write in frame_writes.items()
        )
        return _expected_frames(self, frames, hashable_writes, with_lead_frames)


@functools.cache
def scene_of(design: Design, number: int) -> Scene:
    """Return the scene with this number, which also seeds its contents."""
    panel, rng = design.panel, np.random.default_rng(number)
    moving, still = exercise(panel, LEAD_FRAMES, number), exercise(panel, 1, number + SCENES)
    safe_level = int(rng.integers(1, 1 << panel.driver.drive_bits))
    correction_writes = [
        (int(rng.integers(panel.zones)), int(rng.integers(FACTOR.one))) for _ in range(2)
    ]
    return Scene(design, list(moving), next(still), safe_level, correction_writes)


@functools.lru_cache(maxsize=2048)
def _expected_frames(
    scene: Scene,
    frames: int,
    writes: tuple[tuple[int, str, int | tuple[int, ...]], ...],
    with_lead_frames: bool,
) -> list[ExpectedFrame]:
    design, limit = scene.design, Power(scene.design.panel).config["limit"]
    model, expected = design.model(), []
    pictures = chain(scene.moving * with_lead_frames, repeat(scene.still))
    for number, picture in enumerate(islice(pictures, frames)):
        for _, name, value in (write for write in writes if write[0] == number):
            model.write(name, value)
            limit = value if name == "power.limit" and isinstance(value, int) else limit
        shown = model.step(picture)
        shown = Shown(shown.pixels, shown.drive, shown.drive_bits)
        expected.append(ExpectedFrame(shown, int(limit), number == 0))
    return expected
