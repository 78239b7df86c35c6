"""The specification of peak boost, which lets a cool backlight exceed its sustained power.

The stage models the *heat* of the whole panel, and optionally of each LED, as the duty through a
first-order low-pass filter. While a heat is under its limit, the duty may be over that limit:

    cap = limit + 8 * (limit - heat)

When a picture needs more than the cap, the stage raises the solver's price of power (the
*surcharge*) and lowers the peak of the tone curve (the *loss* as a duty, the *drop* in stops).

A heat has the scale of a drive code shifted up to 16 bits, with further bits of fraction. See
docs/theory/boost.md.
"""

from collections.abc import Sequence
from math import ceil, expm1

import numpy as np

from ..admit.frame_rate import has_range, longest_frame_s
from ..blocks import Member, Reading, Setting
from ..bus.host import silence_ms
from ..colour.colour import COLOUR_STAGE, EXPONENT_BIAS, FRACTION_BITS
from ..evidence import Differs, Evidence
from ..formats import DUTY, STOPS, Format, Ints, drive_format
from ..panel import Panel
from ..places import led_places
from ..remap.range import codes_of
from ..stage import Path, StageSpec, State
from ..timing import lowest_refresh, nominal_timing
from .fade import fade_bits

WARMING = Format(bits=17, one=1 << 21)
"""The fraction of the difference between duty and heat that is added to the heat per frame."""

PANEL_FRACTION, ZONE_FRACTION = 12, 2
"""The bits of fraction in each heat. An LED's heat fits one 18-bit word of a block RAM."""

_MAX_CAP_GAIN_BITS = 3
"""The duty may be over its limit by up to 2 ** 3 times as much as the heat is under it."""

_MAX_SPEED_UP = (1 << _MAX_CAP_GAIN_BITS) + 1
"""With that gain, the boost runs out this many times as fast as the heat's time constant."""

_MIN_LONGEST_FRAMES = 57
"""With a range, the fewest longest frames in a time constant.

A cap then rests on a heat that is two frames old. If the margin `limit - heat` keeps at least 2/3
of itself in a frame, the next frame takes at most `1 + 8 / (2/3)**2 = 19` warmings of it. That is
within the other 1/3 if a warming is 1/57 or less, so the margin never falls under 0.
"""

ATTACK_BITS, RELEASE_BITS = 5, 7
"""Per frame, the peak falls by 1/32 of the excess power or rises by 1/128 of the unused power.

The duties take some 20 frames to follow the peak, so a faster loop would overshoot. With a range of
rates these steps, like those below, belong to the longest frame, and others take their PORTION.
"""

BAND_BITS = 5
"""The dead band: the peak holds still while the demand is within 1/32 under a limit."""

SURCHARGE_STEP = 1 << 12
SURCHARGE_RELEASE_BITS = 2
"""Per frame, the surcharge rises by the excess power or falls by 1/4 of the unused power.

A rise is at most SURCHARGE_STEP. The surcharge and both powers are on the scale of DUTY.
"""

CAPPED_SHARE_BITS = 6
CAPPED_STEP = (DUTY.max + 1) >> 7
"""While over 1/64 of the LEDs are held at their caps, the peak falls by this much per frame."""

PIECE_BITS = 11
MAX_LOSS = (30 << PIECE_BITS) - 1
"""The largest loss. It leaves the peak above 1/16 of full, which is a drop of four stops."""

DROPS = STOPS.encode(-np.log2(1 - (np.arange(31) << PIECE_BITS) / (DUTY.max + 1)))
"""A piecewise-linear table from the loss (DUTY) to the drop (STOPS), 2 ** PIECE_BITS per piece."""

DROP_BITS = STOPS.shift + 2


def tolerated_capped(panel: Panel) -> int:
    """The number of LEDs that may be held at their caps without lowering the peak."""
    return led_places(panel).count * panel.colours >> CAPPED_SHARE_BITS


