"""The mode selector (block `decider`), which chooses among the dimming methods."""

from collections.abc import Mapping

import numpy as np

from ...spec.decide.decider import DECIDER_STAGE, built_modes
from ...spec.formats import DUTY, Ints
from ...spec.panel import Panel
from ...spec.panel.sections.dimming import MODES
from ..measure.need import Needs
from ..stage import Stage


class Decider(Stage):
    """Routes the levels to the pattern stage, and merges its duties with the selected method's."""

    spec = DECIDER_STAGE

    def __init__(self, panel: Panel) -> None:
        self._built = {MODES.index(mode): mode for mode in built_modes(panel)}
        super().__init__(panel)

    @property
    def mode(self) -> str:
        """The selected mode. A mode that is not built acts as `off`."""
        return self._built.get(self.config["mode"], "off")

    def requests(self, needs: Needs) -> tuple[Ints, Ints]:
        """The `wide` and `home` levels for the pattern stage.

        A sub-area's whole pattern lights `wide`, and its own zone's LED alone lights `home`. Mode
        `curve` uses the pattern stage only for the highlight flood.
        """
        nothing = np.zeros_like(needs.level)
        flooded = np.maximum(needs.level, needs.flood)
        return {
            "max": (nothing, flooded),
            "pattern": (flooded, nothing),
            "curve": (nothing, needs.flood),
        }.get(self.mode, (nothing, nothing))

    @staticmethod
    def decide(mode: str, patterns: Ints, rules: Mapping[str, Ints]) -> Ints:
        """The duties for a frame that was measured in `mode`.

        Each is the larger of the pattern stage's duty and that of the mode's own stage in `rules`.
        """
        if mode == "off":
            return np.full_like(patterns, DUTY.one)
        return np.maximum(patterns, rules.get("solver" if mode == "optimal" else mode, 0))
