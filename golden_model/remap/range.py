"""The golden model of the range stage, which expands limited-range video to full range."""

from ...spec.formats import Ints
from ...spec.panel import Panel
from ...spec.remap.range import RANGE_STAGE, expansion
from ..lib.transfer import code_type
from ..stage import Stage


class Range(Stage):
    """Maps each code to the nearest full-range code. Codes beyond black and white are clipped."""

    spec = RANGE_STAGE

    def __init__(self, panel: Panel) -> None:
        self._expanded = expansion(panel).astype(code_type(panel))
        super().__init__(panel)

    def apply(self, frame: Ints) -> Ints:
        return self._expanded[frame] if self.config["enabled"] else frame
