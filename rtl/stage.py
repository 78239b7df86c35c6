"""The base class of the core's stages."""

from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple

from amaranth.lib import wiring
from amaranth.lib.wiring import In

from ..spec.blocks import BlockSpec
from ..spec.panel import Panel
from .lib.raster import visible_port
from .ports import control, time_port


class Tap(NamedTuple):
    """A stream that simulations compare with the model, and its number of payloads per frame."""

    flow: Any
    payloads: int


class Stage(wiring.Component):
    """A component with a control port, and with the timing figures from which the core is
    scheduled.

    The core has no back-pressure. Each stage states how many clocks it needs, and the frame guard
    admits only video that leaves that much time.

    After a reset a stage must not depend on what its RAMs hold, other than its tables.

    Members
    -------
    control : In(control(block))
        One member for each register of the stage's block. A setting is a plain value.
    elapsed : In(elapsed(panel))
        Only if the stage `counts_time` and the panel has a range of rates.
    visible : In(panel.lanes)
        Only if the stage `heeds_outline` and the panel has one: a flag for each pixel that can be
        seen, one clock after its beat.
    """

    spec: ClassVar[BlockSpec]
    """The stage's declaration, which each subclass names."""

    latency = 0
    """Clocks from a beat entering the stage's pixel path until that beat leaves it."""

    line_clocks = 0
    """The fewest clocks from the start of one line to the start of the next."""

    tail = 0
    """Clocks from a frame's last measurement going in until the stage can give its duties."""

    cycles = 0
    """Clocks from the last zone's duty (or `start`) going in until the last duty has come out."""

    setup = 0
    """Clocks from the last zone's duty coming out until the stage can take the first pixel."""

    counts_time = False
    """Whether the stage has a speed that must be the same at every frame rate."""

    heeds_outline = False
    """Whether the stage measures pixels, and so has to leave out the hidden ones."""

    def __init__(self, panel: Panel, members: Mapping[str, wiring.Member]) -> None:
        self.panel, self.block = panel, self.spec.block(panel)
        timed = time_port(panel) if self.counts_time else {}
        outlined = visible_port(panel) if self.heeds_outline else {}
        super().__init__({"control": In(control(self.block)), **members, **timed, **outlined})

    def taps(self) -> dict[str, Tap]:
        """The stage's results, under the model's names for them. By default, `o` for each zone."""
        return {self.block.name: Tap(self.o, self.panel.zones)}
