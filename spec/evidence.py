"""How a stage declares what shows that it acts.

Before a bitstream is built, a few frames go through both the model and the RTL. That comparison
says nothing about a stage that happens to be idle in those frames. So each stage names register
values that make it work, and the effects that must then be visible in the model's *taps*: the
values between the stages, all of which are compared with the RTL. `sim/verify/` looks for them.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

from .formats import Ints

Writes: TypeAlias = Mapping[str, int | Ints]
"""Values of settings and tables, by their names `block.member`."""


@dataclass(frozen=True)
class Differs:
    """In some frame, the tap would be different if these registers held their neutral values."""

    tap: str
    neutral: Writes


@dataclass(frozen=True)
class Varies:
    """The tap is not the same in every frame."""

    tap: str


@dataclass(frozen=True)
class Decides:
    """Some LED gets its duty from this method, and not from the patterns that run beside it."""

    tap: str


Effect: TypeAlias = Differs | Varies | Decides


@dataclass(frozen=True)
class Evidence:
    """What must be seen of one stage."""

    effects: Mapping[str, Effect]
    """Each under the name by which an error message calls it, such as "the limit"."""
    settings: Writes = field(default_factory=dict)
    """Register values that make the stage act, whatever the panel file says."""
    afterwards: Writes | Sequence[Writes] = field(default_factory=dict)
    """Values that would leave other stages idle. They get a few frames of their own, at the end.

    A sequence has the writes before each of those frames.
    """
