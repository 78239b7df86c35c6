"""Showing a pattern on the simulated display, and reading its luminance."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from math import ceil, log1p

import numpy as np

from ...golden_model.core import Shown
from ...spec.adjust.boost import BOOST_STAGE, WARMING
from ...spec.colour.curves import PQ_PEAK, pq_nits
from ...spec.colour.video import panel_gamut
from ...spec.formats import Ints
from ...spec.panel import Panel
from ...spec.remap.range import signals_of
from ...spec.timing import nominal_timing
from ..engine.engines import Engine, open_engine
from ..engine.settling import Scout
from ..score.optics import Optics
from .patterns import Pattern, Place

_SPOT = 0.02
"""The side of the square that the meter sees, as a share of the picture's height."""

_LOOK_FRAMES, _MOST_LOOKS = 8, 40
_STEADY = 0.01
"""A pattern is steady once no duty moves by this share, and a code, from one look to the next."""

_HASTE = 20
"""In a pause, one frame cools the backlight as much as up to so many."""


def as_tested(panel: Panel) -> Panel:
    """The panel as a host sets it up for HDR10 whose peak is the panel's own."""
    if not panel.hdr:
        cause = 'DisplayHDR is for HDR panels; set it to "pq", or try --panel hdr'
        panel.refuse("video.transfer", cause)
    peak = min(panel.peak, PQ_PEAK)
    return replace(panel, video=replace(panel.video, transfer="pq", primaries=None, max_nits=peak))


class Meter:
    """Reads cd/m2 from the floating-point optics, which it drives through an engine.

    Every reading starts from a reset, which takes the backlight to be as hot as it may ever be.
    """

    def __init__(self, panel: Panel, engine: str = "model") -> None:
        self.panel, self._engine = as_tested(panel), engine
        self._optics = Optics(self.panel)
        self._nits = pq_nits(signals_of(self.panel, np.arange(panel.max_code + 1)))
        self.restless = 0
        """How many patterns were read before they were steady."""

    def steady(self, pattern: Pattern) -> list[float]:
        """At each of the pattern's places, once the LEDs have come to rest."""
        frame, before = self._frame(pattern), None
        with self._opened() as engine:
            for _ in range(_MOST_LOOKS):
                drive = _shown(engine, frame, _LOOK_FRAMES).drive
                if before is not None and (abs(drive - before) <= _STEADY * drive + 1).all():
                    break
                before = drive
            else:
                self.restless += 1
            return self._read(engine, frame, pattern.places)

    def flash(self, dark: Pattern, pause_s: float, lit: Pattern, flash_s: float) -> list[float]:
        """At the end of a flash that follows a pause.

        The pause takes fewer frames than it would, each of which counts as several for the heat.
        """
        panel, refresh = self.panel, nominal_timing(self.panel).refresh
        settings = BOOST_STAGE.block(panel).config() if panel.boosts else {}
        rates = {name: value for name, value in settings.items() if name.endswith("rate")}
        fastest = max([1, *rates.values()])
        haste = min(int(log1p(-WARMING.max / WARMING.one) / log1p(-fastest / WARMING.one)), _HASTE)
        frame = self._frame(lit)
        with self._opened() as engine:
            for name, rate in rates.items():
                engine.write(f"boost.{name}", WARMING.encode(1 - (1 - rate / WARMING.one) ** haste))
            _shown(engine, self._frame(dark), max(int(pause_s * refresh / haste), 1))
            for name, rate in rates.items():
                engine.write(f"boost.{name}", rate)
            _shown(engine, frame, ceil(flash_s * refresh))
            return self._read(engine, frame, lit.places)

    @contextmanager
    def _opened(self) -> Iterator[Engine]:
        if self._engine == "model":
            yield Scout(self.panel)
        else:
            with open_engine(self._engine, self.panel) as engine:
                yield engine

    def _frame(self, pattern: Pattern) -> Ints:
        """The lowest codes that give at least that light."""
        codes = np.searchsorted(self._nits, np.minimum(pattern.nits, self._nits[-1]))
        return np.repeat(codes.astype(np.uint16)[..., None], 3, axis=2)

    def _read(self, engine: Engine, frame: Ints, places: tuple[Place, ...]) -> list[float]:
        *_, shown = engine.with_pixels(frame) if isinstance(engine, Scout) else [engine.step(frame)]
        field, luminance = self._optics.field(shown.duty), panel_gamut(self.panel).to_xyz[1]
        lights = (
            self._optics.through_lcd(field[spot], shown.pixels[spot])
            for spot in map(self._spot, places)
        )
        return [float((light @ luminance).mean()) * self.panel.peak for light in lights]

    def _spot(self, place: Place) -> tuple[slice, slice]:
        lcd = self.panel.lcd
        half = ceil(_SPOT * lcd.height / 2)
        x, y = round(place[0] * lcd.width), round(place[1] * lcd.height)
        return slice(max(y - half, 0), y + half), slice(max(x - half, 0), x + half)


def _shown(engine: Engine, frame: Ints, frames: int) -> Shown:
    """The last of so many."""
    for _ in range(frames - 1):
        engine.step(frame)
    return engine.step(frame)
