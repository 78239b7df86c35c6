"""The register map of a design: its blocks at their declared addresses, and its identity."""

import enum
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise

from .blocks import Block, BlockSpec, Command, Member, Reading, Setting, Table
from .bus.host import HOST_BLOCK
from .errors import InputError
from .panel import Panel
from .places import led_places
from .spelling import suggestion

ID = int.from_bytes(b"ZONE")
MAP_VERSION = 3
"""The latest version. Each only adds registers, which name it as their `since`."""

WORD_BITS = 11
"""The width of a word address. A byte address has 13 bits, so the map is 8 KiB."""

BLOCK_ALIGNMENT = 32
"""A block's base and size are multiples of this many bytes."""

_BYTES_PER_FLAG = 256
"""The blocks of maps 1 and 2 start at multiples of this, and each has a bit in `host.blocks`."""


class Status(enum.IntEnum):
    """How an access ended."""

    DONE = 0
    REFUSED = 1
    """No such register or entry, the wrong direction, or less than a whole word."""
    NO_VIDEO_CLOCK = 2


@dataclass(frozen=True, eq=False)
class Register:
    """A member of a block, at its place. A table or an array is one register with entries."""

    block: str
    member: Member
    on_video: bool
    word: int

    @property
    def name(self) -> str:
        return f"{self.block}.{self.member.name}"

    @property
    def address(self) -> int:
        return 4 * self.word

    @property
    def kind(self) -> str:
        return type(self.member).__name__.lower()

    @property
    def bits(self) -> int:
        return 0 if isinstance(self.member, Command) else self.member.bits

    @property
    def signed(self) -> bool:
        return isinstance(self.member, Setting | Table) and self.member.signed

    @property
    def depth(self) -> int | None:
        return self.member.depth if isinstance(self.member, Table | Reading) else None

    @property
    def readable(self) -> bool:
        return isinstance(self.member, Setting | Reading)

    @property
    def writable(self) -> bool:
        return not isinstance(self.member, Reading)

    @property
    def staged(self) -> bool:
        """Whether a write waits for `host.apply`."""
        return self.on_video and isinstance(self.member, Setting)

    @property
    def shape(self) -> tuple[object, ...]:
        """All that the hardware of the register file depends on, other than a first value."""
        return self.name, self.word, self.kind, self.bits, self.signed, self.depth


class RegisterMap:
    """The registers of one design, from its blocks on the system clock and on the video clock."""

    def __init__(
        self,
        panel: Panel,
        system: Iterable[Block] = (),
        video: Iterable[Block] = (),
        version: int = MAP_VERSION,
    ) -> None:
        self.panel, self.version = panel, version
        self._system, self._video = tuple(system), tuple(video)
        blocks = [HOST_BLOCK.block(panel), *self._system, *self._video]
        blocks.sort(key=lambda block: block.addresses.base)
        check_ranges((block.name, *block.addresses[:2]) for block in blocks)
        self.blocks = {b.name: b.at(version) for b in blocks if b.since <= version}
        every = [
            Register(block.name, member, block in self._video, word)
            for block in blocks
            for word, member in _places(block)
        ]
        self._registers = {r.name: r for r in every if r.member.since <= version}
        self._later = {r.name: r for r in every if r.member.since > version}

    def at(self, version: int) -> "RegisterMap":
        """The map of the same panel on a board that was built when `version` was the latest."""
        return RegisterMap(self.panel, self._system, self._video, version)

    @property
    def later(self) -> list[Register]:
        """The registers that only a later version has."""
        return list(self._later.values())

    def __iter__(self) -> Iterator[Register]:
        return iter(self._registers.values())

    def __contains__(self, name: str) -> bool:
        return name in self._registers

    def __getitem__(self, name: str) -> Register:
        if later := [r for r in self.later if name in (r.name, r.block)]:
            raise InputError(
                f"{name}: came with register map {later[0].member.since}, and the board has map "
                f"{self.version}; build it again with this release"
            )
        if name not in self:
            meant = suggestion(name, self._registers)
            hint = f"did you mean {meant}?" if meant else "its blocks: " + ", ".join(self.blocks)
            raise InputError(f"{name}: {self.panel.name} has no such register; {hint}")
        return self._registers[name]

    def of(self, block: str) -> list[Register]:
        return [register for register in self if register.block == block]

    @property
    def identity(self) -> dict[str, int]:
        """The constant readings of block `host`.

        Each describes the map that brought it and never a later one, so a program that checks
        them accepts a later design. That holds for `latest_*` too, which are those of map 2.
        """
        own = self._summary()
        if self.version == 1:
            return own
        earlier = self.at(self.version - 1).identity
        if self.version == 2:
            return earlier | {
                "latest_map": self.version,
                "latest_fingerprint": own["fingerprint"],
                "latest_blocks": own["blocks"],
            }
        return earlier | {f"fingerprint_{self.version}": own["fingerprint"]}

    def _summary(self) -> dict[str, int]:
        panel = self.panel
        geometry = {
            "width": panel.lcd.width,
            "height": panel.lcd.height,
            "columns": panel.backlight.columns,
            "rows": panel.backlight.rows,
            "colours": panel.colours,
            "bits": panel.lcd.bits,
            "lanes": panel.lanes,
        }
        shapes = [register.shape for register in self]
        return {
            "id": ID,
            "map_version": self.version,
            **geometry,
            "blocks": sum(block_flag(block.addresses.base) for block in self.blocks.values()),
            "fingerprint": zlib.crc32(repr([geometry, shapes]).encode() + _masks(panel)),
        }


