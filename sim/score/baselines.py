"""The two baselines that a controller must beat on video: no dimming and the zone maximum.

The baselines are scored with ideal compensation, computed from the exact light field.
"""

import numpy as np

from ...spec.formats import Floats, Ints
from ...spec.lib.curves import lcd_curve
from ...spec.places import led_places
from .metrics import Score, score, wanted_light
from .optics import Optics, bands, sampled
from .zones import Zones

_DARK = 1e-9

_SCORED = (360, 640)
"""The smallest grid on which the zone maximum is scored. Smaller panels use every pixel."""


class ZoneMaximum:
    """The classic rule: light each zone for its brightest sub-pixel in the previous frame.

    The rule ignores the panel's power and heat limits.
    """

    def __init__(self, optics: Optics) -> None:
        panel, self._optics = optics.panel, optics
        size = panel.lcd.height, panel.lcd.width
        self._step = max(1, min(n // least for n, least in zip(size, _SCORED, strict=True)))
        height, width = (n // self._step for n in size)
        self._coarse = optics
        if self._step > 1:
            self._coarse = Optics(panel, samples=(height, width)).at(optics.brightness)
        self._rows, self._columns = map(sampled, size, (height, width))
        self._zones = Zones(panel)
        self.first = full_duty(optics)
        """The duties for the first frame, which has no previous frame."""

    def duty(self, frame: Ints) -> Floats:
        """Return the duties for the frame after `frame`: (rows, columns, colours)."""
        optics, panel = self._optics, self._optics.panel
        if panel.converts or panel.backlight.matrix:
            peaks = self._peaks(needed_light(optics, frame).transpose(1, 2, 0))
        else:  # the highest code is the brightest, so only the peaks need converting
            peaks = wanted_light(optics, self._peaks(frame))
        return (peaks if panel.colours == 3 else peaks.max(axis=2, keepdims=True)).clip(0, 1)

    def score(self, frame: Ints, duty: Floats) -> Score:
        """Score `frame` under `duty`. A large panel is scored on a coarser grid, for speed."""
        if self._step > 1:
            rows = frame.transpose(2, 0, 1)[:, self._rows]
            frame = rows.take(self._columns, axis=2).transpose(1, 2, 0)
        return score(self._coarse, frame, duty, ideally_shown(self._coarse, frame, duty))

    def _peaks(self, picture: np.ndarray) -> np.ndarray:
        return self._zones.reduce(np.maximum, picture)


def full_duty(optics: Optics) -> Floats:
    """Return the duties of an undimmed backlight, with every LED at the brightness."""
    present = led_places(optics.panel).present
    return np.dstack([present * float(optics.brightness)] * optics.panel.colours)


def ideally_shown(optics: Optics, frame: Ints, duty: Floats) -> Floats:
    """Return the displayed light if each sub-pixel gets the code nearest to its target."""
    panel, field = optics.panel, optics.masked(optics.field(duty))
    codes = np.empty((3, *frame.shape[:2]), np.uint16)
    for band in bands(frame):
        transmission = needed_light(optics, frame[band]) / np.maximum(planes(field[band]), _DARK)
        opening = ((transmission - panel.leak) / (1 - panel.leak)).clip(0, 1)
        codes[:, band] = np.rint(lcd_curve(panel).signal(opening) * panel.max_output)
    return optics.through_lcd(field, codes.transpose(1, 2, 0))


def needed_light(optics: Optics, frame: Ints) -> Floats:
    """Return the target luminance in the primaries of the LEDs: (3, height, width)."""
    light = wanted_light(optics, frame)
    if matrix := optics.panel.backlight.matrix:
        light = (light @ np.array(matrix, "f4").T).clip(0, optics.brightness)
    return np.ascontiguousarray(planes(light))


def planes(light: Floats) -> Floats:
    """Move the colour axis to the front: (colours, height, width)."""
    return np.atleast_3d(light).transpose(2, 0, 1)
