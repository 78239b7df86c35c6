"""How a stage of the core is declared. The golden model and the RTL both build from it."""

import enum
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from .blocks import BlockSpec
from .evidence import Evidence
from .panel import Panel


class Path(enum.Enum):
    """The part of the pipeline that a stage belongs to.

    The stages of REMAP and of DUTY form chains, which both pipelines connect by themselves in the
    order in which they list them. A stage on another path is connected by hand.
    """

    DECODE = enum.auto()
    """Converts the input video to the LCD's codes. Video that is not dimmed passes it too."""
    REMAP = enum.auto()
    """Takes video and gives video, before the picture is measured or compensated."""
    MEASURE = enum.auto()
    """Reduces the picture to figures for each zone or sub-area."""
    METHOD = enum.auto()
    """Turns those figures into duties. The mode selector chooses among the methods."""
    SELECT = enum.auto()
    """The mode selector itself."""
    DUTY = enum.auto()
    """Takes one duty for each zone and gives one, during vertical blanking."""
    OUTPUT = enum.auto()
    """Makes the pixels that go to the LCD. No duty depends on it."""

    @property
    def carries_pixels(self) -> bool:
        """Whether the LCD's pixels pass through this path, or are computed on it."""
        return self in (Path.DECODE, Path.REMAP, Path.OUTPUT)


class State(enum.Enum):
    """What a stage's model carries from one frame to the next."""

    NONE = enum.auto()
    """Nothing but its registers."""
    SETTLES = enum.auto()
    """Values that come to rest on a still picture, such as a filter's or the last measurement."""
    CYCLES = enum.auto()
    """A frame counter, which never comes to rest."""


@dataclass(frozen=True, kw_only=True, eq=False)
class StageSpec(BlockSpec):
    """All that the rest of Zonelight needs to know about one stage, besides its register block."""

    path: Path
    state: State
    evidence: Callable[[Panel], Evidence]
    """How the check before a bitstream makes the stage act, and sees that it has."""
    built: Callable[[Panel], bool] = lambda panel: True
    """Whether a panel's core has the stage. One that is not built costs no gates."""
    example: Mapping[str, object] = field(default_factory=dict)
    """Keys of a panel file with which an optional stage is built, for the manual and the tests."""
    stateless_with: Mapping[str, int] = field(default_factory=dict)
    """For an OUTPUT stage whose state SETTLES: register values that switch that state off.

    The fault campaign writes them where it has to work out the pixels from the LEDs' pins alone.
    """
