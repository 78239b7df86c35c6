"""What `zonelight check` says about the dimmer: how far down the LEDs can follow it."""

from collections.abc import Iterator

from ..adjust.dimmer import fade_times
from ..errors import InputError
from ..findings import Finding, Weight
from ..formats import drive_format
from ..panel import Panel
from ..panel.description import NIGHT
from .steps import step_plan

_FEWEST_LEVELS = 4
"""If white is less than so many times the least light, dark zones can hardly be dimmed."""


def dimmer_facts(panel: Panel) -> Iterator[str]:
    if not panel.dims:
        return
    plan, (rise, fall) = step_plan(panel), fade_times(panel)
    means = ["PWM"]
    if plan.most_halvings:
        means.append(f"a current of down to {plan.currents[-1]:.1%}")
    if plan.dither_bits:
        cycle = drive_format(plan.drive_bits).one << plan.dither_bits
        means.append(f"dither at {panel.host.clock_mhz * 1e6 / cycle:.0f} Hz")
    yield f"the least light is 1/{1 / plan.least_light:,.0f} of the full, by {' and '.join(means)}"
    if rise or fall:
        yield f"the brightness rises in {rise:,} ms and falls in {fall:,} ms"


def dimmer_findings(panel: Panel) -> list[Finding]:
    """Say if the panel file's lowest brightness is too low for its LEDs."""
    try:
        least = step_plan(panel).least_light
    except InputError:
        return []
    sensed = [level for _, level in panel.ambient.curve] if panel.senses_light else []
    lowest = min([panel.backlight.brightness, *sensed])
    if 0 < lowest < NIGHT and not panel.dims:
        text = f"without the dimmer, dark greys are wrong at a brightness of {lowest:g}"
        return [Finding(Weight.DOUBT, text)]
    if 0 < lowest < _FEWEST_LEVELS * least:
        text = (
            f"an LED's least light is {least / lowest:.0%} of white at a brightness of {lowest:g}, "
            "so the LCD does most of the dimming, and contrast is lost"
        )
        return [Finding(Weight.DOUBT, text)]
    return []
