"""The specification of the dimmer, which sets the brightness by day and by night.

The dimmer fades the brightness to its target, and splits it in two. Down to the *switch point* the
brightness stage scales the duties. Below it, the duties keep their size and so their precision, and
the LED drive scales the light (spec/leds/steps.py). See docs/theory/dimmer.md.
"""

from collections.abc import Sequence
from math import ceil, log2

from ..blocks import Member, Reading, Setting
from ..evidence import Differs, Evidence
from ..formats import BRIGHTNESS, FACTOR
from ..leds.steps import GAIN, step_plan
from ..panel import Panel
from ..panel.sections.dimmer import LONGEST_FADE_MS
from ..stage import Path, StageSpec, State
from ..timing import lowest_refresh, nominal_timing

HIGHEST_SWITCH = GAIN.one
"""The highest switch point: a BRIGHTNESS of 1/4, which is the same integer as a GAIN of 1."""

SWITCH_BITS = 3
"""The width of the number of stops by which the switch point can be lowered."""

FINE_BITS = BRIGHTNESS.shift - FACTOR.shift
"""The bits of a BRIGHTNESS that lie below those of the register `brightness.white`."""

TIME_SHIFT = 4
"""A fade is timed in 16ths of a millisecond."""

FADE_BITS = LONGEST_FADE_MS.bit_length()

_SENSED_FADES_MS = (500, 4000)
"""The eye adapts to light in moments and to darkness slowly, and a bridge's shadow soon passes."""


def file_brightness(panel: Panel) -> int:
    """The panel file's BRIGHTNESS, less any headroom for LED correction."""
    return int(BRIGHTNESS.encode(panel.backlight.brightness * panel.correction.headroom))


def switch_stops(panel: Panel) -> int:
    """The stops from 1/4 down to a switch point that is not over any limit on the duties.

    The limits see the duties before the gain. So placed, none of them acts at night.
    """
    limits = [panel.backlight.power_limit, panel.boost.limit, panel.boost.zone_limit]
    if panel.thermal.built:
        limits += [panel.thermal.safe_limit, *(cap for _, cap in panel.thermal.derating)]
    highest = HIGHEST_SWITCH / BRIGHTNESS.one
    lowest = min([highest, *(limit for limit in limits if limit)])
    return min(ceil(log2(highest / lowest)), (1 << SWITCH_BITS) - 1)


def frame_time(panel: Panel) -> int:
    """The length of the longest frame, on the scale of TIME_SHIFT."""
    return round((1000 << TIME_SHIFT) / lowest_refresh(panel))


def current_trims(panel: Panel) -> list[int]:
    """For each number of halvings, the FACTOR of the gain that the current's excess takes off.

    A chip's settings only come near a power of two, and the on-time makes up for the rest.
    """
    currents = enumerate(step_plan(panel).currents)
    return [int(FACTOR.encode(1 - 0.5**halvings / share)) for halvings, share in currents]


def safe_whites(panel: Panel) -> list[int]:
    """For each number of halvings from 1, the highest switch point as a FACTOR, with the trim."""
    whole = HIGHEST_SWITCH >> FINE_BITS
    return [whole - (whole * trim >> FACTOR.shift) for trim in current_trims(panel)[1:]]


def most_field_shift(panel: Panel) -> int:
    """The largest shift of the steps for the light field. The least light then is half of DUTY."""
    plan = step_plan(panel)
    return max(plan.bits - plan.pulse_bits - 1, 0)


def fade_times(panel: Panel) -> tuple[int, int]:
    """The milliseconds of a rise and of a fall."""
    rise, fall = panel.dimmer.rise_ms, panel.dimmer.fall_ms
    usual_rise, usual_fall = _SENSED_FADES_MS if panel.senses_light else (0, rise or 0)
    return usual_rise if rise is None else rise, usual_fall if fall is None else fall


def _registers(panel: Panel) -> Sequence[Member]:
    rise, fall = fade_times(panel)
    return [
        Setting(
            "fine",
            FINE_BITS,
            file_brightness(panel) % (1 << FINE_BITS),
            "More low bits for `brightness.white`. They count only if that is above 0.",
        ),
        Setting("rise_ms", FADE_BITS, rise, "The time of a fade to a higher brightness."),
        Setting("fall_ms", FADE_BITS, fall, "The time of a fade to a lower brightness."),
        Setting(
            "switch",
            SWITCH_BITS,
            switch_stops(panel),
            "The switch point is this many stops under 1/4. Keep it at or under every limit.",
        ),
        Reading("present", BRIGHTNESS.bits, "This frame's brightness, as a BRIGHTNESS."),
    ]


def _evidence(panel: Panel) -> Evidence:
    """Stay in daylight for the other stages' sake, and then fade to the night in three frames."""
    fade = min(ceil(3000 / nominal_timing(panel).refresh), LONGEST_FADE_MS)
    return Evidence(
        effects={"the fade": Differs("dimmer", {"dimmer.fall_ms": 0})},
        settings={"dimmer.rise_ms": 0, "dimmer.fall_ms": 0},
        afterwards={"brightness.white": FACTOR.one >> 9, "dimmer.fall_ms": fade},
    )


DIMMER_STAGE = StageSpec(
    name="dimmer",
    doc="Fades the brightness to `brightness.white`, and keeps the duties precise at night.",
    registers=_registers,
    base=0x14E0,
    size=0x20,
    offsets={"fine": 0x00, "rise_ms": 0x04, "fall_ms": 0x08, "present": 0x0C, "switch": 0x10},
    since=3,
    path=Path.DUTY,
    state=State.SETTLES,
    evidence=_evidence,
    built=lambda panel: panel.dims,
    example={"dimmer.enabled": True},
)
