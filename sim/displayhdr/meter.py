"""A simulated luminance meter, which shows a pattern on the display and reads it in cd/m2."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from math import ceil, log1p
from typing import NamedTuple

import numpy as np

from ...golden_model.core import Shown
from ...spec.adjust.boost import BOOST_STAGE, WARMING
from ...spec.colour.curves import PQ_PEAK, pq_nits
from ...spec.colour.video import panel_gamut
from ...spec.formats import Floats, Ints, drive_format
from ...spec.panel import Panel
from ...spec.remap.range import signals_of
from ...spec.timing import nominal_timing
from ..engine.engines import Engine, open_engine
from ..engine.settling import Scout
from ..score.optics import Optics, brightness_of
from .far_light import far_share
from .patterns import Pattern, Place

_SPOT = 0.02
"""The side of the square that the meter reads, as a fraction of the picture's height."""

_CHECK_FRAMES, _MAX_CHECKS = 8, 40
_STEADY = 0.01
"""A pattern is steady when no duty changes between checks by over this fraction and one code."""

_MAX_SPEED_UP = 20
"""The largest factor by which cooling is accelerated during the pause before a flash."""


class Bounds(NamedTuple):
    """The luminance at each place if no light lies beyond the PSF, and with the most that could."""

    least: list[float]
    most: list[float]


def as_tested(panel: Panel) -> Panel:
    """Return the panel as a host would set it up for HDR10 mastered to the panel's own peak."""
    if not panel.hdr:
        cause = 'DisplayHDR is for HDR panels; set it to "pq", or try --panel hdr'
        panel.refuse("video.transfer", cause)
    if panel.lcd.outline:
        cause = "would hide parts of DisplayHDR's patterns, which need a whole rectangle"
        panel.refuse("panel.outline", cause)
    peak = min(panel.peak, PQ_PEAK)
    return replace(panel, video=replace(panel.video, transfer="pq", primaries=None, max_nits=peak))


class Meter:
    """Drives the floating-point optics through an engine, and reads luminance in cd/m2.

    Every reading starts from a reset, after which the controller assumes that the backlight is as
    hot as it is ever allowed to be.
    """

    def __init__(self, panel: Panel, engine: str = "model") -> None:
        self.panel, self._engine = as_tested(panel), engine
        self._optics, self._far_share = Optics(self.panel), far_share(self.panel)
        self._nits = pq_nits(signals_of(self.panel, np.arange(panel.max_code + 1)))
        self._max_drive = drive_format(panel.driver.drive_bits).max
        self.unsettled = 0
        """The number of patterns that were measured before the LEDs had settled."""

    def steady(self, pattern: Pattern) -> list[float]:
        """Return the luminance at each of the pattern's places, once the LEDs have settled."""
        return self.bounds(pattern).least

    def bounds(self, pattern: Pattern) -> Bounds:
        """Like `steady`, but also with the light that may lie beyond the PSF's end."""
        frame, before = self._frame(pattern), None
        with self._opened() as engine:
            for _ in range(_MAX_CHECKS):
                shown = _shown(engine, frame, _CHECK_FRAMES)
                duty, step = shown.duty, brightness_of(self.panel, shown) / self._max_drive
                if (
                    before is not None
                    and (abs(duty - before) <= _STEADY * duty + 1.001 * step).all()
                ):
                    break
                before = duty
            else:
                self.unsettled += 1
            return self._read(engine, frame, pattern.places)

    def flash(self, dark: Pattern, pause_s: float, lit: Pattern, flash_s: float) -> list[float]:
        """Show `dark` for `pause_s`, then `lit` for `flash_s`, and return the final luminance.

        To save time, the pause is run in fewer frames, with the thermal rates raised to match.
        """
        panel, refresh = self.panel, nominal_timing(self.panel).refresh
        settings = BOOST_STAGE.block(panel).config() if panel.boosts else {}
        rates = {name: value for name, value in settings.items() if name.endswith("rate")}
        fastest = max([1, *rates.values()])
        speed_up = min(
            int(log1p(-WARMING.max / WARMING.one) / log1p(-fastest / WARMING.one)), _MAX_SPEED_UP
        )
        frame = self._frame(lit)
        with self._opened() as engine:
            for name, rate in rates.items():
                engine.write(
                    f"boost.{name}", WARMING.encode(1 - (1 - rate / WARMING.one) ** speed_up)
                )
            _shown(engine, self._frame(dark), max(int(pause_s * refresh / speed_up), 1))
            for name, rate in rates.items():
                engine.write(f"boost.{name}", rate)
            _shown(engine, frame, ceil(flash_s * refresh))
            return self._read(engine, frame, lit.places).least

    @contextmanager
    def _opened(self) -> Iterator[Engine]:
        if self._engine == "model":
            yield Scout(self.panel)
        else:
            with open_engine(self._engine, self.panel) as engine:
                yield engine

    def _frame(self, pattern: Pattern) -> Ints:
        """Encode a pattern with the lowest codes that give at least its luminance."""
        codes = np.searchsorted(self._nits, np.minimum(pattern.nits, self._nits[-1]))
        return np.repeat(codes.astype(np.uint16)[..., None], 3, axis=2)

    def _read(self, engine: Engine, frame: Ints, places: tuple[Place, ...]) -> Bounds:
        *_, shown = engine.with_pixels(frame) if isinstance(engine, Scout) else [engine.step(frame)]
        field, luminance = self._optics.field(shown.duty), panel_gamut(self.panel).to_xyz[1]
        spots, mean = list(map(self._spot, places)), field.mean(axis=(0, 1), dtype=float)

        def read(share: float) -> list[float]:
            """The readings if this share of the light is spread evenly, where that adds light."""
            fields: list[Floats] = [field[it] + share * (mean - field[it]).clip(0) for it in spots]
            lights = map(self._optics.through_lcd, fields, (shown.pixels[it] for it in spots))
            return [float((light @ luminance).mean()) * self.panel.peak for light in lights]

        return Bounds(read(0), read(self._far_share))

    def _spot(self, place: Place) -> tuple[slice, slice]:
        lcd = self.panel.lcd
        half = ceil(_SPOT * lcd.height / 2)
        x, y = round(place[0] * lcd.width), round(place[1] * lcd.height)
        return slice(max(y - half, 0), y + half), slice(max(x - half, 0), x + half)


def _shown(engine: Engine, frame: Ints, frames: int) -> Shown:
    """Show `frame` for `frames` frames, and return the last output."""
    for _ in range(frames - 1):
        engine.step(frame)
    return engine.step(frame)
