"""Finds the native LCD contrast that each tier's black limits need, for various zone counts."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from math import inf

from ...golden_model.core import Model
from ...spec.errors import InputError
from ...spec.panel import Panel
from .figures import Blacks, measure_blacks
from .meter import Meter
from .tiers import CRITERIA, TIERS

_SCALES = (1 / 8, 1 / 4, 1 / 2, 1, 2)
_MAX_ZONES = 2500
"""The most zones in an alternative grid. Larger grids would take minutes to measure."""

_MAX_CONTRAST = 1e6


def enough_contrast(
    panel: Panel, engine: str = "model", blacks: Blacks | None = None
) -> list[float]:
    """Return, for each tier, a native contrast that meets the tier's black limits.

    The panel is taken to have exactly the tier's peak luminance. The contrast is infinite if none
    is enough. `blacks` are the panel's own black levels, if they are already measured.

    The solver raises the duties when the LCD leaks less. A measurement is therefore only scaled to
    a lower contrast, and a tier that needs a higher contrast is measured again.
    """
    found: dict[int, float] = {}
    while True:
        blacks = blacks or measure_blacks(Meter(panel, engine))[0]
        needs = {tier: _scaled(panel, blacks, tier) for tier in TIERS if tier not in found}
        found |= {tier: need for tier, need in needs.items() if need <= panel.lcd.contrast}
        if len(found) == len(TIERS) or panel.lcd.contrast == _MAX_CONTRAST:
            return [found.get(tier, inf) for tier in TIERS]
        contrast = min(2 * max(needs.values()), _MAX_CONTRAST)
        panel, blacks = replace(panel, lcd=replace(panel.lcd, contrast=contrast)), None


def _scaled(panel: Panel, blacks: Blacks, tier: int) -> float:
    """Return the contrast that just meets the tier's three black limits at unchanged duties."""
    corners, stops_50, stops_5 = (
        CRITERIA[name].limits[TIERS.index(tier)] for name in ("corner_black", "stops_50", "stops_5")
    )
    return panel.lcd.contrast * max(
        blacks.corners * tier / panel.peak / corners,
        blacks.checkerboard_50 * 2**stops_50 / tier,
        blacks.checkerboard_5 * 2**stops_5 / tier,
    )


def with_other_zones(panel: Panel) -> Iterator[Panel]:
    """Yield the panel and its buildable variants, with 1/8 to twice the zones on each axis."""
    backlight, seen = panel.backlight, set()
    if backlight.absent:
        panel.refuse("backlight.absent", "fits only this number of zones, so --sweep has no other")
    for scale in _SCALES:
        columns, rows = (max(round(scale * n), 1) for n in (backlight.columns, backlight.rows))
        columns = backlight.columns if backlight.lit_from_side else columns
        rows = backlight.rows if backlight.lit_from_end else rows
        if (columns, rows) not in seen and (scale == 1 or columns * rows <= _MAX_ZONES):
            seen.add((columns, rows))
            with suppress(InputError):
                other = replace(panel, backlight=replace(backlight, columns=columns, rows=rows))
                yield panel if other.zones == panel.zones else Model(other).panel
