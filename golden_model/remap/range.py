"""From limited-range video to full range."""

from ...spec.formats import Ints
from ...spec.panel import Panel
from ...spec.remap.range import expansion, range_block
from ..lib.transfer import code_type


class Range:
    def __init__(self, panel: Panel) -> None:
        self._expanded = expansion(panel).astype(code_type(panel))
        self.block = range_block(panel)
        self.config = self.block.config()

    def apply(self, frame: Ints) -> Ints:
        return self._expanded[frame] if self.config["enabled"] else frame
