"""Holding a picture still until the model has settled.

Equal outputs in two frames do not show that: the duties can rest for many frames while an activity
fades or the solver gains momentum. A picture has settled when the model's whole state is one that
it has had before, and no duty moves within that cycle. From there on the model can only repeat
itself.
"""

import hashlib
import pickle
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ...golden_model.colour.colour import Colour, Converted, Toned
from ...golden_model.compensate.dither import Dither
from ...golden_model.core import Model, Shown
from ...golden_model.decide.patterns import Patterns
from ...golden_model.measure.near_black import NearBlack
from ...golden_model.measure.statistics import Statistics, SubAreas, ZoneCounts
from ...golden_model.remap.range import Range
from ...spec.blocks import Config
from ...spec.colour.colour import DROP_SHIFT
from ...spec.formats import Ints
from ...spec.panel import Panel
from ...spec.stage import Path, State
from ...spec.timing import lowest_refresh
from ..score.optics import adapted, brightness_of, mean_duty

UNSEEN = 1e-3
"""A duty that swings by no more than this share of the brightness counts as still."""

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
    """The widest range through which a duty still moves at the end, over the brightness."""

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
    *_, held = _settling(model, partial(model.step, frame))
    assert held
    return held


def _settling(model: Model, show: Callable[[], Shown]) -> Iterator[Held | None]:
    """`settle`, a frame at a time. It yields None after each frame, and last of all the result."""
    power: list[float] = []

    def step() -> Shown:
        shown = show()
        power.append(mean_duty(model.panel, shown.duty))
        return shown

    seen = {_state(model): 0}
    period = None
    while not period and len(power) < MAX_SETTLING - _WATCHED:
        shown = step()
        period = len(power) - seen.setdefault(_state(model), len(power)) or None
        yield None
    low = high = shown.duty
    for _ in range(period - 1 if period else _WATCHED):
        shown = step()
        low, high = np.minimum(low, shown.duty), np.maximum(high, shown.duty)
        yield None
    swing = float(np.max(high - low)) / adapted(brightness_of(model.panel, shown))
    yield Held(shown, power, period, swing)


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
    return hold_in_modes({"": panel}, frame)[""]


def hold_in_modes(
    panels: Mapping[str, Panel], frame: Ints, tick: Callable[[], object] = lambda: None
) -> dict[str, Held]:
    """`hold` on panels that differ only in their dimming modes. `tick` is called for each frame.

    Most of the work is to convert and measure the picture anew whenever peak boost has lowered the
    peak. So the model whose peak is highest always goes next, and the others reuse its results.
    """
    memo, results = _Memo(), dict[str, Held]()
    models = {name: Scout(panel, memo) for name, panel in panels.items()}
    for model in models.values():
        for setting, value in heat_at_limit(model.panel).items():
            model.write(setting, value)
    # With a range of rates, the longest frames take the fades to their end in the fewest steps.
    runs = {
        name: _settling(model, partial(model.step, frame, ms=1000 / lowest_refresh(model.panel)))
        for name, model in models.items()
    }
    while runs:
        name = min(runs, key=lambda name: models[name].drop)
        if held := next(runs[name]):
            results[name] = held
            del runs[name]
        tick()
    for name in sorted(models, key=lambda name: models[name].drop):
        power = list(results[name].power)
        for shown in models[name].with_pixels(frame):
            power.append(mean_duty(panels[name], shown.duty))
            tick()
        results[name] = replace(results[name], shown=shown, power=power)
    return results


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
        # An equal array is kept in place of the old one, so that next time identity decides.
        self._kept = inputs, self._kept[1]
        return self._kept[1]

    def __getstate__(self) -> None:
        """What it keeps changes no result, and so is no part of the model's state."""


def _same(one: ArrayLike, other: ArrayLike) -> bool:
    return one is other or np.array_equal(one, other)


class _Memo:
    """The last results of the work on pixels that is the same in every dimming mode."""

    def __init__(self) -> None:
        self.widened, self.level = _Last[Ints](), _Last[Ints]()
        self.toned, self.converted = _Last[list[Toned]](), _Last[Converted]()
        self.areas, self.near_black = _Last[SubAreas](), _Last[NearBlack]()


