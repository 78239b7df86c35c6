"""Generates the EDID that makes a video source send the panel's mode to a DVI receiver.

The EDID has no extension block, so an HDMI source treats the receiver as a DVI display: it sends
8-bit full-range RGB with no audio.
"""

import struct
from dataclasses import replace

from ...rtl.stages import Stages
from ...spec.panel import Panel
from ...spec.panel.mode import Mode
from ...spec.panel.primaries import BT709, Gamut
from ...spec.panel.readers.edid import HEADER
from ...spec.timing import nominal_timing

_LINK_MHZ = 25, 165
"""The range of pixel clocks that a single DVI link carries and the TFP401 accepts."""

_MANUFACTURER, _NAME, _MODEL_YEAR = "ZLT", b"Zonelight", 2025
_DIGITAL_8_BIT_DVI = 0b1_010_0001
_SRGB, _NATIVE_MODE_FIRST = 0b100, 0b10
_SEPARATE_SYNCS = 0b11000
_NAME_TAG, _UNUSED_TAG = 0xFC, 0x10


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


def edid_of(panel: Panel) -> bytes:
    """The 128 bytes of an EDID 1.4 that offers only `source_mode`."""
    mode = source_mode(panel)
    _check_limits(panel, mode)
    millimetres = _size_mm(panel)
    manufacturer = sum(
        ord(letter) - ord("@") << 5 * n for n, letter in enumerate(reversed(_MANUFACTURER))
    )
    gamma = panel.lcd.gamma if (panel.video.transfer or panel.lcd.curve) == "gamma" else 2.2
    gamut = panel.video.primaries or (None if panel.hdr else panel.lcd.primaries) or BT709
    features = _NATIVE_MODE_FIRST | _SRGB * (gamma == 2.2 and gamut == BT709)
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
            _detailed_timing(mode, *millimetres),
            _descriptor(_NAME_TAG, (_NAME + b"\n").ljust(13)),
            _descriptor(_UNUSED_TAG, bytes(13)) * 2,
            bytes(1),  # extensions
        ]
    )
    return block + bytes([-sum(block) % 256])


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
        ("video.v_front", "front porch", mode.down[0], 63),
        ("video.v_sync", "sync", mode.down[1], 63),
        ("video.v_back", "whole blanking", sum(mode.down), 4095),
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


def _descriptor(tag: int, payload: bytes) -> bytes:
    return bytes([0, 0, 0, tag, 0]) + payload
