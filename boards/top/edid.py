"""Generates the EDID that makes a video source send the panel's mode to a DVI receiver.

The EDID has no CTA-861 extension, so an HDMI source treats the receiver as a DVI display: it sends
8-bit full-range RGB with no audio. A DVI receiver could not decode the packets of HDMI's own
variable refresh. A panel with a range gets range limits and further fixed rates, which may need a
DisplayID extension.
"""

import struct
from collections.abc import Sequence
from dataclasses import replace
from math import ceil, floor

from ...rtl.stages import Stages
from ...spec.panel import Panel
from ...spec.panel.mode import Mode
from ...spec.panel.mode_selection import REFRESH_TOLERANCE
from ...spec.panel.primaries import BT709, Gamut
from ...spec.panel.readers.edid_blocks import BLOCK_BYTES, HEADER
from ...spec.panel.readers.edid_rates import CONTINUOUS, LIMITS_ONLY, RANGE_TAG
from ...spec.timing import lowest_refresh, nominal_timing
from ..families.pll import CLOCK_TOLERANCE
from .displayid import MOST_MODES, displayid_section

_LINK_MHZ = 25, 165
"""The range of pixel clocks that a single DVI link carries and the TFP401 accepts."""

_MANUFACTURER, _NAME, _MODEL_YEAR = "ZLT", b"Zonelight", 2025
_DIGITAL_8_BIT_DVI = 0b1_010_0001
_SRGB, _NATIVE_MODE_FIRST = 0b100, 0b10
_SEPARATE_SYNCS = 0b11000
_NAME_TAG, _UNUSED_TAG = 0xFC, 0x10
_FRONT_LINES, _BLANK_LINES = 63, 4095
"""The longest vertical front porch and blanking of a detailed timing descriptor."""

_USUAL_RATES = 60, 120, 50, 100, 48, 144, 24, 30, 240, 165, 25
"""The further fixed rates that a range may offer, most wanted first."""


def source_mode(panel: Panel) -> Mode:
    """The mode that the source must send: the panel file's, with the blanking the core needs."""
    t, lanes = Stages(panel).schedule().timing(panel), panel.lanes
    if not t.computed:  # avoid porches that have been rounded to whole beats
        t, lanes = nominal_timing(replace(panel, video=replace(panel.video, pixels_per_clock=1))), 1
    front = (t.h_active + t.h_front) * lanes - panel.lcd.width
    return Mode(
        round(t.clock_mhz * lanes, 2),
        *(panel.lcd.width, (front, t.h_sync * lanes, t.h_back * lanes)),
        *(panel.lcd.height, (t.v_front, t.v_sync, t.v_back)),
        h_polarity="high" if t.hsync_high else "low",
        v_polarity="high" if t.vsync_high else "low",
    )


def further_modes(panel: Panel, slowest_mhz: float = 0) -> list[Mode]:
    """The usual fixed rates within the panel's range, as many as its EDID has room for.

    Each is `source_mode` at a lower pixel clock. Where that would be too slow for the link, or for
    a board that locks from `slowest_mhz` up, a longer front porch makes up the rest.
    """
    mode, lowest = source_mode(panel), lowest_refresh(panel)
    floor_mhz = max(_LINK_MHZ[0], slowest_mhz * (1 + CLOCK_TOLERANCE))
    line, lines = mode.width + sum(mode.across), mode.height + sum(mode.down)
    modes = []
    for rate in _USUAL_RATES:
        if lowest <= rate < mode.refresh * (1 - REFRESH_TOLERANCE):
            more = max(0, ceil(floor_mhz * 1e6 / rate / line) - lines)
            mhz = min(ceil(line * (lines + more) * rate / 1e4) / 100, mode.mhz)
            modes.append(replace(mode, mhz=mhz, down=(mode.down[0] + more, *mode.down[1:])))
    # The extension repeats `source_mode`, and the base block may take one of the others.
    return modes[: MOST_MODES - 1 + any(map(_fits_descriptor, modes[:MOST_MODES]))]


def offered_range(panel: Panel) -> tuple[int, int] | None:
    """The panel's range in an EDID's whole hertz, or None if it has none or that leaves none."""
    lowest, highest = ceil(lowest_refresh(panel)), round(nominal_timing(panel).refresh)
    return (lowest, highest) if panel.video.min_refresh and lowest < highest else None


