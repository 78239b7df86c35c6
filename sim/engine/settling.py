"""Holding a picture still until the model has settled.

Equal outputs in two frames do not show that: the duties can rest for many frames while an activity
fades or the solver gains momentum. A picture has settled when the model's whole state is one that
it has had before, and no duty moves within that cycle. From there on the model can only repeat
itself.
"""

import hashlib
import pickle
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ...golden_model.colour.colour import Colour, Converted
from ...golden_model.compensate.dither import Dither
from ...golden_model.core import Model, Shown
from ...golden_model.measure.near_black import NearBlack
from ...golden_model.measure.statistics import Statistics, SubAreas, ZoneCounts
from ...spec.colour.colour import DROP_SHIFT
from ...spec.formats import Ints
from ...spec.panel import Panel
from ...spec.stage import Path, State

UNSEEN = 1e-3
"""A duty that swings by no more than this counts as still."""

MAX_SETTLING = 1000
"""The state has to repeat within this many frames."""

_WATCHED = 60
"""If the state does not repeat, the duties' swing is measured over this many frames."""

_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Held:
    """A picture after it was held still."""

    shown: Shown
    """The last frame."""
    power: list[float]
    """The mean duty of each frame."""
    period: int | None
    """The frames after which the state repeats. None if it was not seen to."""
    swing: float
    """The widest range through which a duty still moves at the end."""

    @property
    def warning(self) -> str | None:
        if self.period is None:
            return (
                f"has not settled in {len(self.power)} frames: "
                f"in the last {_WATCHED} a duty moved by {self.swing:.2%}"
            )
        if self.swing > UNSEEN:
            return f"never settles: a duty swings by {self.swing:.2%} every {self.period} frames"
        return None


def settle(model: Model, frame: Ints) -> Held:
    """Show `frame` again and again, from whatever state the model is in."""
    power: list[float] = []

    def step() -> Shown:
        shown = model.step(frame)
        power.append(float(shown.duty.mean()))
        return shown

    seen = {_state(model): 0}
    period = None
    while not period and len(power) < MAX_SETTLING - _WATCHED:
        shown = step()
        period = len(power) - seen.setdefault(_state(model), len(power)) or None
    low = high = shown.duty
    for _ in range(period - 1 if period else _WATCHED):
        shown = step()
        low, high = np.minimum(low, shown.duty), np.maximum(high, shown.duty)
    return Held(shown, power, period, float(np.max(high - low)))


def settled(model: Model, frame: Ints) -> Shown:
    return settle(model, frame).shown


def heat_at_limit(panel: Panel) -> dict[str, int]:
    """The register writes that keep the backlight's heat at its limit, where a reset puts it.

    A picture that asks for more than can be sustained ends there, and no other is ever limited.
    """
    names = ["boost.rate"] * panel.boosts + ["boost.zone_rate"] * bool(panel.boost.zone_limit)
    return dict.fromkeys(names, 0)


def hold(panel: Panel, frame: Ints) -> Held:
    """`settle` from a reset, but much faster, since only the last frames' pixels are computed."""
    model = Scout(panel)
    for name, value in heat_at_limit(panel).items():
        model.write(name, value)
    held = settle(model, frame)
    power = list(held.power)
    for shown in model.with_pixels(frame):
        power.append(float(shown.duty.mean()))
    return replace(held, shown=shown, power=power)


def _state(part: object) -> bytes:
    """A digest of an object's whole state, so that no stage can be left out by mistake."""
    digest = hashlib.sha256()
    digest.update(pickle.dumps(part, 5, buffer_callback=lambda array: digest.update(array.raw())))
    return digest.digest()


class _Last(Generic[_Result]):
    """A cache of one result, which is reused while the input arrays stay equal."""

    def __init__(self) -> None:
        self._kept: tuple[Sequence[ArrayLike], _Result] | None = None

    def __call__(self, inputs: Sequence[ArrayLike], work: Callable[[], _Result]) -> _Result:
        if not (self._kept and all(map(_same, inputs, self._kept[0]))):
            self._kept = inputs, work()
        return self._kept[1]

    def __getstate__(self) -> None:
        """What it keeps changes no result, and so is no part of the model's state."""


def _same(one: ArrayLike, other: ArrayLike) -> bool:
    return one is other or np.array_equal(one, other)


class _LastStatistics(Statistics):
    """Does not count again what it has just counted. Its settings must stay as they are."""

    def __init__(self, panel: Panel) -> None:
        super().__init__(panel)
        self._counts, self._areas = _Last[ZoneCounts](), _Last[SubAreas]()

    def count(self, level: Ints) -> ZoneCounts:
        return self._counts([level], partial(super().count, level))

    def measure(self, levels: list[Ints]) -> SubAreas:
        return self._areas(levels, partial(super().measure, levels))


class _LastColour(Colour):
    """Does not convert again the frame that it has just converted."""

    def __init__(self, panel: Panel) -> None:
        super().__init__(panel)
        self._converted = _Last[list[Converted]]()

    def apply(self, frame: Ints, ahead: Ints) -> list[Converted]:
        inputs: list[ArrayLike] = [frame, ahead, self.drop >> DROP_SHIFT]
        return self._converted(inputs, partial(super().apply, frame, ahead))


class Scout(Model):
    """The model without the output stages' work on pixels, on which no later duty depends."""

    def __init__(self, panel: Panel) -> None:
        super().__init__(panel)
        self._statistics, self._last_level = _LastStatistics(panel), _Last[Ints]()
        self._last_near_black = _Last[NearBlack]()
        if self._colour:
            self._colour = self._stages.by_name["colour"] = _LastColour(panel)
        self._idle_dither: Dither | None = self._dither
        self._compensates, self._dither = False, None

    def with_pixels(self, frame: Ints) -> Iterator[Shown]:
        """Whole frames, until the output stages that have state of their own have settled too."""
        self._compensates, self._dither = True, self._idle_dither
        seen: set[bytes] = set()
        stages = [it for it in self._stages.on(Path.OUTPUT) if it.spec.state is State.SETTLES]
        while (state := _state(stages)) not in seen and len(seen) < MAX_SETTLING:
            seen.add(state)
            yield self.step(frame)

    def _arranged(self, pixels: Ints) -> Ints:
        return super()._arranged(pixels) if self._compensates else pixels

    def _level(self, frame: Ints) -> Ints:
        return self._last_level([frame], partial(super()._level, frame))

    def _near_black(self, frame: Ints) -> NearBlack:
        return self._last_near_black([frame], partial(super()._near_black, frame))

    def _compensate(self, frame: Ints, *arguments: Any) -> Ints:
        return super()._compensate(frame, *arguments) if self._compensates else frame
