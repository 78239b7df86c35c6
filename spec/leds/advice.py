"""Advice on the keys that would let a panel's LEDs follow the raster more closely."""

from collections.abc import Iterator
from dataclasses import replace

from ..errors import InputError
from ..panel import Panel
from ..panel.sections.driver import MAX_CHAINS
from .driver import driver_script, ramp_plan, wants_ramp
from .pace import most_updates

ENOUGH_UPDATES = 6
"""Updates per frame. With fewer, still grey dips further and a new highlight takes longer."""

_FASTEST_MHZ = 50


def ramp_advice(panel: Panel) -> str | None:
    """The advice, if any. There is none if the ramp is fast enough, unwanted or impossible."""
    have = _updates(panel)
    if have is None or have >= ENOUGH_UPDATES or not panel.compensation.enabled:
        return None
    if not wants_ramp(panel) or have == most_updates(panel):
        return None
    best, remedy = have, ""
    for change, other in _remedies(panel):
        if (updates := _updates(other) or 0) > best:
            best, remedy = updates, f"; {change} would give {updates}"
        if best >= ENOUGH_UPDATES:
            break
    if have:
        return f"the LEDs follow the raster in only {have} update{'s' * (have > 1)} a frame{remedy}"
    return f"the LEDs cannot follow the raster, as no update of the ramp fits a frame{remedy}"


def _updates(panel: Panel) -> int | None:
    try:
        plan = ramp_plan(panel)
    except InputError:
        return None
    return plan.updates if plan else 0


def _remedies(panel: Panel) -> Iterator[tuple[str, Panel]]:
    """The changes to try: more chains first, and then a faster system clock as well."""
    own = 0 if panel.driver.chip == "pwm" else driver_script(panel).chains
    more = [n for n in (2, 3, 4, 6, 8, 12, 16, 24, MAX_CHAINS) if 0 < own < n]
    for mhz in (panel.host.clock_mhz * factor for factor in (1, 2)):
        faster = [f"host.clock_mhz = {mhz:g}"] * (mhz != panel.host.clock_mhz)
        if faster and mhz > _FASTEST_MHZ:
            return
        clocked = replace(panel, host=replace(panel.host, clock_mhz=mhz))
        for chains in (own, *more):
            driver = replace(panel.driver, chains=chains or None, chips=None)
            changes = [f"driver.chains = {chains}"] * (chains != own) + faster
            if changes:
                yield " and ".join(changes), replace(clocked, driver=driver)
