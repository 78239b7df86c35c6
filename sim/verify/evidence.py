"""Looks in a run of the model for the effects that each stage declares (see spec/evidence.py).

Each effect is seen in a tap, and every tap is compared with the RTL. So RTL that lacked the effect
would not match the model.
"""

from collections.abc import Sequence
from copy import deepcopy

import numpy as np

from ...golden_model.core import Model, Shown
from ...spec.evidence import Decides, Differs, Effect, Varies
from ...spec.formats import Ints
from ...spec.panel import Panel
from .script import OWN_FRAMES, Step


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

    def shows(self, effect: Effect) -> bool:
        """Whether the effect can be seen in these frames."""
        match effect:
            case Differs(tap, neutral):
                model = self.fork()
                return any(
                    not np.array_equal(_tap(shown, tap), _tap(step.play(model, neutral), tap))
                    for step, shown in zip(self.steps, self.shown, strict=True)
                )
            case Varies(tap):
                first, *others = (_tap(shown, tap) for shown in self.shown)
                return any(not np.array_equal(first, other) for other in others)
            case Decides(tap):
                # The first frame is in mode `off`.
                return any(_decides(shown, tap) for shown in self.shown[1:])


def _decides(shown: Shown, method: str) -> bool:
    duty = shown.taps["decider"]
    chosen = (duty > 0) & (duty == shown.taps[method])
    if method != "patterns":
        chosen &= duty != shown.taps["patterns"]
    return bool(chosen.any())


def _tap(shown: Shown, name: str) -> Ints:
    return shown.pixels if name in ("compensation", "dither") else shown.taps[name]
