"""The pictures that a run shows, and what the model makes of them.

The model takes as long as the RTL does. So the runs share a few scenes, whose answers are kept.
"""

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import chain, islice, repeat
from typing import NamedTuple

import numpy as np

from ...golden_model.adjust.power import Power
from ...golden_model.core import Shown
from ...golden_model.leds.drive import LedDrive
from ...spec.formats import FACTOR, Ints
from ..media.exercise import exercise
from .bench import Design

SCENES = 24

LEAD_FRAMES = 2
"""Before the fault: one that passes through, and one that is dimmed."""

Writes = Mapping[str, int | tuple[int, ...]]


class Wanted(NamedTuple):
    """A frame, and the sets of drive codes that the LEDs go through while it is scanned."""

    shown: Shown
    sets: list[Ints]


@dataclass(frozen=True, eq=False)
class Scene:
    """A moving picture and then a still one, the safe level, and two (LED, output) that wear."""

    design: Design
    moving: list[Ints]
    still: Ints
    safe_level: int
    wear: list[tuple[int, int]]

    def modelled(self, frames: int, writes: Mapping[int, Writes], moves: bool) -> list[Wanted]:
        """What a new model shows, if `writes[n]` are made before frame n."""
        listed = tuple((n, *write) for n, own in writes.items() for write in own.items())
        return _modelled(self, frames, listed, moves)


@functools.cache
def scene_of(design: Design, number: int) -> Scene:
    panel, rng = design.panel, np.random.default_rng(number)
    moving, still = exercise(panel, LEAD_FRAMES, number), exercise(panel, 1, number + SCENES)
    safe_level = int(rng.integers(1, 1 << panel.driver.drive_bits))
    wear = [(int(rng.integers(panel.zones)), int(rng.integers(FACTOR.one))) for _ in range(2)]
    return Scene(design, list(moving), next(still), safe_level, wear)


@functools.lru_cache(maxsize=2048)
def _modelled(
    scene: Scene,
    frames: int,
    writes: tuple[tuple[int, str, int | tuple[int, ...]], ...],
    moves: bool,
) -> list[Wanted]:
    design, limit = scene.design, Power(scene.design.panel).config["limit"]
    model, leds, wanted = design.model(), LedDrive(design.panel, design.controller.timing), []
    pictures = chain(scene.moving * moves, repeat(scene.still))
    for number, picture in enumerate(islice(pictures, frames)):
        for _, name, value in (write for write in writes if write[0] == number):
            model.write(name, value)
            limit = value if name == "power.limit" else limit
        shown = model.step(picture)
        sets = [update.drive for update in leds.frame(shown.drive, limit)]
        wanted.append(Wanted(Shown(shown.pixels, shown.drive, shown.drive_bits), sets))
    return wanted
