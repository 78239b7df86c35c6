"""The mode selector (block `decider`), which chooses among the dimming methods."""

from collections.abc import Mapping

import numpy as np

from ...spec.decide.decider import DECIDER_STAGE, built_modes, lacks_led
from ...spec.formats import DUTY, Ints
from ...spec.grid import sub_area_grid
from ...spec.panel import Panel
from ...spec.panel.sections.dimming import MODES
from ...spec.places import led_places, visible_cells
from ..measure.need import Needs
from ..stage import Stage


class Decider(Stage):
    """Routes the levels to the pattern stage, and merges its duties with the selected method's."""

    spec = DECIDER_STAGE

    def __init__(self, panel: Panel) -> None:
        self._built = {MODES.index(mode): mode for mode in built_modes(panel)}
        self._present = led_places(panel).present[..., None]
        self._seen = visible_cells(panel, sub_area_grid(panel))[..., None]
        self._lacks_led = lacks_led(panel)[..., None]
        super().__init__(panel)

    @property
    def mode(self) -> str:
        """The selected mode. A mode that is not built acts as `off`."""
        return self._built.get(self.config["mode"], "off")

    def requests(self, needs: Needs) -> tuple[Ints, Ints]:
        """The `wide` and `home` levels for the pattern stage.

        A sub-area's whole pattern lights `wide`, and its own zone's LED alone lights `home`. Mode
        `curve` uses the pattern stage only for the highlight flood, and in zones that have no LED.
        """
        nothing = np.zeros_like(needs.level)
        flood = needs.flood * self._seen
        flooded = np.maximum(needs.level, flood)
        return {
            "max": (nothing, flooded),
            "pattern": (flooded, nothing),
            "curve": (nothing, np.where(self._lacks_led, flooded, flood)),
        }.get(self.mode, (nothing, nothing))

    def decide(self, mode: str, patterns: Ints, rules: Mapping[str, Ints]) -> Ints:
        """The duties for a frame that was measured in `mode`.

        Each is the larger of the pattern stage's duty and that of the mode's own stage in `rules`.
        An absent LED's is 0.
        """
        if mode == "off":
            return np.full_like(patterns, DUTY.one) * self._present
        return (
            np.maximum(patterns, rules.get("solver" if mode == "optimal" else mode, 0))
            * self._present
        )
