"""Ways to tell from the model that something has acted on a script's frames.

Each looks at a tap, which is compared with the RTL. So RTL that lacked the thing would not match.
"""

from collections.abc import Callable, Sequence
from copy import deepcopy

import numpy as np

from ...golden_model.core import Model, Shown
from ...spec.formats import Ints
from ...spec.panel import Panel
from .script import OWN_FRAMES, Step, Writes


class Rehearsal:
    """A script through the model. `steps` and `shown` leave out its first OWN_FRAMES."""

    def __init__(self, panel: Panel, script: Sequence[Step]) -> None:
        self._model, self.steps = Model(panel), script[OWN_FRAMES:]
        for step in script[:OWN_FRAMES]:
            step.play(self._model)
        model = self.fork()
        self.shown = [step.play(model) for step in self.steps]

    def fork(self) -> Model:
        """A model that is ready for `steps`."""
        return deepcopy(self._model, {id(self._model.panel): self._model.panel})


Evidence = Callable[[Rehearsal], bool]


def differs(tap: str, neutral: Writes) -> Evidence:
    """The tap is not what it would be with these registers held at neutral values."""

    def found(rehearsal: Rehearsal) -> bool:
        model = rehearsal.fork()
        return any(
            not np.array_equal(_tap(shown, tap), _tap(step.play(model, neutral), tap))
            for step, shown in zip(rehearsal.steps, rehearsal.shown, strict=True)
        )

    return found


def varies(tap: str) -> Evidence:
    """The tap is not the same in every frame."""

    def found(rehearsal: Rehearsal) -> bool:
        first, *others = (_tap(shown, tap) for shown in rehearsal.shown)
        return any(not np.array_equal(first, other) for other in others)

    return found


def decides(tap: str) -> Evidence:
    """Some LED gets its duty from this method, and not from the patterns that run beside it."""

    def found(rehearsal: Rehearsal) -> bool:
        for shown in rehearsal.shown[1:]:  # the first is in mode `off`
            duty = shown.taps["decider"]
            chosen = (duty > 0) & (duty == shown.taps[tap])
            if tap != "patterns":
                chosen &= duty != shown.taps["patterns"]
            if chosen.any():
                return True
        return False

    return found


def _tap(shown: Shown, name: str) -> Ints:
    return shown.pixels if name in ("compensation", "dither") else shown.taps[name]
