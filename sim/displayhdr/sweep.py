"""How much native contrast each tier's blacks take, with fewer zones and with more."""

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
_MOST_ZONES = 2500
"""Of the other grids. More would take minutes."""

_MOST_CONTRAST = 1e6


def enough_contrast(
    panel: Panel, engine: str = "model", blacks: Blacks | None = None
) -> list[float]:
    """For each tier, a contrast with which a panel of just that tier's peak meets its blacks.

    The solver lights more where the LCD leaks less. So blacks are only ever scaled down to a lower
    contrast, and a tier that needs a higher one is measured again. It is infinite if none
    will do. `blacks` are the panel's own, if they are known.
    """
    found: dict[int, float] = {}
    while True:
        blacks = blacks or measure_blacks(Meter(panel, engine))[0]
        needs = {tier: _scaled(panel, blacks, tier) for tier in TIERS if tier not in found}
        found |= {tier: need for tier, need in needs.items() if need <= panel.lcd.contrast}
        if len(found) == len(TIERS) or panel.lcd.contrast == _MOST_CONTRAST:
            return [found.get(tier, inf) for tier in TIERS]
        contrast = min(2 * max(needs.values()), _MOST_CONTRAST)
        panel, blacks = replace(panel, lcd=replace(panel.lcd, contrast=contrast)), None


def _scaled(panel: Panel, blacks: Blacks, tier: int) -> float:
    """The contrast that just meets the tier's three limits, if the duties stay as they are."""
    corners, stops_50, stops_5 = (
        CRITERIA[name].limits[TIERS.index(tier)] for name in ("corner_black", "stops_50", "stops_5")
    )
    return panel.lcd.contrast * max(
        blacks.corners * tier / panel.peak / corners,
        blacks.checkerboard_50 * 2**stops_50 / tier,
        blacks.checkerboard_5 * 2**stops_5 / tier,
    )


def with_other_zones(panel: Panel) -> Iterator[Panel]:
    """The panel itself, among those from 1/8 to twice the zones each way that can be built."""
    backlight, seen = panel.backlight, set()
    for scale in _SCALES:
        columns, rows = (max(round(scale * n), 1) for n in (backlight.columns, backlight.rows))
        columns = backlight.columns if backlight.lit_from_side else columns
        rows = backlight.rows if backlight.lit_from_end else rows
        if (columns, rows) not in seen and (scale == 1 or columns * rows <= _MOST_ZONES):
            seen.add((columns, rows))
            with suppress(InputError):
                other = replace(panel, backlight=replace(backlight, columns=columns, rows=rows))
                yield panel if other.zones == panel.zones else Model(other).panel
