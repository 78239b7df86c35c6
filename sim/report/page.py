"""Fills the HTML templates of the report from the recordings of one or more runs."""

from collections.abc import Sequence
from itertools import groupby
from math import ceil
from pathlib import Path

import jinja2

from ...spec.leds.strobe import STROBE_ADVICE
from ...spec.panel import Panel
from ...spec.places import led_places
from ..score.viewing import saving
from . import views, words
from .false_colour import bands
from .recording import Recording

PAGE = "index.html"
_PLOT_POINTS = 4000
_EXPOSURES = range(-3, 9)
"""The positions of the HDR exposure slider, in stops."""

_ENGINES = {
    "model": "The LCD codes and LED duties come from the integer golden model.",
    "rtl": "The LCD codes and LED duties come from the generated Verilog, run in Verilator.",
    "both": "The generated Verilog and the integer model agreed on {compared}.",
}


def write_page(
    folder: Path, engine: str, recordings: Sequence[Recording], lifted: bool = False
) -> None:
    """Write the report to `folder`. With `lifted`, it opens with "Lift the blacks" selected.

    The heading describes the first recording's panel. A section that uses another panel names it.
    """
    panels = [recording.viewer.panel for recording in recordings]
    refusals = {recording.title: recording.refusal for recording in recordings}
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {"percent": "{:z.1%}".format, "ratio": _ratio, "figure": words.figure}
    templates.filters |= {"points": _points, "bands": _bands, "share": words.share}
    templates.filters |= {"level": words.level}
    templates.globals |= {"saving": saving, "led_places": led_places}
    templates.globals |= {"brightness": words.brightness, "flash": words.flash}
    templates.globals |= {"power": words.power, "watts": words.watts, "exposures": _exposures}
    templates.globals |= {"duration": words.duration, "rates": words.rates}
    templates.globals |= {"strobe_cost": words.strobe_cost, "strobe_advice": STROBE_ADVICE}
    page = templates.get_template("page.html").render(
        first=panels[0],
        origin=_ENGINES[engine].format(compared=words.compared(refusals)),
        recordings=recordings,
        lifted=lifted,
        stops=_EXPOSURES,
        legend=next((bands(panel) for panel in panels if panel.hdr), None),
    )
    # A file's name need not be valid Unicode.
    (folder / PAGE).write_text(page, encoding="utf-8", errors="replace")


def _exposures(panel: Panel) -> dict[int, str]:
    """Return the transfer table of an SVG filter for each exposure."""
    return {n: " ".join(f"{x:.3f}" for x in views.exposed(panel, n)) for n in _EXPOSURES}


def _ratio(contrast: float | None) -> str:
    if contrast is None:
        return "none"
    return "over 10\u2076:1" if contrast > 1e6 else f"{float(f'{contrast:.3g}'):,.0f}:1"


def _peaks(values: Sequence[float]) -> list[tuple[float, float]]:
    """Reduce a series to plot points with x from 0 to 100, each the maximum of its frames."""
    step, last = ceil(len(values) / _PLOT_POINTS), max(1, len(values) - 1)
    return [(100 * n / last, max(values[n : n + step])) for n in range(0, len(values), step)]


def _points(values: Sequence[float], top: float) -> str:
    """Return the points of an SVG polyline in a 100 x 100 box, whose upper edge is `top`."""
    return " ".join(f"{x:.3f},{100 * (1 - peak / top):.2f}" for x, peak in _peaks(values))


def _bands(flags: Sequence[int]) -> str:
    """Return an SVG path in a 100 x 100 box, which shades the flagged frames."""
    peaks = _peaks(flags)
    half = max(50 / len(peaks), 0.1)
    runs = (list(run) for flagged, run in groupby(peaks, key=lambda peak: peak[1]) if flagged)
    spans = ((max(run[0][0] - half, 0), min(run[-1][0] + half, 100)) for run in runs)
    return "".join(f"M{start:.3f} 0H{end:.3f}V100H{start:.3f}z" for start, end in spans)
