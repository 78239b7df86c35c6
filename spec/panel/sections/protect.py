"""The section `[protect]`, for warning lamps that must stay lit and whose pixels are checked."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from ...errors import InputError
from ..schema import Flag, ListOf, Real, Whole, key

MAX_REGIONS = 8
MAX_FROZEN_FRAMES = 255


class Region(NamedTuple):
    """A rectangle of pixels. `x` and `y` count from 0 at the picture's top left corner."""

    x: int
    y: int
    width: int
    height: int

    def __str__(self) -> str:
        return str(list(self))

    @property
    def pixels(self) -> tuple[slice, slice]:
        """The index of the region in a (height, width) array, which clips it to the picture."""
        return slice(self.y, self.y + self.height), slice(self.x, self.x + self.width)


class _Regions(ListOf):
    """A list of rectangles. Four numbers alone are a list of one."""

    @property
    def allowed(self) -> str:
        return f"a list of up to {self.longest}, each `[x, y, width, height]` in whole pixels"

    def parse(self, value: object, folder: Path) -> tuple[Any, ...]:
        if not isinstance(value, list | tuple):
            raise ValueError
        if value and not any(isinstance(item, list | tuple) for item in value):
            value = [value]
        if len(value) > self.longest:
            raise InputError(f"{len(value)} regions are over the limit of {self.longest}")
        return super().parse(value, folder)


class ExpectedCrc:
    """A CRC-32, as a number or in hexadecimal with `0x`, or the word `off`."""

    allowed = 'a CRC-32 such as 0x1C291CA3, or "off"'

    def parse(self, value: object, folder: Path) -> int | None:
        if isinstance(value, str):
            if value.strip().lower() == "off":
                return None
            value = int(value, 0)
        return Whole(0, 0xFFFFFFFF).parse(value, folder)


@dataclass(frozen=True)
class ProtectSection:
    """Protected regions, such as a cluster's warning lamps. Each is always lit for white, is served
    first under every power limit, and has a CRC of its pixels. Giving any builds the fault pin.
    """

    regions: tuple[tuple[int, ...], ...] = key(
        (),
        _Regions(ListOf(Whole(0, 1 << 16), 4, 4), 0, MAX_REGIONS),
        "The regions. A host can move each of them, and knows them as 0 onwards.",
    )
    tolerance: float = key(
        0.05,
        Real(0.005, 0.5),
        "Share of white's light that a region's darkest pixel may lack. Less lights more LEDs.",
    )
    min_duty: float | None = key(
        None,
        Real(0, 1),
        "The least duty of every LED at full brightness; it needs no regions. 0 builds it in for "
        "a host to raise. Default: none.",
    )
    crcs: tuple[int | None, ...] = key(
        (),
        ListOf(ExpectedCrc(), 0, MAX_REGIONS),
        "Each region's expected CRC, as `zonelight crc` prints it. Without them none is compared.",
    )
    frozen_frames: tuple[int, ...] = key(
        (),
        ListOf(Whole(0, MAX_FROZEN_FRAMES), 0, MAX_REGIONS),
        "For each region, how many repeats of one CRC in a row mean a frozen picture. 0 is never.",
    )
    hold_fault: bool = key(
        True, Flag(), "Keep the fault pin low until the host clears the fault. It needs a host."
    )

    @property
    def rectangles(self) -> list[Region]:
        return [Region(*numbers) for numbers in self.regions]
