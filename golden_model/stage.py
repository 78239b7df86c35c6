"""What the models of all stages have in common."""

from typing import ClassVar

from ..spec.admit.frame_rate import ONE_RATE
from ..spec.formats import Ints
from ..spec.panel import Panel
from ..spec.stage import StageSpec


class Stage:
    """The model of one stage. A stage on the DUTY path has `apply(duty)`, which gives new duties.

    Attributes
    ----------
    spec : the stage's declaration, which each subclass names.
    block : its registers for this panel.
    config : the present values of its settings and tables, by name.
    elapsed : the time that this frame's step stands for. It changes only on a panel with a range.
    """

    spec: ClassVar[StageSpec]

    def __init__(self, panel: Panel) -> None:
        self.block = self.spec.block(panel)
        self.config = self.block.config()
        self.elapsed = ONE_RATE


class RemapStage(Stage):
    """A stage on the REMAP path. For each frame the model calls these three methods in turn."""

    def update(self) -> None:
        """Work out this frame's mapping from the last measurement. The first frame has none."""

    def measure(self, frame: Ints) -> None:
        """Take what the next `update` needs from a frame of (height, width, 3) codes."""

    def apply(self, frame: Ints) -> Ints:
        """The frame with its codes remapped."""
        raise NotImplementedError
