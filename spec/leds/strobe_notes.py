"""What a panel's strobe will do, in words: its figures, and the limits that they imply."""

from collections.abc import Iterator

from ..errors import InputError
from ..findings import Finding, Weight
from ..panel import Panel
from ..timing import nominal_timing
from .driver import panel_strobe
from .strobe import LOWEST_FULL_HZ, STROBE_ADVICE, STROBE_BLOCK, StrobePlan

_REMEDIES = {
    "tlc5955": "driver.chains, driver.read_flags and ",
    "lp5860": "driver.scan_lines, driver.read_flags and ",
}
"""The keys besides the clock that shorten a set. An LP5860 mostly has a chain to itself already."""


def strobe_facts(panel: Panel) -> Iterator[str]:
    """Lines for `zonelight check`. There are none if the panel has no strobe, or it is refused."""
    if not (plan := _plan(panel)):
        return
    tick_ms = _tick_ms(panel, plan)
    kind = f"scans {plan.bands} rows" if plan.bands > 1 else "flashes all LEDs"
    light = f"{panel.strobe.share:.0%} of the light"
    yield f"a strobe that {kind} in ticks of {tick_ms:.3f} ms, and leaves {light}"
    if plan.pulses_fully:
        lowest = max(1000 / ((plan.windows[0] + 1) * tick_ms), LOWEST_FULL_HZ)
        yield f"its pulse is full at steady rates from {lowest:.0f} Hz up"
    if plan.frame < plan.steady:
        yield f"a {STROBE_ADVICE}"


def strobe_findings(panel: Panel) -> Iterator[Finding]:
    """The reasons why the strobe would reduce blur less than its user expects."""
    if not (plan := _plan(panel)):
        return
    refresh, tick_ms = nominal_timing(panel).refresh, _tick_ms(panel, plan)
    if plan.frame >= plan.steady:
        yield Finding(
            Weight.DOUBT,
            f"at {refresh:.4g} Hz a strobe would flicker, so this one only dims the light; it "
            f"pulses fully from {LOWEST_FULL_HZ} Hz",
            "video.refresh",
        )
    elif not plan.pulses_fully:
        pulsed = (plan.steady_window(plan.frame) - 1) * tick_ms * refresh / 1000
        keys = _REMEDIES.get(panel.driver.family, "")
        remedy = f"a set of drive codes takes {tick_ms:.2f} ms; see {keys}host.clock_mhz"
        yield Finding(
            Weight.ADVICE,
            f"the strobe's pulse holds only about {pulsed:.0%} of the light, since "
            + (remedy if refresh >= LOWEST_FULL_HZ else f"the rate is under {LOWEST_FULL_HZ} Hz"),
        )
    if panel.corrects_leds and panel.driver.reads_flags:
        yield Finding(
            Weight.ADVICE,
            "a chip flags only LEDs that are brightly lit, so under a strobe LED correction finds "
            "few faults or none",
        )
    if panel.hdr and panel.strobe.share < 1:
        yield Finding(
            Weight.DOUBT,
            f"HDR levels are absolute, but the strobe leaves {panel.strobe.share:.0%} of each, and "
            f"a peak of {panel.peak * panel.strobe.share:,.0f} cd/m2",
        )


def _plan(panel: Panel) -> StrobePlan | None:
    if not panel.strobes:
        return None
    try:
        STROBE_BLOCK.block(panel, nominal_timing(panel), plan := panel_strobe(panel))
    except InputError:
        return None
    return plan


def _tick_ms(panel: Panel, plan: StrobePlan) -> float:
    return plan.tick / panel.host.clock_mhz / 1000
