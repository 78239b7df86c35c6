"""Formats the DisplayHDR results as Markdown whose columns also line up in a terminal."""

from collections.abc import Iterable
from math import ceil, floor, inf, log10

from ...spec.panel import Panel
from ...toolchain.markdown import table
from .figures import CRUSH_NITS, Results
from .tiers import CRITERIA, TIERS, Criterion, missed

NOTICE = "This is a simulation, not a certification. It runs some of the DisplayHDR 1.2 tests."

CONTRAST_TITLE = "Native contrast that meets each tier's black limits, at exactly the tier's peak."

_NO_TAIL = (
    "The default PSF has no long tail, so these blacks are darker than a real panel's:\n"
    "give backlight.spread, or try --set backlight.spread_shape=long-tail."
)

_LEAST_CONTRAST = 100
"""Every LCD exceeds this contrast, so a lower requirement is printed as "any"."""


def results_text(panel: Panel, results: Results) -> str:
    figures = results.figures
    rows = [
        (it.title, f"{figures[name]:{it.form}}", *(_cell(it, figures[name], t) for t in TIERS))
        for name, it in CRITERIA.items()
    ]
    met = [tier for tier in TIERS if not missed(figures, tier)]
    lines = [
        "A limit in brackets is not confirmed, and is not graded.",
        f"Full screens of {_listed(CRUSH_NITS)} cd/m2 show as {_listed(results.crush)}.",
        f"Highest tier whose graded limits are all met: {met[-1] if met else 'none'}.",
    ]
    if not panel.backlight.spread and panel.backlight.spread_shape == "lambertian":
        lines.append(_NO_TAIL)
    if results.unsettled:
        lines.append(f"Patterns that were measured before the LEDs settled: {results.unsettled}.")
    head = ("Test", "Figure", *(f"Tier {tier}" for tier in TIERS))
    return table(head, rows, figures=True) + "\n" + "".join(f"{line}\n" for line in lines)


def contrast_table(measured: Iterable[tuple[Panel, list[float]]]) -> str:
    """Tabulate the native contrast that each panel needs for each tier."""
    rows = [
        (
            f"{panel.zones:,} ({panel.backlight.columns} x {panel.backlight.rows})",
            *map(_rounded_up, contrasts),
        )
        for panel, contrasts in measured
    ]
    return table(("Zones", *(f"Tier {tier}" for tier in TIERS)), rows, figures=True)


def _cell(criterion: Criterion, figure: float, tier: int) -> str:
    limit = f"{criterion.limits[TIERS.index(tier)]:,g}"
    if not criterion.confirmed:
        return f"({limit})"
    return f"{limit} {'pass' if criterion.met(figure, tier) else 'FAIL'}"


def _listed(nits: Iterable[float]) -> str:
    return ", ".join(f"{each:.3g}" for each in nits)


def _rounded_up(contrast: float) -> str:
    """Format a contrast, rounded up to two significant digits."""
    if contrast < _LEAST_CONTRAST:
        return "any"
    if contrast == inf:
        return "none"
    step = 10 ** (floor(log10(contrast)) - 1)
    return f"{ceil(contrast / step) * step:,}"
