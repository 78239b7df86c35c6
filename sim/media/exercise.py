"""Generates a repeatable random clip that exercises the controller in tests and benchmarks."""

from collections.abc import Iterator

import numpy as np

from ...spec.formats import Ints
from ...spec.panel import Panel


def exercise(panel: Panel, count: int, seed: int = 0) -> Iterator[Ints]:
    """Yield `count` frames of a noisy, textured picture with a moving white square.

    In every 12 frames, three have a black background and one is a scene cut.
    """
    rng, top = np.random.default_rng(seed), panel.max_code
    height, width = panel.lcd.height, panel.lcd.width
    cell = max(2, width // (3 * panel.backlight.columns))

    def picture() -> Ints:
        coarse = rng.random((height // cell + 1, width // cell + 1, 3)) ** 4 * top * rng.random()
        return coarse.astype(np.int16).repeat(cell, axis=0).repeat(cell, axis=1)[:height, :width]

    still = picture()
    for index in range(count):
        if index % 12 == 11:
            still = picture()
        frame = still + rng.integers(-3, 4, still.shape, np.int16)
        if index % 12 in (2, 3, 4):
            frame[:] = 0
        y, x = height // 2 - index % (height // 2), (width // 3 + 3 * index) % width
        frame[y : y + cell, x : x + cell] = top
        yield np.clip(frame, 0, top)
