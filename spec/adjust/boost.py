"""Peak boost: limits on the heat of the panel and of each LED. See docs/theory/boost.md.

A heat is the duty, averaged with a time constant. It has the scale of a drive code that is shifted
up to DUTY's bits, and some more bits of fraction.
"""

from collections.abc import Sequence
from math import ceil, expm1

import numpy as np

from ..blocks import Member, Reading, Setting
from ..bus.host import silence_ms
from ..colour.colour import COLOUR_STAGE, EXPONENT_BIAS, FRACTION_BITS
from ..evidence import Differs, Evidence
from ..formats import DUTY, STOPS, Format, Ints, drive_format
from ..panel import Panel
from ..remap.range import codes_of
from ..stage import Path, StageSpec, State
from ..timing import nominal_timing
from .fade import fade_bits

WARMING = Format(bits=17, one=1 << 21)
"""The share of its way to the duty that a heat goes in one frame."""

PANEL_FRACTION, ZONE_FRACTION = 12, 2
"""A heat's bits of fraction. An LED's heat is one word of a block RAM."""

_ROOM_BITS = 3
"""The duty may be over its limit by up to 8 times as much as the heat is under it."""

_PACE = (1 << _ROOM_BITS) + 1
"""So the boost runs out up to this many times as fast as the heat follows the duty."""

ATTACK_BITS, RELEASE_BITS = 5, 7
"""In a frame, the peak falls by 1/32 of the lacking power, or rises by 1/128 of the rest.

The duties follow it only after some 20 frames, so a faster peak overshoots.
"""

BAND_BITS = 5
"""Within 1/32 under a limit the peak holds still."""

SURCHARGE_STEP = 1 << 12
SURCHARGE_RELEASE_BITS = 2
"""In a frame, the surcharge rises by the lacking power, up to a step, or falls by 1/4 of the rest.

All three are on the scale of DUTY.
"""

CROWD_BITS = 6
CROWD_STEP = (DUTY.max + 1) >> 7
"""While over 1/64 of the LEDs are held at their caps, the peak falls by this in a frame."""

PIECE_BITS = 11
MOST_LOSS = (30 << PIECE_BITS) - 1
"""The peak stays over 1/16, which is four stops."""

DROPS = STOPS.encode(-np.log2(1 - (np.arange(31) << PIECE_BITS) / (DUTY.max + 1)))
"""From the peak's loss, as DUTY, to STOPS: the ends of straight pieces."""

DROP_BITS = STOPS.shift + 2


def crowd(panel: Panel) -> int:
    """So many LEDs can be at their caps and leave the tone curve alone."""
    return panel.zones * panel.colours >> CROWD_BITS


def room_bits(panel: Panel, limit: float | None, seconds: float) -> int:
    """The duty may be over `limit` by 2 ** this times as much as the heat is under it.

    A short time constant gets less room, so that its boost runs out no faster than a fade.
    """
    warming = -expm1(-1 / (seconds * nominal_timing(panel).refresh))
    for bits in range(_ROOM_BITS, 0, -1):
        if ((1 << bits) + 1) * warming * (1 - (limit or 1)) <= 2 ** -fade_bits(panel):
            return bits
    return 0


def _warming(panel: Panel, key: str, seconds: float) -> int:
    """Refuses a time so short that the LEDs could overheat before a stalled source is noticed."""
    timing = nominal_timing(panel)
    if not (silence := silence_ms(panel, timing)):
        panel.refuse("host.silence_ms", "is 0, but [boost] needs a stalled source to be noticed")
    least = max(_PACE * (silence / 1000 + 1 / timing.refresh), 17 / timing.refresh)
    if seconds < least:
        panel.refuse(
            key,
            f"{seconds:g} s is too short for {timing.refresh:.4g} frames a second and a "
            f"host.silence_ms of {silence}; allowed: {ceil(least * 100) / 100:g} or more",
        )
    return int(WARMING.encode(-expm1(-1 / (seconds * timing.refresh))))


def _registers(panel: Panel) -> Sequence[Member]:
    section, drive = panel.boost, drive_format(panel.driver.drive_bits)
    members: list[Member] = [
        Setting(
            "limit", drive.bits, int((section.limit or 1) * drive.one), "Sustained mean drive."
        ),
        Setting(
            "rate",
            WARMING.bits,
            _warming(panel, "boost.time_s", section.time_s),
            "Share of its way to the mean drive that the heat goes per frame; 1 is 2 ** 21.",
        ),
        Reading("heat", drive.bits, "The mean drive, averaged over time."),
        Reading("allowed", drive.bits, "The mean drive that the next frame may have."),
        Reading("drop", DROP_BITS, "How far the tone curve's peak is lowered; 4,096 a stop."),
    ]
    if section.zone_limit:
        rate = _warming(panel, "boost.zone_time_s", section.zone_time_s)
        members += [
            Setting("zone_limit", drive.bits, int(section.zone_limit * drive.one), "Of one LED."),
            Setting("zone_rate", WARMING.bits, rate, "As `rate`, for one LED."),
            Reading("lowest_cap", drive.bits, "The drive that the hottest LED was allowed."),
        ]
    return members


def _evidence(panel: Panel) -> Evidence:
    """The highlight is decoded to far over the peak, where the least drop shows.

    No limit is raised, since it would then lie far over the heat and hold nothing back.
    """
    full, own = drive_format(panel.driver.drive_bits).one, BOOST_STAGE.block(panel).config()
    zone_limit = min(own.get("zone_limit", full), full * 5 // 8)
    decode = np.array(COLOUR_STAGE.evidence(panel).settings["colour.decode_1"])
    decode[int(codes_of(panel, 0.85)) :] = EXPONENT_BIAS + 4 << FRACTION_BITS
    settings: dict[str, int | Ints] = {"colour.decode_1": decode}
    settings |= {"boost.limit": min(own["limit"], zone_limit * 2 // 5), "boost.rate": WARMING.max}
    effects = {
        "the limit": Differs("power", {"boost.limit": full}),
        "the heat": Differs("boost_state", {"boost.rate": 0}),
        "the lower peak": Differs("colour", dict.fromkeys(("boost.limit", "power.limit"), full)),
    }
    if panel.boost.zone_limit:
        settings |= {"boost.zone_limit": zone_limit, "boost.zone_rate": WARMING.max}
        effects["the LEDs' caps"] = Differs("boost", {"boost.zone_limit": full})
    return Evidence(effects, settings)


BOOST_STAGE = StageSpec(
    name="boost",
    doc="Lets a cool backlight give more than it can sustain. Drives and heats are drive codes.",
    registers=_registers,
    base=0x1E00,
    size=0x20,
    offsets={
        "limit": 0x00,
        "rate": 0x04,
        "heat": 0x08,
        "allowed": 0x0C,
        "drop": 0x10,
        "zone_limit": 0x14,
        "zone_rate": 0x18,
        "lowest_cap": 0x1C,
    },
    since=2,
    path=Path.DUTY,
    state=State.SETTLES,
    built=lambda panel: panel.boosts,
    example={"boost.zone_limit": 0.8},
    evidence=_evidence,
)
