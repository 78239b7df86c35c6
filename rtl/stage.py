"""What every stage of the core has in common."""

from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple

from amaranth.lib import wiring
from amaranth.lib.wiring import In

from ..spec.blocks import BlockSpec
from ..spec.panel import Panel
from .ports import control


class Tap(NamedTuple):
    """A flow that simulations compare with the model, and its payloads in one frame."""

    flow: Any
    payloads: int


class Stage(wiring.Component):
    """A component with a control port, and figures from which the core makes its schedule.

    Nothing inside the core waits for anything else. Each stage states what it needs, in clocks,
    and the frame guard admits only video that leaves that much time.

    After a reset a stage must not depend on what its RAMs hold, other than its tables.
    """

    spec: ClassVar[BlockSpec]
    """The stage's declaration, which each subclass names."""

    latency = 0
    """From a beat going into the stage's pixel path to that beat coming out."""

    line_clocks = 0
    """The least time from the start of one line to the start of the next."""

    tail = 0
    """From the last measurement of a frame going in until the stage is ready for its duties."""

    cycles = 0
    """From the last zone's duty (or `start`) going in until the last one has come out."""

    setup = 0
    """From the last zone's duty coming out until the stage is ready for the frame's first pixel."""

    def __init__(self, panel: Panel, members: Mapping[str, wiring.Member]) -> None:
        self.panel, self.block = panel, self.spec.block(panel)
        super().__init__({"control": In(control(self.block)), **members})

    def taps(self) -> dict[str, Tap]:
        """The stage's results, under the names that the model gives them. Usually `o`, by zone."""
        return {self.block.name: Tap(self.o, self.panel.zones)}
