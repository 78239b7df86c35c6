"""The three ways to run frames: the model, the RTL, and both with every value compared."""

from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from ...golden_model.core import Model, Shown
from ...spec.errors import ZonelightError
from ...spec.formats import Ints
from ...spec.panel import Panel

ENGINES = ("model", "rtl", "both")


class Engine(Protocol):
    panel: Panel

    def step(
        self,
        frame: ArrayLike,
        ahead: ArrayLike | None = None,
        trace: bool = False,
        ms: float | None = None,
    ) -> Shown:
        """Show one frame, which lasts `ms`, or else as long as the panel's own."""

    def write(self, name: str, value: ArrayLike) -> None:
        """Change a setting or a table before the next frame."""


class _PlanarModel(Model):
    """Leaves its pixels one colour after the other in memory, which the optics read faster."""

    def __init__(self, panel: Panel, one_core: bool = False) -> None:
        super().__init__(panel)
        if one_core:
            self._compensation.threads = 1

    def _arranged(self, pixels: Ints) -> Ints:
        return pixels


class Lockstep:
    """Runs the model beside the RTL, and stops at the first value in which they differ."""

    def __init__(self, model: Engine, rtl: Engine) -> None:
        self.panel, self._model, self._rtl, self._frame = model.panel, model, rtl, 0

    def write(self, name: str, value: ArrayLike) -> None:
        self._model.write(name, value)
        self._rtl.write(name, value)

    def step(
        self,
        frame: ArrayLike,
        ahead: ArrayLike | None = None,
        trace: bool = False,
        ms: float | None = None,
    ) -> Shown:
        expected = self._model.step(frame, ahead, True, ms)
        found = self._rtl.step(frame, ahead, True, ms)
        compare_frame(self._frame, expected, {**found.taps, "drive": found.drive}, found.pixels)
        self._frame += 1
        return found


def compare_frame(index: int, expected: Shown, taps: Mapping[str, Ints], pixels: Ints) -> None:
    """Raise ZonelightError at the earliest stage whose output is not the model's."""
    found = {**taps, "compensation": pixels}
    last = {"drive": expected.drive, "compensation": expected.pixels}
    for stage, values in {**expected.taps, **last}.items():
        _compare(f"mismatch in frame {index}, stage {stage}", values, found[stage])


def _compare(place: str, expected: Ints, found: Ints) -> None:
    if found.size != expected.size:
        raise ZonelightError(f"{place}: model {expected.size} values, RTL {found.size}")
    found = found.reshape(expected.shape)
    if not np.array_equal(expected, found):
        at = np.unravel_index(np.argmax(expected != found), expected.shape)
        row, column, *item = map(int, at)
        raise ZonelightError(
            f"{place}, row {row}, column {column}, item {'.'.join(map(str, item))}: "
            f"model {expected[at]}, RTL {found[at]}"
        )


@contextmanager
def open_engine(
    name: str,
    panel: Panel,
    waveform: Path | None = None,
    *,
    tight: bool = False,
    one_core: bool = False,
) -> Iterator[Engine]:
    """An engine from reset. `waveform` and `tight` are those of RtlEngine.

    With `one_core`, the model leaves the second to other work.
    """
    model = _PlanarModel(panel, one_core)
    if name == "model":
        yield model
        return
    from .rtl_engine import RtlEngine  # Amaranth is slow to import, and the model needs none of it

    with closing(RtlEngine(panel, waveform, tight=tight, whole=name == "both")) as rtl:
        yield rtl if name == "rtl" else Lockstep(model, rtl)
