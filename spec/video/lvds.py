"""How pixels lie on the lanes of LVDS links."""

from dataclasses import dataclass

from ..panel import Panel

SLOTS = 7
"""Bits that a lane carries in one clock."""

CLOCK_WORD = 0b1100011
"""The word that the clock lane carries in every clock."""


@dataclass(frozen=True)
class LvdsFormat:
    bits: int
    mapping: str
    links: int = 1
    swapped: bool = False

    @property
    def lanes(self) -> int:
        """Data lanes of one link: three for six bits, and one for each further two."""
        return self.bits // 2

    @property
    def pixels(self) -> list[int]:
        """The pixel of a beat that each link carries, counted from the left."""
        return list(range(self.links))[:: -1 if self.swapped else 1]

    @property
    def shares(self) -> list[slice]:
        """The bits of each colour that are on lanes 0 to 2, on lane 3 and on lane 4."""
        rising = [(0, 6), *((low, low + 2) for low in range(6, self.bits, 2))]
        if self.mapping == "vesa":
            return [slice(low, high) for low, high in rising]
        return [slice(self.bits - high, self.bits - low) for low, high in rising]


def output_format(panel: Panel) -> LvdsFormat:
    return _format(panel, panel.output_bits, panel.lvds.mapping, panel.lvds.swap_links)


def input_format(panel: Panel) -> LvdsFormat:
    lvds, bits = panel.lvds, panel.lvds.input_bits or panel.lcd.bits
    if bits > panel.lcd.bits:
        panel.refuse("lvds.input_bits", f"is more than panel.bits, which is {panel.lcd.bits}")
    mapping = lvds.input_mapping or lvds.mapping
    if lvds.input_swap_links is None:
        return _format(panel, bits, mapping, lvds.swap_links)
    return _format(panel, bits, mapping, lvds.input_swap_links, "lvds.input_swap_links")


def _format(
    panel: Panel, bits: int, mapping: str, swapped: bool, key: str = "lvds.swap_links"
) -> LvdsFormat:
    if swapped and panel.lanes != 2:
        panel.refuse(key, "needs two links, which video.pixels_per_clock = 2 gives")
    return LvdsFormat(bits, mapping, panel.lanes, swapped)
