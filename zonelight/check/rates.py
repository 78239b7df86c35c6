"""What `zonelight check` says about a range of frame rates: the EDID's, and a board's."""

from collections.abc import Iterator
from math import isclose

from ..boards.families.pll import source_clocks
from ..boards.top.logic import BoardLogic
from ..spec.compatibility import leaves_edid_range_unused
from ..spec.findings import Finding, Weight
from ..spec.panel import Panel
from ..spec.panel.mode_selection import REFRESH_TOLERANCE
from ..spec.timing import Timing, lowest_refresh


def edid_findings(panel: Panel, timing: Timing) -> Iterator[Finding]:
    """Name the keys that adopt the EDID's rates, or doubt a range that goes below them."""
    if not (edid := panel.video.edid):
        return
    size = panel.lcd.width, panel.lcd.height
    fixed = [it.refresh for it in edid.modes + edid.numbered if (it.width, it.height) == size]
    if not leaves_edid_range_unused(panel):
        wanted = panel.video.min_refresh or timing.refresh
        lowest = min([*fixed, *(it.lowest for it in edid.ranges)])
        if wanted < lowest * (1 - REFRESH_TOLERANCE):
            text = f"the EDID has no rate under {lowest:.4g} Hz"
            yield Finding(Weight.DOUBT, f"{text}, and video.min_refresh is {wanted:g}")
    elif variable := next((it for it in edid.ranges if it.variable), None):
        ceiling = (variable.highest or max(fixed)) * (1 + REFRESH_TOLERANCE)
        highest = max((rate for rate in fixed if rate <= ceiling), default=timing.refresh)
        if variable.lowest < highest:
            keys = _keys(variable.lowest, highest, timing)
            text = f"the EDID states variable refresh at {variable} ({variable.source})"
            yield Finding(Weight.ADVICE, f"{text}; to follow it, set {keys}")
    elif not isclose(min(fixed), max(fixed), rel_tol=REFRESH_TOLERANCE):
        keys = _keys(min(fixed), max(fixed), timing)
        text = "the EDID has several fixed rates at this size, and states no variable refresh"
        yield Finding(Weight.ADVICE, f"{text}; to take them all, set {keys}")


def board_findings(logic: BoardLogic) -> Iterator[Finding]:
    """Say which of the range's pixel clocks the board's PLLs do not follow."""
    panel, timing, slowest = logic.panel, logic.timing, logic.slowest_mhz
    _, fastest = source_clocks(panel, timing.clock_mhz)
    if (rate := timing.refresh * slowest / timing.clock_mhz) > lowest_refresh(panel):
        yield Finding(
            Weight.ADVICE,
            f"the board's PLLs follow a pixel clock of {slowest:.4g} to {fastest:.4g} MHz, so a "
            f"rate under {rate:.4g} Hz needs longer blanking; `zonelight edid --board` offers no "
            "slower clock",
        )


def _keys(lowest: float, highest: float, timing: Timing) -> str:
    keys = f"video.min_refresh = {lowest:.4g}"
    if isclose(highest, timing.refresh, rel_tol=REFRESH_TOLERANCE):
        return keys
    return f"{keys} and video.refresh = {highest:.4g}"
