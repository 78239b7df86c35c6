"""The section `[lvds]`, which gives the LVDS bit mapping and the panel's power sequence."""

from dataclasses import dataclass

from ..schema import Choice, Flag, Real, key

_MAPPING = Choice("vesa", "jeida")
_MS = Real(0.001, 10000)


@dataclass(frozen=True)
class LvdsSection:
    """For `video.input` or `video.output` set to `lvds`. Each pixel of a beat has its own link. The
    times set the panel's power sequence on a board.
    """

    mapping: str = key(
        "vesa", _MAPPING, "The bit mapping. `jeida` puts the top six bits on lanes 0 to 2."
    )
    swap_links: bool = key(
        False, Flag(), "With two links, the second carries a line's first pixel."
    )
    input_mapping: str | None = key(None, _MAPPING, "Overrides `mapping` for the input.")
    input_swap_links: bool | None = key(None, Flag(), "Overrides `swap_links` for the input.")
    input_bits: int | None = key(
        None, Choice(6, 8, 10), "Bits per colour of the input, if fewer than `panel.bits`."
    )
    signal_on_ms: float = key(20.0, _MS, "Delay from supply on to signal on.")
    backlight_on_ms: float = key(500.0, _MS, "Delay from signal on to backlight on.")
    backlight_off_ms: float = key(200.0, _MS, "Delay from backlight off to signal off.")
    supply_off_ms: float = key(45.0, _MS, "Delay from signal off to supply off.")
    rest_ms: float = key(1000.0, _MS, "Shortest time for which the supply stays off.")
