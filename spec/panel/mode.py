"""A video mode as a modeline or an EDID states it, and the parser of modelines."""

import re
from dataclasses import dataclass
from pathlib import Path

from ..errors import InputError

Blanking = tuple[int, int, int]
"""The front porch, the sync and the back porch of one axis."""


@dataclass(frozen=True)
class Mode:
    """A video mode, in pixels and lines.

    `mhz` is the pixel clock. `across` is the horizontal blanking, and `down` is the vertical
    blanking. A polarity is `high`, `low`, or None if it is not stated.
    """

    mhz: float
    width: int
    across: Blanking
    height: int
    down: Blanking
    h_polarity: str | None
    v_polarity: str | None

    @property
    def refresh(self) -> float:
        return self.mhz * 1e6 / ((self.width + sum(self.across)) * (self.height + sum(self.down)))

    @property
    def is_valid(self) -> bool:
        """Whether the clock, the size and the syncs are above 0, and no porch is negative."""
        syncs = self.across[1], self.down[1]
        return min(self.mhz, self.width, self.height, *syncs) > 0 <= min(self.across + self.down)

    def __str__(self) -> str:
        return f"{self.width} x {self.height} at {self.refresh:.2f} Hz"


_NUMBERS = re.compile(r"(?<!\S)(\d+(?:[.,]\d+)?)((?:\s+\d{1,5}){8})(?!\S)(?!\s+\d)(.*)")
_FLAGS = {
    "+hsync": ("h", "high"),
    "-hsync": ("h", "low"),
    "+vsync": ("v", "high"),
    "-vsync": ("v", "low"),
}


class Modeline:
    """The kind of a key that holds an X11 modeline, as cvt, gtf and the X log print it."""

    allowed = "a modeline: the clock in MHz, four horizontal and four vertical positions, and flags"

    def parse(self, value: object, folder: Path) -> Mode:
        text = str(value).translate({0x2212: "-", 0x2013: "-"})  # a web page's minus signs
        found = _NUMBERS.search(re.sub(r"#.*", "", text))
        if not found:
            raise ValueError
        polarities: dict[str, str] = {}
        for flag in found[3].partition("(")[0].lower().split():
            if flag not in _FLAGS:
                raise InputError(
                    f"the modeline has the flag {flag}; only progressive video with the flags "
                    f"{', '.join(_FLAGS)} is supported"
                )
            polarities.update([_FLAGS[flag]])
        positions = [int(word) for word in found[2].split()]
        mode = Mode(
            float(found[1].replace(",", ".")),
            *_axis(*positions[:4]),
            *_axis(*positions[4:]),
            polarities.get("h"),
            polarities.get("v"),
        )
        if not mode.is_valid:
            raise InputError(
                f"the modeline's {' '.join(found[2].split())} must be the active size, the sync's "
                "start, its end and the total, across and then down, and its clock over 0"
            )
        return mode


def _axis(active: int, start: int, end: int, total: int) -> tuple[int, Blanking]:
    """Convert one axis of a modeline from positions to the active size and the blanking."""
    return active, (start - active, end - start, total - end)