def _masks(panel: Panel) -> bytes:
    """The absent LEDs and the outline, which are built into the logic. Most panels have neither."""
    masks: list[object] = []
    if not (places := led_places(panel)).complete:
        masks.append(places.present.tolist())
    if outline := panel.lcd.outline:
        masks.append([outline.starts.tolist(), outline.ends.tolist()])
    return "".join(map(repr, masks)).encode()


def block_flag(base: int) -> int:
    """The bit of `host.blocks` and `host.latest_blocks` for a block of map 1 or 2."""
    return 1 << base // _BYTES_PER_FLAG


def check_ranges(blocks: Iterable[tuple[str, int, int]]) -> None:
    """Raise ValueError unless each (name, base, size) is aligned, in the map, and on its own."""
    ordered = sorted(blocks, key=lambda block: block[1])
    for name, base, size in ordered:
        if base % BLOCK_ALIGNMENT or size % BLOCK_ALIGNMENT:
            raise ValueError(f"block {name}: base and size must be multiples of {BLOCK_ALIGNMENT}")
        if not 0 <= base < base + size <= 4 << WORD_BITS:
            raise ValueError(f"block {name}: {size} bytes at {base:#06x} do not lie in the map")
    for (name, base, size), (following, start, _) in pairwise(ordered):
        if base + size > start:
            raise ValueError(f"blocks {name} and {following} overlap at {start:#06x}")


def free_ranges(blocks: Iterable[BlockSpec]) -> list[range]:
    """The byte addresses that none of these blocks reserves."""
    edges = sorted(edge for spec in blocks for edge in (spec.base, spec.base + spec.size))
    gaps = zip([0, *edges[1::2]], [*edges[::2], 4 << WORD_BITS], strict=True)
    return [range(start, end) for start, end in gaps if start < end]


def _places(block: Block) -> list[tuple[int, Member]]:
    """Each member with its word address, in the order of the addresses."""
    base, size, offsets = block.addresses
    members: dict[int, Member] = {}
    for member in block.members:
        name, offset = f"{block.name}.{member.name}", offsets.get(member.name)
        if not 1 <= member.since <= MAP_VERSION:
            raise ValueError(f"{name}: its `since` is no map's version")
        if offset is None:
            raise ValueError(f"{name}: the block's `offsets` lack it")
        if offset not in range(0, size, 4):
            raise ValueError(f"{name}: {offset:#x} is no word within the block's {size:#x} bytes")
        if offset in members:
            raise ValueError(f"{name}: {members[offset].name} is at offset {offset:#x} too")
        members[offset] = member
    return [((base + offset) // 4, members[offset]) for offset in sorted(members)]
