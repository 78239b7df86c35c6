"""The specification of the colour stage, which converts the video to the light to be shown.

The stage decodes each code to linear light, converts the primaries with a matrix, applies HLG's
gamma, and tone-maps the content's peak to the panel's. Light is relative to the panel's peak here.
A *depth* is how far a light lies below that peak, in STOPS. See docs/theory/hdr.md.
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
"""The tables that depend on the video's format have two banks.

A host writes the idle bank while the other is in use, and then switches between two frames.
"""

EXPONENT_BITS, FRACTION_BITS, EXPONENT_BIAS = 5, 13, 24
"""A decoded channel is `1.fraction * 2 ** (exponent - 24)`, or black if its exponent is 0."""

ALIGNED_BITS = 17
"""The width of a channel at the matrix's input.

A pixel's three channels are shifted to share the largest exponent. The largest channel then has its
leading 1 in the top bit.
"""

MIXED_BITS = 19
"""The width of a channel at the matrix's output."""

UNITY = (ALIGNED_BITS - 1 + EXPONENT_BIAS) * STOPS.one
"""The value that a mixed channel's logarithm plus its exponent has at the panel's peak."""

ENTRY_BITS, ENTRY_SHIFT = 18, 15
"""The format of the matrix's entries and of the gamma: signed, with 2 ** 15 for 1."""

ROWS = [[f"{to}_from_{source}" for source in "rgb"] for to in "rgby"]
"""The matrix's registers. Three rows give the panel's primaries, and a fourth the luminance."""

TONE_BITS, TONE_SEGMENT_BITS = 16, 8
TONE_HEADROOM = 8 * STOPS.one
"""The tone table starts this far above the peak, and spans 16 stops in 256 straight pieces."""

MAPPED_BITS = DEPTH_BITS + 1
BLACK_DEPTH = 24 * STOPS.one
"""Light at this depth or more is black.

Any brighter light has a level of at least 1, so that an LED is lit for it.
"""

DROP_BITS, DROP_SHIFT = 14, 5
"""Peak boost can lower the peak by up to 4 stops, in steps of 2 ** 5, which is 1/128 stop."""

SHOULDER_SHIFT, INVERSE_SHIFT = 16, 8


def shoulder_inverses() -> Ints:
    """The table that saves the peak's roll-off a divider, with one entry per step of the drop.

    An entry is `1 / (1.5 * drop * sqrt(3))`, with SHOULDER_SHIFT + INVERSE_SHIFT bits of fraction.
    """
    drops = np.arange(1, 1 << DROP_BITS - DROP_SHIFT) << DROP_SHIFT
    inverses = (1 << SHOULDER_SHIFT + INVERSE_SHIFT) / (1.5 * np.sqrt(3) * drops)
    return np.r_[0, inverses].astype(np.int64)


def _floating(light: Floats) -> Ints:
    """Light in the format of a decoded channel, rounded to nearest."""
    fraction, exponent = np.frexp(light)
    steps = np.rint((exponent - 2 + EXPONENT_BIAS + 2 * fraction) * (1 << FRACTION_BITS))
    steps = np.minimum(steps, (1 << EXPONENT_BITS + FRACTION_BITS) - 1)
    return np.where((light > 0) & (steps >= 1 << FRACTION_BITS), steps, 0).astype(np.int64)


def _decode(panel: Panel, video: VideoFormat) -> Ints:
    """The decode table, scaled so that the panel's peak is 1 after the gamma has been applied."""
    linear = video.linear(signals_of(panel, np.arange(panel.max_code + 1)))
    return _floating(linear * (video.peak / panel.peak) ** (1 / video.gamma))


def _tone(panel: Panel, video: VideoFormat) -> Ints:
    """The tone table. An entry has the mapped depth, and above it the step to the next entry."""
    requested = STOPS.decode(
        np.arange(0, (1 << TONE_BITS) + 1, 1 << TONE_SEGMENT_BITS) - TONE_HEADROOM
    )
    mapped = tone_curve(panel.peak * 2**-requested, video.peak, panel.peak)
    depth = STOPS.encode(np.log2(panel.peak / mapped))
    return depth[:-1] | np.diff(depth) << TONE_BITS


def _entries(panel: Panel, video: VideoFormat) -> Ints:
    """The matrix in fixed point. Each row keeps its sum through rounding, so grey stays grey."""
    matrix = np.vstack([video.gamut.matrix_to(panel_gamut(panel)), video.gamut.to_xyz[1]])
    exact = matrix * (1 << ENTRY_SHIFT)
    entries = np.rint(exact).astype(np.int64)
    rounding_error = np.rint(exact.sum(axis=1)).astype(np.int64) - entries.sum(axis=1)
    entries[range(len(ROWS)), exact.argmax(axis=1)] += rounding_error
    # The sum of a row's positive entries bounds both each entry and the mixed channel.
    if entries.clip(0).sum(axis=1).max() >= 1 << ENTRY_BITS - 1:
        panel.refuse("panel.primaries", f"are too close together for video in {video.gamut}")
    return entries


def _levels(panel: Panel) -> Table:
    """The table that encodes a depth as a code. Its index is half the depth, to span 32 stops."""
    depth = 2 * STOPS.decode(np.arange(0, (1 << DEPTH_BITS) + 1, 1 << SEGMENT_BITS))
    signals = level_curve(panel).signal(2**-depth)
    signals[-2:] = 0
    return encoder(signals, panel.lcd.bits, "1/16 stop under the peak")


def _registers(panel: Panel) -> Sequence[Member]:
    video = video_format(panel)
    decode, tone = _decode(panel, video), _tone(panel, video)
    gamma = round((video.gamma - 1) * (1 << ENTRY_SHIFT))
    return [
        Setting("bank", 1, 0, "Selects the `decode` and `tone` in use."),
        *(
            Setting(name, ENTRY_BITS, entry, "A matrix entry; 32768 is 1.", signed=True)
            for names, entries in zip(ROWS, _entries(panel, video), strict=True)
            for name, entry in zip(names, entries, strict=True)
        ),
        Setting("gamma", ENTRY_BITS, gamma, "HLG's gamma less 1; 32768 is 1.", signed=True),
        *(
            Table(
                f"decode_{bank}",
                EXPONENT_BITS + FRACTION_BITS,
                decode,
                "Each code's light: a 5-bit exponent (24 at the peak) above a 13-bit fraction.",
            )
            for bank in BANKS
        ),
        *(
            Table(
                f"tone_{bank}",
                TONE_BITS + TONE_SEGMENT_BITS + 1,
                tone,
                "One entry per 1/16 stop, from 8 stops over the peak down: the STOPS under the "
                "peak to show (low 16 bits), and the step to the next entry.",
            )
            for bank in BANKS
        ),
        _levels(panel),
    ]


def _evidence(panel: Panel) -> Evidence:
    """Use the second bank, with a quarter of the light, and set a matrix entry and the gamma.

    Undoing any one of these three changes must alter the stage's pixels.
    """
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
