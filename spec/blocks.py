"""Register blocks: how a stage, or another part of the controller, declares its registers.

A `BlockSpec` is the declaration, which holds for every panel. For one panel it gives a `Block`,
whose widths, lengths and default values are that panel's. The `Block` is the one definition behind
the control port in the RTL, the settings in the model, and that part of the register map.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .errors import InputError
from .formats import Ints
from .panel import Panel

Config: TypeAlias = dict[str, Any]
"""A block's present values in the model: an int per setting, a flat array per table."""


def _check_range(name: str, low: int, high: int, bits: int, signed: bool) -> None:
    floor = -(1 << (bits - 1)) if signed else 0
    if bits > 32 or low < floor or high >= floor + (1 << bits):
        raise ValueError(f"{name}: {low} to {high} does not fit a register of {bits} bits")


@dataclass(frozen=True, eq=False)
class _Versioned:
    since: int = field(default=1, kw_only=True)
    """The version of the register map that first had this member."""


@dataclass(frozen=True)
class Setting(_Versioned):
    """A number that the host can write. It takes effect at a frame boundary."""

    name: str
    bits: int
    value: int
    doc: str
    signed: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "value", int(self.value))
        _check_range(self.name, self.value, self.value, self.bits, self.signed)


@dataclass(frozen=True, eq=False)
class Table(_Versioned):
    """A RAM that the host can write, entry by entry. `values` is flattened in C order."""

    name: str
    bits: int
    values: Ints
    doc: str
    signed: bool = False

    def __post_init__(self) -> None:
        values = np.array(self.values, np.int64).ravel()
        values.setflags(write=False)
        object.__setattr__(self, "values", values)
        _check_range(self.name, int(values.min()), int(values.max()), self.bits, self.signed)

    @property
    def depth(self) -> int:
        return len(self.values)


@dataclass(frozen=True)
class Reading(_Versioned):
    """A number that the host can read, or an array of `depth` of them."""

    name: str
    bits: int
    doc: str
    depth: int | None = None


@dataclass(frozen=True)
class Command(_Versioned):
    """A register whose every write starts something."""

    name: str
    doc: str


Member: TypeAlias = Setting | Table | Reading | Command
_Kind = TypeVar("_Kind", Setting, Table, Reading, Command)


class Addresses(NamedTuple):
    """Where a block and its registers lie in the register map, in bytes."""

    base: int
    size: int
    offsets: Mapping[str, int]


NO_ADDRESSES = Addresses(0, 0, {})


class Block:
    """The settings, tables, readings and commands of one block, for one panel.

    `since` marks a whole block as new in that version of the register map. A block that goes into
    a register map needs its `addresses`.
    """

    def __init__(
        self,
        name: str,
        doc: str,
        members: Iterable[Member],
        *,
        since: int = 1,
        addresses: Addresses = NO_ADDRESSES,
    ) -> None:
        self.name, self.doc, self.addresses = name, doc, addresses
        self.members = tuple(replace(m, since=since) if m.since < since else m for m in members)
        self.since = min((member.since for member in self.members), default=since)

    def at(self, version: int) -> "Block":
        """The block as that version of the register map has it."""
        members = (member for member in self.members if member.since <= version)
        return Block(self.name, self.doc, members, addresses=self.addresses)

    def only(self, *names: str) -> "Block":
        """The members that one part of the stage uses."""
        members = {member.name: member for member in self.members}
        return Block(self.name, self.doc, (members[name] for name in names))

    def all(self, kind: type[_Kind]) -> list[_Kind]:
        return [member for member in self.members if isinstance(member, kind)]

    def table(self, name: str) -> Table:
        return {table.name: table for table in self.all(Table)}[name]

    def checked(self, name: str, value: ArrayLike) -> Any:
        """A new value for a setting or a table, as a Config holds it."""
        writable = {m.name: m for m in self.members if isinstance(m, Setting | Table)}
        if name not in writable:
            raise InputError(f"{self.name}.{name}: not one of {', '.join(writable)}")
        member, values = writable[name], np.asarray(value)
        size = member.depth if isinstance(member, Table) else 1
        if values.size != size or values.dtype.kind not in "biu":
            raise InputError(f"{self.name}.{name}: takes {size} whole number{'s' * (size > 1)}")
        try:
            if isinstance(member, Table):
                return replace(member, values=values).values.copy()
            return replace(member, value=values.item()).value
        except ValueError as error:
            raise InputError(f"{self.name}.{error}") from None

    def config(self) -> Config:
        """A fresh copy of the values that the panel file gives."""
        settings: Config = {setting.name: setting.value for setting in self.all(Setting)}
        return settings | {table.name: table.values.copy() for table in self.all(Table)}


@dataclass(frozen=True, kw_only=True, eq=False)
class BlockSpec:
    """The declaration of a register block. Once released, none of its addresses may change."""

    name: str
    doc: str
    registers: Callable[..., Iterable[Member]]
    """Gives the members for a panel. Some blocks outside the core take the video timing too."""
    base: int
    """The block's byte address, a multiple of 32, whether or not a design has the block."""
    size: int
    """The bytes that are reserved for it, a multiple of 32."""
    offsets: Mapping[str, int] | Callable[[Panel], Mapping[str, int]]
    """The byte offset from `base` of every register that the block has for any panel.

    It is a function only in the blocks that were released with an offset that depends on the panel.
    """
    since: int
    """The version of the register map that first had the block."""

    def block(self, panel: Panel, *others: Any) -> Block:
        """The block for this panel. Raises InputError if the panel's keys do not allow one."""
        members = self.registers(panel, *others)
        offsets = self.offsets(panel) if callable(self.offsets) else self.offsets
        addresses = Addresses(self.base, self.size, offsets)
        return Block(self.name, self.doc, members, since=self.since, addresses=addresses)
