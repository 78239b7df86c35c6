"""Where every register lies."""

import enum
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from .blocks import Block, Command, Member, Reading, Setting, Table
from .bus.host import host_block
from .errors import InputError
from .panel import Panel
from .spelling import suggestion

ID = int.from_bytes(b"ZONE")
MAP_VERSION = 3
"""Each version only adds registers. Their members name it as `since`."""

BLOCKS = (
    *("host", "watchdog", "wiring", "driver", "calibration", "tcon"),
    *("guard", "grey", "tone", "primaries", "statistics", "representative", "need", "patterns"),
    *("solver", "curve", "global", "decider", "halo", "temporal", "brightness", "correction"),
    *("power", "field", "compensation"),
    *("frame_delay", "range", "dither", "prediction", "colour", "boost"),
)
"""Block n starts at word `n * BLOCK_WORDS`, built in or not. New blocks go at the end."""

BLOCK_WORDS = 64
_ADDED_WORDS = {2: 40, 3: 48}
"""Where the registers that each map adds to a block start. That is beyond all that any panel's
options put before them, so no option and no later map moves them."""

WORD_BITS = 11
"""Of a word's address. A byte's has two more."""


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
        blocks = sorted(
            (host_block(panel), *self._system, *self._video), key=lambda b: BLOCKS.index(b.name)
        )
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
            "blocks": sum(1 << BLOCKS.index(name) for name in self.blocks),
            "fingerprint": zlib.crc32(repr([geometry, shapes]).encode()),
        }


def _places(block: Block) -> list[tuple[int, Member]]:
    """Each member with its word."""
    start = BLOCKS.index(block.name) * BLOCK_WORDS
    offsets = {block.since: 0} | {n: word for n, word in _ADDED_WORDS.items() if n > block.since}
    if unplaced := [member.name for member in block.members if member.since not in offsets]:
        raise ValueError(f"{block.name}.{unplaced[0]}: its `since` is no map's version")
    ends = [*offsets.values(), BLOCK_WORDS][1:]
    places: list[tuple[int, Member]] = []
    for (version, offset), end in zip(offsets.items(), ends, strict=True):
        members = [member for member in block.members if member.since == version]
        if len(members) > end - offset:
            raise ValueError(
                f"block {block.name} has room for {end - offset} members of map {version}"
            )
        places += enumerate(members, start + offset)
    return places