def cap_gain_bits(panel: Panel, limit: float | None, seconds: float) -> int:
    """The base-2 logarithm of the gain in `cap = limit + gain * (limit - heat)`.

    A short time constant gets a smaller gain, so that its cap falls no faster than the power
    limit's fade can follow.
    """
    warming = -expm1(-1 / (seconds * lowest_refresh(panel)))
    for bits in range(_MAX_CAP_GAIN_BITS, 0, -1):
        if ((1 << bits) + 1) * warming * (1 - (limit or 1)) <= 2 ** -fade_bits(panel):
            return bits
    return 0


def _warming(panel: Panel, key: str, seconds: float) -> int:
    """The WARMING of a time constant.

    A time constant is refused if the LEDs could overheat before a stalled source is noticed.
    """
    timing = nominal_timing(panel)
    if has_range(panel):  # a stall is a frame that is too long, whatever `host.silence_ms` says
        shortest = _MIN_LONGEST_FRAMES * longest_frame_s(panel)
        cause = f"a video.min_refresh of {lowest_refresh(panel):.4g}"
    elif silence := silence_ms(panel, timing):
        shortest = max(_MAX_SPEED_UP * (silence / 1000 + 1 / timing.refresh), 17 / timing.refresh)
        cause = f"{timing.refresh:.4g} frames a second and a host.silence_ms of {silence}"
    else:
        panel.refuse("host.silence_ms", "is 0, but [boost] needs a stalled source to be noticed")
    if seconds < shortest:
        allowed = ceil(shortest * 100) / 100
        panel.refuse(key, f"{seconds:g} s is too short for {cause}; allowed: {allowed:g} or more")
    return int(WARMING.encode(-expm1(-1 / (seconds * timing.refresh))))


def _registers(panel: Panel) -> Sequence[Member]:
    section, drive = panel.boost, drive_format(panel.driver.drive_bits)
    members: list[Member] = [
        Setting(
            "limit",
            drive.bits,
            int((section.limit or 1) * drive.one),
            "The mean drive that can be sustained.",
        ),
        Setting(
            "rate",
            WARMING.bits,
            _warming(panel, "boost.time_s", section.time_s),
            "How far the heat moves towards the mean drive per frame of `video.refresh`; 2 ** 21 "
            "is all the way.",
        ),
        Reading("heat", drive.bits, "The mean drive, averaged over time."),
        Reading("allowed", drive.bits, "The mean drive that the next frame may have."),
        Reading("drop", DROP_BITS, "How far the tone curve's peak is lowered; 4,096 is one stop."),
    ]
    if section.zone_limit:
        rate = _warming(panel, "boost.zone_time_s", section.zone_time_s)
        members += [
            Setting(
                "zone_limit",
                drive.bits,
                int(section.zone_limit * drive.one),
                "The drive that one LED can sustain.",
            ),
            Setting("zone_rate", WARMING.bits, rate, "The same as `rate`, for each LED's heat."),
            Reading("lowest_cap", drive.bits, "The drive that the hottest LED was allowed."),
        ]
    return members


def _evidence(panel: Panel) -> Evidence:
    """Set low limits and the fastest rates, so that the heats act within a few frames.

    The test picture's highlight is decoded to far above the panel's peak, where even the smallest
    drop changes the pixels. No limit is set higher than the panel file's: it would lie far above
    the heat, and would not restrict the duties.
    """
    full, defaults = drive_format(panel.driver.drive_bits).one, BOOST_STAGE.block(panel).config()
    zone_limit = min(defaults.get("zone_limit", full), full * 5 // 8)
    decode = np.array(COLOUR_STAGE.evidence(panel).settings["colour.decode_1"])
    decode[int(codes_of(panel, 0.85)) :] = EXPONENT_BIAS + 4 << FRACTION_BITS
    settings: dict[str, int | Ints] = {"colour.decode_1": decode}
    settings |= {
        "boost.limit": min(defaults["limit"], zone_limit * 2 // 5),
        "boost.rate": WARMING.max,
    }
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
    doc="Lets a cool backlight exceed its sustained power. Drives and heats are drive codes.",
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