def edid_of(panel: Panel, slowest_mhz: float = 0) -> bytes:
    """An EDID 1.4 that offers `source_mode` and `further_modes`, in 128 or 256 bytes.

    `slowest_mhz` is the slowest pixel clock that the board follows.
    """
    mode, rates = source_mode(panel), offered_range(panel)
    _check_limits(panel, mode)
    millimetres = _size_mm(panel)
    manufacturer = sum(
        ord(letter) - ord("@") << 5 * n for n, letter in enumerate(reversed(_MANUFACTURER))
    )
    gamma = panel.lcd.gamma if (panel.video.transfer or panel.lcd.curve) == "gamma" else 2.2
    gamut = panel.video.primaries or (None if panel.hdr else panel.lcd.primaries) or BT709
    features = _NATIVE_MODE_FIRST | _SRGB * (gamma == 2.2 and gamut == BT709)
    descriptors, extension = [_detailed_timing(mode, *millimetres)], b""
    if rates:
        # Every source reads the base block, which has room for one further mode.
        further = further_modes(panel, slowest_mhz)
        in_base = [it for it in further if _fits_descriptor(it)][:1]
        descriptors += [_detailed_timing(it, *millimetres) for it in in_base]
        descriptors.append(_range_limits(rates, [mode, *further]))
        features |= CONTINUOUS
        if rest := [it for it in further if it not in in_base]:
            section = displayid_section([mode, *rest], millimetres, _MANUFACTURER, _MODEL_YEAR)
            extension = _sealed(section)
    descriptors.append(_descriptor(_NAME_TAG, (_NAME + b"\n").ljust(13)))
    descriptors += [_descriptor(_UNUSED_TAG, bytes(13))] * (4 - len(descriptors))
    block = b"".join(
        [
            HEADER,
            struct.pack(">H", manufacturer),
            struct.pack("<HI", 1, 0),  # product and serial number
            bytes([0xFF, _MODEL_YEAR - 1990, 1, 4, _DIGITAL_8_BIT_DVI]),
            bytes(round(side / 10) for side in millimetres),
            bytes([round(gamma * 100) - 100, features]),
            _chromaticities(gamut),
            bytes(3) + b"\x01" * 16,  # no established and no standard timings
            *descriptors,
            bytes([len(extension) // BLOCK_BYTES]),
        ]
    )
    return _sealed(block) + extension


def _sealed(block: bytes) -> bytes:
    """Pad a block, and end it with its checksum."""
    return block.ljust(BLOCK_BYTES - 1, b"\0") + bytes([-sum(block) % 256])


def _fits_descriptor(mode: Mode) -> bool:
    return mode.down[0] <= _FRONT_LINES and sum(mode.down) <= _BLANK_LINES


def _range_limits(rates: tuple[int, int], modes: Sequence[Mode]) -> bytes:
    """The range-limits descriptor. Its line rates span only `modes`, and so do their clocks."""
    khz = [1000 * it.mhz / (it.width + sum(it.across)) for it in modes]
    offsets, figures = 0, []
    for shift, (low, high) in (0, rates), (2, (max(floor(min(khz)), 1), ceil(max(khz)))):
        offsets |= ((high > 255) << 1 | (low > 255)) << shift
        figures += [min(it - 255 * (it > 255), 255) for it in (low, high)]
    payload = bytes([*figures, ceil(modes[0].mhz / 10), LIMITS_ONLY]) + b"\n".ljust(7)
    return _descriptor(RANGE_TAG, payload, offsets)


def _check_limits(panel: Panel, mode: Mode) -> None:
    """Refuse a mode that a DVI link cannot carry, or that overflows a field of the EDID."""
    slowest, fastest = _LINK_MHZ
    if not slowest <= mode.mhz <= fastest:
        panel.refuse(
            "video.pixel_clock_mhz",
            f"{mode} has a pixel clock of {mode.mhz:g} MHz, and a DVI link carries {slowest} to "
            f"{fastest}; change video.refresh or the porches, as far as the panel allows",
        )
    for key, what, size, limit in (
        ("panel.width", "width", mode.width, 4095),
        ("panel.height", "height", mode.height, 4095),
        ("video.h_front", "front porch", mode.across[0], 1023),
        ("video.h_sync", "sync", mode.across[1], 1023),
        ("video.h_back", "whole blanking", sum(mode.across), 4095),
        ("video.v_front", "front porch", mode.down[0], _FRONT_LINES),
        ("video.v_sync", "sync", mode.down[1], 63),
        ("video.v_back", "whole blanking", sum(mode.down), _BLANK_LINES),
    ):
        if size > limit:
            panel.refuse(key, f"the {what} is {size}, and an EDID holds at most {limit}")


def _size_mm(panel: Panel) -> tuple[int, int]:
    """The screen's width and height, or zeros if unknown or outside the EDID's 1 to 255 cm."""
    height, width = panel.size_mm or (0, 0)
    encodable = min(width, height) >= 10 and max(width, height) <= 2550
    return (round(width), round(height)) if encodable else (0, 0)


def _chromaticities(gamut: Gamut) -> bytes:
    """Eight 10-bit coordinates: first the two low bits of each, then the high byte of each."""
    codes = [round(1024 * at) for at in (*gamut.red, *gamut.green, *gamut.blue, *gamut.white)]
    lowest = sum((code & 3) << 2 * n for n, code in enumerate(reversed(codes)))
    return struct.pack(">H", lowest) + bytes(code >> 2 for code in codes)


def _detailed_timing(mode: Mode, width_mm: int, height_mm: int) -> bytes:
    """The 18-byte detailed timing descriptor of a mode."""

    def pair(first: int, second: int) -> list[int]:
        return [first & 255, second & 255, first >> 8 << 4 | second >> 8]

    (h_front, h_sync, _), (v_front, v_sync, _) = mode.across, mode.down
    return struct.pack("<H", round(mode.mhz * 100)) + bytes(
        [
            *pair(mode.width, sum(mode.across)),
            *pair(mode.height, sum(mode.down)),
            *(h_front & 255, h_sync & 255, (v_front & 15) << 4 | v_sync & 15),
            h_front >> 8 << 6 | h_sync >> 8 << 4 | v_front >> 4 << 2 | v_sync >> 4,
            *pair(width_mm, height_mm),
            *(0, 0),  # borders
            _SEPARATE_SYNCS | (mode.v_polarity == "high") << 2 | (mode.h_polarity == "high") << 1,
        ]
    )


def _descriptor(tag: int, payload: bytes, flags: int = 0) -> bytes:
    return bytes([0, 0, 0, tag, flags]) + payload
