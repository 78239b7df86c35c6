"""An LVDS transmitter and receiver, written from the VESA and JEIDA bit-mapping tables.

Each data lane carries a word of seven bit slots per pixel clock. Arrays of words are shaped
(clocks, links, lanes), and bit 0 of a word is the first on the wire.
"""

from collections.abc import Iterator

import numpy as np

from ...spec.errors import ZonelightError
from ...spec.formats import Ints
from ...spec.video.lvds import LvdsFormat
from .tfp401 import Raster, pins_of

CLOCK = "1100011"
"""The clock lane's seven slots, in the order of transmission."""

# Each string is one lane, with its slots in the order of transmission. "--" is a spare slot.
_VESA = (
    "G0 R5 R4 R3 R2 R1 R0",
    "B1 B0 G5 G4 G3 G2 G1",
    "DE VS HS B5 B4 B3 B2",
    "-- B7 B6 G7 G6 R7 R6",
    "-- B9 B8 G9 G8 R9 R8",
)
_JEIDA_24 = (
    "G2 R7 R6 R5 R4 R3 R2",
    "B3 B2 G7 G6 G5 G4 G3",
    "DE VS HS B7 B6 B5 B4",
    "-- B1 B0 G1 G0 R1 R0",
)
_JEIDA_30 = (
    "G4 R9 R8 R7 R6 R5 R4",
    "B5 B4 G9 G8 G7 G6 G5",
    "DE VS HS B9 B8 B7 B6",
    "-- B3 B2 G3 G2 R3 R2",
    "-- B1 B0 G1 G0 R1 R0",
)
_TABLES = {
    "vesa": {6: _VESA[:3], 8: _VESA[:4], 10: _VESA},
    "jeida": {6: _VESA[:3], 8: _JEIDA_24, 10: _JEIDA_30},
}
_SYNCS = {"DE": "de", "VS": "vsync", "HS": "hsync"}
_COLOURS = {"R": "red", "G": "green", "B": "blue"}


def _slots(form: LvdsFormat) -> Iterator[tuple[int, int, int, str, int]]:
    """Yield (link, lane, slot, parallel pin, bit of that pin) for each slot that is in use."""
    for link in range(form.links):
        pixel = 1 - link if form.swapped else link
        for lane, row in enumerate(_TABLES[form.mapping][form.bits]):
            for slot, name in enumerate(row.split()):
                if name in _SYNCS:
                    yield link, lane, slot, _SYNCS[name], 0
                elif name != "--":
                    yield link, lane, slot, _COLOURS[name[0]], pixel * form.bits + int(name[1])


def encode(form: LvdsFormat, raster: Raster) -> Ints:
    """Map parallel RGB to the lanes' words."""
    words = np.zeros((len(raster), form.links, len(_TABLES[form.mapping][form.bits])), np.int64)
    for link, lane, slot, pin, bit in _slots(form):
        words[:, link, lane] |= (raster[pin] >> bit & 1).astype(np.int64) << slot
    return words


def decode(form: LvdsFormat, words: Ints) -> Raster:
    """Map the lanes' words back to parallel RGB.

    Raises ZonelightError if the links disagree on DE or a sync, or if a spare slot is not 0.
    """
    raster = np.zeros(len(words), pins_of(form.links))
    for link, lane, slot, pin, bit in _slots(form):
        raster[pin] |= (words[:, link, lane] >> slot & 1).astype(raster.dtype[pin]) << bit
    if len(mismatches := np.argwhere(encode(form, raster) != words)):
        clock, link, lane = mismatches[0]
        cause = "DE or a sync differs between the links" if lane == 2 else "the spare slot is set"
        raise ZonelightError(f"LVDS link {link}, lane {lane}, clock {clock}: {cause}")
    return raster
