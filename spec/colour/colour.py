"""The settings and tables that convert the video to the light which the panel is to show.

Light counts from the panel's peak here. A `depth` is how far it lies under that peak, in STOPS.
"""

from collections.abc import Sequence

import numpy as np

from ..blocks import Member, Setting, Table
from ..evidence import Differs, Evidence, Writes
from ..formats import STOPS, Floats, Ints
from ..lib.curves import level_curve
from ..lib.transfer import DEPTH_BITS, SEGMENT_BITS, encoder
from ..panel import Panel
from ..remap.range import signals_of
from ..stage import Path, StageSpec, State
from .curves import tone_curve
from .video import VideoFormat, panel_gamut, video_format

BANKS, BANKED = range(2), ("decode", "tone")
"""The tables that depend on the video are there twice, so that one set is free to be written."""

EXPONENT_BITS, FRACTION_BITS, EXPONENT_BIAS = 5, 13, 24
"""A decoded channel is `1.fraction * 2 ** (exponent - 24)`, or black if its exponent is 0."""

ALIGNED_BITS = 17
"""For the matrix, a pixel's channels share the largest exponent. That one's leading 1 is on top."""

MIXED_BITS = 19

UNITY = (ALIGNED_BITS - 1 + EXPONENT_BIAS) * STOPS.one
"""The logarithm of a mixed channel plus its exponent, at the panel's peak."""

ENTRY_BITS, ENTRY_SHIFT = 18, 15
"""Of the matrix and of the gamma: signed, with 1 at 2 ** 15."""

ROWS = [[f"{to}_from_{source}" for source in "rgb"] for to in "rgby"]
"""To the panel's three primaries, and to the video's own luminance."""

TONE_BITS, TONE_SEGMENT_BITS = 16, 8
TONE_HEADROOM = 8 * STOPS.one
"""The tone table spans 16 stops in 256 straight pieces, from this far over the peak."""

TONED_BITS = DEPTH_BITS + 1
BLACK_DEPTH = 24 * STOPS.one
"""Deeper light is black. Any other has a level of at least 1, so an LED is lit for it."""

DROP_BITS, DROP_SHIFT = 14, 5
"""The peak can be lowered by up to 4 stops, in steps of 2 ** 5, which is 1/128 stop."""

SHOULDER_SHIFT, INVERSE_SHIFT = 16, 8


def shoulder_inverses() -> Ints:
    """For each step of the drop, `1 / (1.5 drop * sqrt(3))` with the fraction of both shifts."""
    drops = np.arange(1, 1 << DROP_BITS - DROP_SHIFT) << DROP_SHIFT
    inverses = (1 << SHOULDER_SHIFT + INVERSE_SHIFT) / (1.5 * np.sqrt(3) * drops)
    return np.r_[0, inverses].astype(np.int64)


def _floating(light: Floats) -> Ints:
    """The nearest decoded channel. Rounding may carry into the exponent."""
    fraction, exponent = np.frexp(light)
    steps = np.rint((exponent - 2 + EXPONENT_BIAS + 2 * fraction) * (1 << FRACTION_BITS))
    steps = np.minimum(steps, (1 << EXPONENT_BITS + FRACTION_BITS) - 1)
    return np.where((light > 0) & (steps >= 1 << FRACTION_BITS), steps, 0).astype(np.int64)


def _decode(panel: Panel, video: VideoFormat) -> Ints:
    """Scaled so that the light, once its luminance is raised to the gamma, counts from the peak."""
    linear = video.linear(signals_of(panel, np.arange(panel.max_code + 1)))
    return _floating(linear * (video.peak / panel.peak) ** (1 / video.gamma))


def _tone(panel: Panel, video: VideoFormat) -> Ints:
    asked = STOPS.decode(np.arange(0, (1 << TONE_BITS) + 1, 1 << TONE_SEGMENT_BITS) - TONE_HEADROOM)
    shown = tone_curve(panel.peak * 2**-asked, video.peak, panel.peak)
    depth = STOPS.encode(np.log2(panel.peak / shown))
    return depth[:-1] | np.diff(depth) << TONE_BITS


