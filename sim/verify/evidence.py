"""Searches a run of the golden model for the effects that each stage declares.

spec/evidence.py defines the kinds of effect. Each effect appears in a *tap*, a value between two
stages, and every tap is compared with the RTL. RTL that lacked the effect would therefore fail the
comparison.
"""

from collections.abc import Sequence
from copy import deepcopy

import numpy as np

from ...golden_model.core import Model, Shown
from ...spec.evidence import Decides, Differs, Effect, Varies
from ...spec.formats import Ints
from ...spec.panel import Panel
from .script import DEFAULT_FRAMES, Step


class ModelRun:
    """The golden model's results for a script.

    `steps` and their results, `shown`, leave out the script's first `DEFAULT_FRAMES`, in which the
    stages' settings have not yet been written.
    """

    def __init__(self, panel: Panel, script: Sequence[Step]) -> None:
        self._model, self.steps = Model(panel), script[DEFAULT_FRAMES:]
        for step in script[:DEFAULT_FRAMES]:
            step.play(self._model)
        model = self.fork()
        self.shown = [step.play(model) for step in self.steps]

    def fork(self) -> Model:
        """A fresh copy of the model, in the state just before the first of `steps`."""
        return deepcopy(self._model, {id(self._model.panel): self._model.panel})

    def shows(self, effect: Effect) -> bool:
        """Whether `effect` appears in these frames."""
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
                # Skip the first frame, whose duties were decided in mode `off`.
                return any(_decides(shown, tap) for shown in self.shown[1:])


def _decides(shown: Shown, method: str) -> bool:
    """Whether the mode selector took some lit LED's duty from `method`.

    The patterns run beside every other method, so a duty that equals theirs does not count.
    """
    duty = shown.taps["decider"]
    chosen = (duty > 0) & (duty == shown.taps[method])
    if method != "patterns":
        chosen &= duty != shown.taps["patterns"]
    return bool(chosen.any())


def _tap(shown: Shown, name: str) -> Ints:
    """A tap's values. The effects of compensation and dither appear in the output pixels."""
    return shown.pixels if name in ("compensation", "dither") else shown.taps[name]
