"""The `assign` statements that connect the test bench's pixels and syncs to the video ports.

The bit orders are those of the export's ports.md and of docs/reference/video-ports.md.
"""

from collections.abc import Iterable, Iterator
from typing import TypeAlias

from ...spec.video.lvds import CLOCK_WORD, SLOTS, LvdsFormat, input_format, output_format
from ...toolchain.datasheet import Datasheet

Wire: TypeAlias = tuple[str, str]
"""The left and the right side of one `assign`."""

_COLOURS = ("red", "green", "blue")
_STREAM_ORDER = (1, 2, 0)  # green, blue and red, from the least significant bit


def video_wires(sheet: Datasheet) -> list[Wire]:
    """The assignments for all video ports of an export, with the inputs first."""
    panel = sheet.panel

    def codes(pixels: str, bits: int, places: Iterable[tuple[int, int]]) -> str:
        """Concatenate the codes at the (lane, colour) pairs in `places`, with the first lowest."""
        return _concatenation(
            f"{pixels}[{(3 * lane + colour) * bits} +: {bits}]" for lane, colour in places
        )

    def stream(pixels: str, bits: int) -> str:
        return codes(pixels, bits, ((n, c) for n in range(panel.lanes) for c in _STREAM_ORDER))

    def parallel(group: str, pixels: str, bits: int) -> list[Wire]:
        return [
            (f"{group}_{name}", codes(pixels, bits, ((n, colour) for n in range(panel.lanes))))
            for colour, name in enumerate(_COLOURS)
        ]

    def syncs(group: str) -> str:
        return _concatenation(f"{group}_{name}" for name in ("hsync", "vsync", "de"))

    bits, inputs, outputs = panel.lcd.bits, list[Wire](), list[Wire]()
    if sheet.has("s_axis"):
        inputs.append(("s_axis_tdata", stream("pixels_in", bits)))
        outputs.append(("m_axis_tdata", stream("pixels_out", panel.output_bits)))
    if "s_axis_ahead" in sheet.ports:
        inputs.append(("s_axis_ahead", stream("pixels_ahead", bits)))
    if sheet.has("video_in"):
        inputs += [(syncs("video_in"), "syncs_in"), *parallel("video_in", "pixels_in", bits)]
    if sheet.has("video_ahead"):
        inputs += parallel("video_ahead", "pixels_ahead", bits)
    if sheet.has("video_out"):
        outputs.append((syncs("video_out"), "syncs_out"))
        outputs += parallel("video_out", "pixels_out", panel.output_bits)
    if sheet.has("lvds_in"):
        inputs.append(("lvds_in_clock", f"{SLOTS}'b{CLOCK_WORD:b}"))
        inputs += _lvds("in", input_format(panel), bits)
    if sheet.has("lvds_out"):
        outputs += _lvds("out", output_format(panel), panel.output_bits)
    return inputs + [(signal, port) for port, signal in outputs]


def _lvds(direction: str, form: LvdsFormat, bits: int) -> Iterator[Wire]:
    """Yield (port bit, test bench bit) for the LVDS links of `direction`, "in" or "out".

    The links carry the top bits of codes that are `bits` wide. On the output, only the first link's
    syncs are checked.
    """
    for link, place in enumerate(form.pixels):
        codes = [
            [
                f"pixels_{direction}[{(3 * place + c + 1) * bits - form.bits + n}]"
                for n in range(form.bits)
            ]
            for c in range(3)
        ]
        first, *further = ([bit for code in codes for bit in code[share]] for share in form.shares)
        syncs = [
            f"syncs_{direction}[{n}]" if direction == "in" or link == 0 else None for n in range(3)
        ]
        spare = "1'b0" if direction == "in" else None
        line = [*first, *syncs, *(bit for pairs in further for bit in (*pairs, spare))]
        for position, bit in enumerate(line):
            lane, slot = divmod(position, SLOTS)
            if bit:
                yield f"lvds_{direction}_data_{link}_{lane}[{SLOTS - 1 - slot}]", bit


def _concatenation(parts: Iterable[str]) -> str:
    """A Verilog concatenation of `parts`, which are listed from the least significant up."""
    return "{" + ", ".join(reversed(list(parts))) + "}"
