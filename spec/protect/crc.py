"""The specification of the CRC stage, which checks the pixels of each protected region.

A region's CRC is the CRC-32 of zlib, PNG and Ethernet over its incoming pixels. They are
taken line by line from the left, each as red, green and blue. A code of 8 bits is one byte, and a
deeper code is two bytes with the low one first. See docs/theory/protection.md.
"""

import zlib
from collections.abc import Iterator, Sequence

import numpy as np

from ..blocks import Member, Reading, Setting
from ..evidence import Differs, Effect, Evidence, Varies
from ..formats import Ints
from ..panel import Panel
from ..panel.sections.protect import MAX_FROZEN_FRAMES, MAX_REGIONS
from ..stage import Path, StageSpec, State

CRC_BITS = 32
REPEAT_BITS = MAX_FROZEN_FRAMES.bit_length()


def code_bytes(panel: Panel) -> int:
    """The bytes that one colour of a pixel adds to a CRC."""
    return 1 if panel.lcd.bits <= 8 else 2


def crc_of(panel: Panel, pixels: Ints) -> int:
    """The CRC of a (height, width, 3) array of the input video's codes."""
    return zlib.crc32(np.ascontiguousarray(pixels, f"<u{code_bytes(panel)}").tobytes())


def in_hex(crc: int) -> str:
    """A CRC as the commands print it, and as a panel file takes it."""
    return f"0x{crc:08X}"


def _region_registers(n: int, crc: int | None, frozen_frames: int) -> Iterator[Member]:
    yield Reading(f"value_{n}", CRC_BITS, f"The CRC of region {n} in the last whole frame.")
    yield Setting(f"expected_{n}", CRC_BITS, crc or 0, f"The CRC that region {n} should have.")
    yield Setting(f"check_{n}", 1, crc is not None, f"1 makes any other CRC of region {n} a fault.")
    yield Setting(
        f"frozen_frames_{n}",
        REPEAT_BITS,
        frozen_frames,
        f"Region {n} is frozen after this many repeats of its CRC in a row. 0 is never.",
    )


def _registers(panel: Panel) -> Sequence[Member]:
    section, count = panel.protect, len(panel.protect.regions)
    values = zip(section.crcs or [None] * count, section.frozen_frames or [0] * count, strict=True)
    return [member for n, pair in enumerate(values) for member in _region_registers(n, *pair)]


def _evidence(panel: Panel) -> Evidence:
    """Expect a CRC of 0, which the test pictures lack, and take one repeat for a frozen picture."""
    numbers = range(len(panel.protect.regions))
    checks, frames = ([f"crc.{it}_{n}" for n in numbers] for it in ("check", "frozen_frames"))
    effects: dict[str, Effect] = {
        "the CRCs": Varies("crc"),
        "the comparison": Differs("crc", dict.fromkeys(checks, 0)),
        "a frozen picture": Differs("crc", dict.fromkeys(frames, 0)),
    }
    expected = {f"crc.expected_{n}": 0 for n in numbers}
    return Evidence(effects, expected | dict.fromkeys(checks + frames, 1))


CRC_STAGE = StageSpec(
    name="crc",
    doc="Takes a CRC of each protected region's incoming pixels, and compares it.",
    registers=_registers,
    base=0x1EC0,
    size=0x80,
    offsets={
        f"{name}_{number}": 0x10 * number + 4 * word
        for number in range(MAX_REGIONS)
        for word, name in enumerate(("value", "expected", "check", "frozen_frames"))
    },
    since=3,
    path=Path.MEASURE,
    state=State.SETTLES,
    built=lambda panel: bool(panel.protect.regions),
    example={"protect.regions": [[2, 2, 8, 8]]},
    evidence=_evidence,
)