class _LastStatistics(Statistics):
    """Does not count again what it has just counted. Its settings must stay as they are."""

    def __init__(self, panel: Panel, memo: _Memo) -> None:
        super().__init__(panel)
        self._counts, self._areas = _Last[ZoneCounts](), memo.areas

    def count(self, level: Ints) -> ZoneCounts:
        return self._counts([level], partial(super().count, level))

    def measure(self, levels: list[Ints]) -> SubAreas:
        return self._areas(levels, partial(super().measure, levels))


class _LastRange(Range):
    """Does not widen again the frame that it has just widened."""

    def __init__(self, panel: Panel, memo: _Memo) -> None:
        super().__init__(panel)
        self._widened = memo.widened

    def apply(self, frame: Ints) -> Ints:
        return self._widened([frame], partial(super().apply, frame))


class _LastColour(Colour):
    """Does not convert again the frame that it has just converted.

    While peak boost moves the peak, only the last steps are repeated.
    """

    def __init__(self, panel: Panel, memo: _Memo) -> None:
        super().__init__(panel)
        self._converted, self._strips = memo.converted, memo.toned

    def _convert(self, frame: Ints, config: Config) -> Converted:
        inputs: list[ArrayLike] = [frame, self.drop >> DROP_SHIFT, self.gives_stops]
        return self._converted(inputs, partial(super()._convert, frame, config))

    def _toned(self, frame: Ints, config: Config) -> list[Toned]:
        strips = super()._toned(frame, config)
        return self._strips([frame], lambda: list(strips))


class _LastPatterns(Patterns):
    """Does not light again the levels that it has just lit."""

    def __init__(self, panel: Panel) -> None:
        super().__init__(panel)
        self._duty = _Last[Ints]()

    def light(self, wide: Ints, home: Ints) -> Ints:
        return self._duty([wide, home], partial(super().light, wide, home))


class StillModel(Model):
    """The model, but faster while a picture repeats. Only the settings of `boost` may change."""

    def __init__(self, panel: Panel, memo: _Memo | None = None) -> None:
        super().__init__(panel)
        memo = memo or _Memo()
        self._statistics, self._patterns = _LastStatistics(panel, memo), _LastPatterns(panel)
        self._last_level, self._last_near_black = memo.level, memo.near_black
        self._last_checked = _Last[Ints]()
        if self._range:
            self._range = _LastRange(panel, memo)
        if self._colour:
            self._colour = self._stages.by_name["colour"] = _LastColour(panel, memo)

    def _checked(self, frame: ArrayLike) -> Ints:
        return self._last_checked([frame], partial(super()._checked, frame))

    def _level(self, frame: Ints) -> Ints:
        return self._last_level([frame], partial(super()._level, frame))

    def _near_black(self, frame: Ints) -> NearBlack:
        return self._last_near_black([frame], partial(super()._near_black, frame))


class Scout(StillModel):
    """The model without the output stages' work on pixels, on which no later duty depends."""

    def __init__(self, panel: Panel, memo: _Memo | None = None) -> None:
        super().__init__(panel, memo)
        self._idle_dither: Dither | None = self._dither
        self._compensates, self._dither = False, None
        if self._colour:
            self._colour.gives_stops = False

    @property
    def drop(self) -> int:
        """How far peak boost will lower the peak in the next frame, in STOPS."""
        return self._boost.drop if self._boost else 0

    def with_pixels(self, frame: Ints) -> Iterator[Shown]:
        """Whole frames, until the output stages that have state of their own have settled too."""
        self._compensates, self._dither = True, self._idle_dither
        if self._colour:
            self._colour.gives_stops = True
        seen: set[bytes] = set()
        stages = [it for it in self._stages.on(Path.OUTPUT) if it.spec.state is State.SETTLES]
        while (state := _state(stages)) not in seen and len(seen) < MAX_SETTLING:
            seen.add(state)
            yield self.step(frame)

    def _arranged(self, pixels: Ints) -> Ints:
        return super()._arranged(pixels) if self._compensates else pixels

    def _compensate(self, frame: Ints, *arguments: Any) -> Ints:
        return super()._compensate(frame, *arguments) if self._compensates else frame
