"""`zonelight fit-spread`: measures the point-spread function and LED outputs from photographs."""

import argparse
import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..sim.lib.atomic import atomic_folder
from ..spec.panel import Panel
from ..spec.places import led_places
from .options import Subparsers, add_panel_options, panel_from

if TYPE_CHECKING:
    from ..camera.front_view import FrontView
    from ..camera.measure import Measurement

_SPREAD, _OUTPUTS, _PLOT = "spread.csv", "outputs.csv", "fit.png"
_STRAY_LIGHT_WARNING = 0.02
"""Warn if the stray light, summed over the panel, exceeds this fraction of the zone's light."""


def register(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser(
        "fit-spread",
        help="measure the point-spread function and the LEDs' outputs from photographs",
        description=f"Write {_SPREAD}, {_OUTPUTS} and {_PLOT}, from raw files or pictures "
        "taken from one place in a dark room. `zonelight device light` lights the panel for them.",
    )
    for flag, what in (("--one", "one lit zone in mid-panel"), ("--all", "every zone lit")):
        parser.add_argument(
            flag,
            nargs="+",
            type=Path,
            required=True,
            metavar="PHOTO",
            help=f"{what}: one exposure or several",
        )
    parser.add_argument(
        "--dark",
        type=Path,
        metavar="PHOTO",
        help="a dark frame: every LED off, with the longest exposure of --one",
    )
    parser.add_argument(
        "--curve",
        choices=("linear", "srgb"),
        help="the tone curve of photographs that are not raw (default: that of their colour "
        "tags; without any, srgb for 8 bits and linear for more)",
    )
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("measured"),
        metavar="DIR",
        help="the folder to write to (default: measured)",
    )
    add_panel_options(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    from ..camera.fitted_psf import as_csv
    from ..camera.front_view import front_view
    from ..camera.measure import measure
    from ..camera.outline import is_round
    from ..camera.photograph import Photograph, read_photographs
    from ..camera.plot import plot_fit
    from ..camera.tone import naming_the_curve, tone_of_bracket

    panel, out, dark = panel_from(arguments), arguments.out, arguments.dark
    paths, ones = [*arguments.one, *arguments.all, *filter(None, [dark])], len(arguments.one)

    def fit(photographs: list[Photograph]) -> tuple["FrontView", "Measurement"]:
        one, others = photographs[:ones], photographs[ones:]
        front = front_view(panel, one, others[: len(arguments.all)], others[-1] if dark else None)
        return front, measure(panel, front)

    with atomic_folder(out, (_SPREAD, _OUTPUTS, _PLOT)) as scratch:
        photographs = read_photographs(paths, arguments.curve)
        tone = tone_of_bracket(it.tone for it in photographs[:ones])
        with naming_the_curve(tone, lambda curve: fit(read_photographs(paths, curve))):
            front, measurement = fit(photographs)
        (scratch / _SPREAD).write_text(measurement.spread.csv, encoding="utf-8")
        outputs = as_csv("# Each zone's output as seen from the front", measurement.outputs)
        (scratch / _OUTPUTS).write_text(outputs, encoding="utf-8")
        plot_fit(panel, front, measurement, scratch / _PLOT)
    if tone:
        print(f"tone curve: {tone.summary}")
    print(*_summary(panel, front, measurement, out), sep="\n")

    if tone and tone.contradicted:
        _warn(tone.objection)
    elif photographs[0].developed and ones == 1:
        _warn("one exposure cannot show the camera's tone curve; take several, or raw files")
    if is_round(panel):
        _warn(f"a round panel cannot show whether the camera was level, and {_OUTPUTS} needs that")
    if not dark and front.stray_light > _STRAY_LIGHT_WARNING * front.one_zone[front.seen].mean():
        _warn(
            "the panel's surroundings are not black, and the screen may reflect them; give --dark"
        )
    return 0


def _summary(
    panel: Panel, front: "FrontView", measurement: "Measurement", out: Path
) -> Iterator[str]:
    """Yield the lines that report the fit, and the keys to copy into the panel file."""
    spread, outputs = measurement.spread, measurement.outputs
    present = led_places(panel).present
    row, column = np.argwhere(present)[outputs[present].argmin()]
    yield f"lit zone: row {spread.zone[0] + 1}, column {spread.zone[1] + 1}"
    yield (
        f"taken off: {front.glare.shares.sum():.1%} of glare, and vignetting down to "
        f"{measurement.vignetting.min() / measurement.vignetting.max():.0%}"
    )
    error = spread.rms_error
    yield f"fit: within {error:.1%} of the peak (root mean square where the zone is bright)"
    weakest = f"{outputs[row, column]:.0%} (row {row + 1}, column {column + 1})"
    yield f"outputs: {weakest} to {outputs.max():.0%}"
    yield f"Look at {out / _PLOT}. Then put this under [backlight], with names from its folder:"
    keys = {"spread": (out / _SPREAD).as_posix(), **spread.keys}
    if panel.backlight.leds_per_zone == (1, 1):
        keys.pop("leds_per_zone", None)
    yield from (f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in keys.items())
    if panel.backlight.spread_step and "spread_step" not in keys:
        yield "# and take spread_step out"
    name = json.dumps((out / _OUTPUTS).as_posix(), ensure_ascii=False)
    yield f"outputs = {name}  # optional: it builds LED correction in"


def _warn(text: str) -> None:
    print(f"zonelight: warning: {text}", file=sys.stderr)