def _entries(panel: Panel, video: VideoFormat) -> Ints:
    """Each row keeps its sum as it is rounded, so that grey stays grey."""
    matrix = np.vstack([video.gamut.matrix_to(panel_gamut(panel)), video.gamut.to_xyz[1]])
    exact = matrix * (1 << ENTRY_SHIFT)
    entries = np.rint(exact).astype(np.int64)
    lost = np.rint(exact.sum(axis=1)).astype(np.int64) - entries.sum(axis=1)
    entries[range(len(ROWS)), exact.argmax(axis=1)] += lost
    # What a row's positive entries add up to bounds both each entry and a mixed channel.
    if entries.clip(0).sum(axis=1).max() >= 1 << ENTRY_BITS - 1:
        panel.refuse("panel.primaries", f"are too close together for video in {video.gamut}")
    return entries


def _levels(panel: Panel) -> Table:
    """From half a depth, so that it spans 32 stops."""
    depth = 2 * STOPS.decode(np.arange(0, (1 << DEPTH_BITS) + 1, 1 << SEGMENT_BITS))
    signals = level_curve(panel).signal(2**-depth)
    signals[-2:] = 0
    return encoder(signals, panel.lcd.bits, "1/16 stop under the peak")


def _registers(panel: Panel) -> Sequence[Member]:
    video = video_format(panel)
    decode, tone = _decode(panel, video), _tone(panel, video)
    gamma = round((video.gamma - 1) * (1 << ENTRY_SHIFT))
    return [
        Setting("bank", 1, 0, "Which `decode` and `tone` are in use."),
        *(
            Setting(name, ENTRY_BITS, entry, "Matrix entry; 32768 is 1.", signed=True)
            for names, entries in zip(ROWS, _entries(panel, video), strict=True)
            for name, entry in zip(names, entries, strict=True)
        ),
        Setting("gamma", ENTRY_BITS, gamma, "HLG's gamma less 1, on that scale.", signed=True),
        *(
            Table(
                f"decode_{bank}",
                EXPONENT_BITS + FRACTION_BITS,
                decode,
                "Code to light: 5 bits of exponent, 24 at the peak, over 13 of fraction.",
            )
            for bank in BANKS
        ),
        *(
            Table(
                f"tone_{bank}",
                TONE_BITS + TONE_SEGMENT_BITS + 1,
                tone,
                "Per 1/16 stop down from 8 over the peak: how far under the peak it is shown "
                "(low 16 bits; STOPS), and the step to the next.",
            )
            for bank in BANKS
        ),
        _levels(panel),
    ]


def _evidence(panel: Panel) -> Evidence:
    """The second bank gets the same video at a quarter of its light."""
    decode = COLOUR_STAGE.block(panel).table("decode_0").values
    settings: Writes = {
        "colour.bank": 1,
        "colour.decode_1": np.maximum(decode - (2 << FRACTION_BITS), 0),
        **dict.fromkeys(("colour.r_from_g", "colour.gamma"), 1 << ENTRY_SHIFT >> 3),
    }
    effects = {
        "the second bank": Differs("colour", {"colour.bank": 0}),
        "the matrix": Differs("colour", {"colour.r_from_g": 0}),
        "the gamma": Differs("colour", {"colour.gamma": 0}),
    }
    return Evidence(effects, settings)


COLOUR_STAGE = StageSpec(
    name="colour",
    doc="Decodes the video, converts its primaries, and fits its peak under the panel's.",
    registers=_registers,
    base=0x1D00,
    size=0x60,
    offsets={
        "bank": 0x00,
        "r_from_r": 0x04,
        "r_from_g": 0x08,
        "r_from_b": 0x0C,
        "g_from_r": 0x10,
        "g_from_g": 0x14,
        "g_from_b": 0x18,
        "b_from_r": 0x1C,
        "b_from_g": 0x20,
        "b_from_b": 0x24,
        "y_from_r": 0x28,
        "y_from_g": 0x2C,
        "y_from_b": 0x30,
        "gamma": 0x34,
        "decode_0": 0x38,
        "decode_1": 0x3C,
        "tone_0": 0x40,
        "tone_1": 0x44,
        "encode": 0x48,
    },
    since=2,
    path=Path.DECODE,
    state=State.SETTLES,
    built=lambda panel: panel.converts,
    example={"video.transfer": "pq", "panel.bits": 10, "panel.peak_nits": 1000},
    evidence=_evidence,
)
