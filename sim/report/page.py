"""From recordings to the page."""

from collections.abc import Sequence
from math import ceil
from pathlib import Path

import jinja2

from ...golden_model.description.panel import Panel
from .recording import Recording

PAGE = "index.html"
_PLOT_POINTS = 4000
_ENGINES = {
    "model": "The LCD codes and duties come from the integer model.",
    "rtl": "The LCD codes and duties were read from the generated Verilog, simulated by Verilator.",
    "both": "The generated Verilog and the integer model agreed on every pixel and every duty.",
}


def write_page(
    folder: Path, panel: Panel, engine: str, recordings: Sequence[Recording], lifted: bool = False
) -> None:
    """With `lifted`, the page opens in the view that lifts the blacks."""
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {"percent": "{:.1%}".format, "ratio": _ratio, "points": _points}
    page = templates.get_template("page.html").render(
        panel=panel, origin=_ENGINES[engine], recordings=recordings, lifted=lifted
    )
    # A file's name need not be valid Unicode.
    (folder / PAGE).write_text(page, encoding="utf-8", errors="replace")


def _ratio(contrast: float | None) -> str:
    if contrast is None:
        return "none"
    return "over 10\u2076:1" if contrast > 1e6 else f"{float(f'{contrast:.3g}'):,.0f}:1"


def _points(power: Sequence[float]) -> str:
    """An SVG polyline in a square of 100. Where a point stands for several frames, their peak."""
    step, last = ceil(len(power) / _PLOT_POINTS), max(1, len(power) - 1)
    peaks = ((n, max(power[n : n + step])) for n in range(0, len(power), step))
    return " ".join(f"{100 * n / last:.3f},{100 * (1 - peak):.2f}" for n, peak in peaks)
