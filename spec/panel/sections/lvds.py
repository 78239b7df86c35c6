"""The panel file's keys for LVDS."""

from dataclasses import dataclass

from ..schema import Choice, Flag, Real, key

_MAPPING = Choice("vesa", "jeida")
_MS = Real(0.001, 10000)


@dataclass(frozen=True)
class LvdsSection:
    """For `video.input` or `video.output` set to `lvds`. Each pixel of a beat has its own link."""

    mapping: str = key("vesa", _MAPPING, "`jeida` has the highest six bits on lanes 0 to 2.")
    swap_links: bool = key(False, Flag(), "Of two links, the second has a line's first pixel.")
    input_mapping: str | None = key(None, _MAPPING, "For the input alone; as `mapping`.")
    input_swap_links: bool | None = key(None, Flag(), "For the input alone; as `swap_links`.")
    input_bits: int | None = key(
        None, Choice(6, 8, 10), "Bits per colour of the input, if fewer than `panel.bits`."
    )
    signal_on_ms: float = key(20.0, _MS, "On a board: from the panel's supply to its signal.")
    backlight_on_ms: float = key(500.0, _MS, "From the signal to the backlight.")
    backlight_off_ms: float = key(200.0, _MS, "From the backlight's end to the signal's.")
    supply_off_ms: float = key(45.0, _MS, "From the signal's end to the supply's.")
    rest_ms: float = key(1000.0, _MS, "The least time for which the supply stays off.")
