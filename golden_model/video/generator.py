"""The moving test picture that a board shows when it has no source."""

import numpy as np

from ...spec.formats import Ints
from ...spec.panel import Panel
from ...spec.video.generator import BAR_LEVEL, STAR_LEVEL, Bounce, layout


def generated_frame(panel: Panel, index: int) -> Ints:
    """Frame `index` after a reset, as (height, width, 3) codes."""
    plan, lcd = layout(panel), panel.lcd
    frame = np.zeros((lcd.height, lcd.width, 3), np.uint8 if lcd.bits == 8 else np.uint16)
    x = np.arange(lcd.width)[:, None]

    pitch = 1 << plan.star_shift
    for offset in (pitch // 2, pitch + pitch // 2):
        frame[offset :: 2 * pitch, offset :: 2 * pitch] = panel.code(STAR_LEVEL)

    # White, yellow, cyan, green, magenta, red, blue, black.
    frame[: plan.band] = (~x >> plan.bar_shift >> np.array([1, 2, 0]) & 1) * panel.code(BAR_LEVEL)
    frame[-plan.band :] = x << (lcd.bits - 2) >> plan.ramp_shift

    top, left = _position(plan.down, index), _position(plan.across, index)
    frame[top : top + plan.box, left : left + plan.box] = panel.max_code
    return frame


def _position(bounce: Bounce, index: int) -> int:
    return bounce.step * (bounce.frames - abs(index % (2 * bounce.frames) - bounce.frames))
