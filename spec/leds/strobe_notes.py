"""What a panel's strobe will do, in words: its figures, and the limits that they imply."""

from collections.abc import Iterator

from ..errors import InputError
from ..findings import Finding, Weight
from ..panel import Panel
from ..timing import nominal_timing
from .driver import panel_strobe
from .strobe import LOWEST_FULL_HZ, StrobePlan


def strobe_facts(panel: Panel) -> Iterator[str]:
    """Lines for `zonelight check`. There are none if the panel has no strobe, or it is refused."""
    if not (plan := _plan(panel)):
        return
    tick_ms = _tick_ms(panel, plan)
    kind = f"scans {plan.bands} rows" if plan.bands > 1 else "flashes all LEDs"
    light = f"{panel.strobe.share:.0%} of the light"
    yield f"a strobe that {kind} in ticks of {tick_ms:.3f} ms, and leaves {light}"
    if plan.pulses_fully:
        lowest = max(1000 / (plan.windows[0] * tick_ms), LOWEST_FULL_HZ)
        yield f"its pulse is full at steady rates from {lowest:.0f} Hz up"
    yield "a strobe at the frame rate is outside IEEE 1789's advice on flicker"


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
        keys = "driver.chains, driver.read_flags and " * (panel.driver.chip != "pwm")
        remedy = f"a set of drive codes takes {tick_ms:.2f} ms; see {keys}host.clock_mhz"
        yield Finding(
            Weight.ADVICE,
            f"the strobe's pulse holds only about {pulsed:.0%} of the light, since "
            + (remedy if refresh >= LOWEST_FULL_HZ else f"the rate is under {LOWEST_FULL_HZ} Hz"),
        )
    if panel.corrects_leds and panel.driver.reads_flags:
        yield Finding(
            Weight.ADVICE,
            "a chip flags only LEDs that are lit, so LED correction finds no faults while the "
            "strobe pulses",
        )


def _plan(panel: Panel) -> StrobePlan | None:
    try:
        return panel_strobe(panel) if panel.strobes else None
    except InputError:
        return None


def _tick_ms(panel: Panel, plan: StrobePlan) -> float:
    return plan.tick / panel.host.clock_mhz / 1000
