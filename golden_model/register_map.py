"""Where every register lies, and that same map as a C header and as a page of the manual."""

import enum
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from difflib import get_close_matches
from textwrap import fill

from .blocks import Block, Command, Member, Reading, Setting, Table
from .errors import InputError
from .panel import Panel
from .tables.host import host_block

ID = int.from_bytes(b"ZONE")
MAP_VERSION = 1

BLOCKS = (
    *("host", "watchdog", "wiring", "driver", "calibration", "tcon"),
    *("guard", "grey", "tone", "primaries", "statistics", "representative", "need", "patterns"),
    *("solver", "curve", "global", "decider", "halo", "temporal", "brightness", "correction"),
    *("power", "field", "compensation"),
)
"""Block n starts at word `n * BLOCK_WORDS`, built in or not. New blocks go at the end."""

BLOCK_WORDS = 64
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
        self, panel: Panel, system: Iterable[Block] = (), video: Iterable[Block] = ()
    ) -> None:
        self.panel, video = panel, tuple(video)
        blocks = sorted((host_block(), *system, *video), key=lambda b: BLOCKS.index(b.name))
        self.blocks = {block.name: block for block in blocks}
        self._registers: dict[str, Register] = {}
        for block in blocks:
            if len(block.members) > BLOCK_WORDS:
                raise ValueError(f"block {block.name} has more than {BLOCK_WORDS} members")
            for word, member in enumerate(block.members, BLOCKS.index(block.name) * BLOCK_WORDS):
                register = Register(block.name, member, block in video, word)
                self._registers[register.name] = register

    def __iter__(self) -> Iterator[Register]:
        return iter(self._registers.values())

    def __contains__(self, name: str) -> bool:
        return name in self._registers

    def __getitem__(self, name: str) -> Register:
        if name not in self:
            close = get_close_matches(name.lower(), self._registers, 1, 0.8)
            hint = f"did you mean {close[0]}?" if close else "its blocks: " + ", ".join(self.blocks)
            raise InputError(f"{name}: {self.panel.name} has no such register; {hint}")
        return self._registers[name]

    def of(self, block: str) -> list[Register]:
        return [register for register in self if register.block == block]

    @property
    def identity(self) -> dict[str, int]:
        """The constant readings of block `host`."""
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
            "map_version": MAP_VERSION,
            **geometry,
            "blocks": sum(1 << BLOCKS.index(name) for name in self.blocks),
            "fingerprint": zlib.crc32(repr([geometry, shapes]).encode()),
        }


_HEADER = """\
/* Zonelight's registers. Generated for one panel file; do not edit.
 *
 * Each name is the byte offset of a 32-bit register. To reach an entry of one that has a _DEPTH,
 * first write the entry's number to ZONELIGHT_HOST_INDEX. Settings marked "staged" wait for a
 * write to ZONELIGHT_HOST_APPLY. Define ZONELIGHT_TABLES to have the contents of the tables.
 */
#ifndef ZONELIGHT_H
#define ZONELIGHT_H

#include <stdint.h>
"""


def c_header(registers: RegisterMap) -> str:
    """Offsets, widths and first values as macros, and on request the tables as arrays."""
    lines, tables, identity = [_HEADER], [], registers.identity
    for register in registers:
        member, name = register.member, f"zonelight_{register.block}_{register.member.name}"
        macros = {"": f"0x{register.address:04X}u", "_BITS": register.bits or None}
        macros["_DEPTH"] = register.depth
        if isinstance(member, Setting):
            macros["_DEFAULT"] = f"({member.value})"
        if register.block == "host" and member.name in identity:
            macros["_VALUE"] = f"0x{identity[member.name]:X}u"
        comment = f"{_describe(register)}. {member.doc}".replace("*/", "* /")
        lines.append(fill(f"/* {comment} */", 100, subsequent_indent=" * "))
        lines += [f"#define {name.upper()}{end} {it}" for end, it in macros.items() if it]
        lines.append("")
        if isinstance(member, Table):
            entries = fill(", ".join(map(str, member.values)), 100)
            kind = "int32_t" if member.signed else "uint32_t"
            tables.append(f"static const {kind} {name}[] = {{\n{entries}\n}};")
    return "\n".join([*lines, "#ifdef ZONELIGHT_TABLES", *tables, "#endif", "", "#endif", ""])


def markdown(registers: RegisterMap) -> str:
    """One section per block, with a table of its registers."""
    lines = []
    for name, block in registers.blocks.items():
        lines += [f"### `{name}`", "", block.doc, ""]
        lines += [
            "| Address | Name | Kind | Bits | Entries | Default | Meaning |",
            "|---" * 7 + "|",
        ]
        for register in registers.of(name):
            member = register.member
            cells = [
                *(f"0x{register.address:04X}", f"`{member.name}`", _describe(register)),
                *(register.bits or "", register.depth or ""),
                member.value if isinstance(member, Setting) else "",
                member.doc.replace("|", "\\|"),
            ]
            lines.append("| " + " | ".join(map(str, cells)) + " |")
        lines.append("")
    return "\n".join(lines)


def _describe(register: Register) -> str:
    return ", ".join([register.kind] + ["signed"] * register.signed + ["staged"] * register.staged)
