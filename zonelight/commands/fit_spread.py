"""`zonelight fit-spread`: the spread and the LEDs' outputs, from photographs."""

import argparse
import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from ..sim.lib.atomic import atomic_folder
from ..spec.panel import Panel
from .options import Subparsers, add_panel_options, panel_from

if TYPE_CHECKING:
    from ..camera.front import Front
    from ..camera.measure import Measurement

_SPREAD, _OUTPUTS, _PLOT = "spread.csv", "outputs.csv", "fit.png"
_MUCH_STRAY = 0.02
"""Of the zone's light, over the whole panel."""


def register(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser(
        "fit-spread",
        help="fit backlight.spread and backlight.outputs to photographs",
        description=f"Write {_SPREAD}, {_OUTPUTS} and {_PLOT}, from raw, TIFF or JPEG photographs "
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
        "--dark", type=Path, metavar="PHOTO", help="every LED off, exposed as the longest of --one"
    )
    parser.add_argument(
        "--curve",
        choices=("linear", "srgb"),
        help="of TIFF and JPEG files (default: their profile's; else srgb for 8 bits, or linear)",
    )
    parser.add_argument(
        "--out", type=Path, default=Path("measured"), metavar="DIR", help="(default: measured)"
    )
    add_panel_options(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    from ..camera.fitted import as_csv
    from ..camera.front import seen_from_front
    from ..camera.measure import measure
    from ..camera.photograph import read_photograph
    from ..camera.plot import plot_fit

    panel, out = panel_from(arguments), arguments.out
    with atomic_folder(out) as scratch:
        one, all_on, dark = (
            [read_photograph(path, arguments.curve) for path in paths if path]
            for paths in (arguments.one, arguments.all, [arguments.dark])
        )
        front = seen_from_front(panel, one, all_on, *dark)
        found = measure(panel, front)
        (scratch / _SPREAD).write_text(found.spread.csv, encoding="utf-8")
        outputs = as_csv("# Each zone's output as seen from the front", found.outputs)
        (scratch / _OUTPUTS).write_text(outputs, encoding="utf-8")
        plot_fit(panel, front, found, scratch / _PLOT)
    print(*_summary(panel, front, found, out), sep="\n")

    if one[0].developed and len(one) == 1:
        _warn("one exposure cannot show the camera's tone curve; take several, or raw files")
    if not dark and front.stray * front.one.size > _MUCH_STRAY * front.one.sum():
        _warn(
            "it is not black around the panel, and the screen may reflect that light; give --dark"
        )
    return 0


def _summary(panel: Panel, front: "Front", found: "Measurement", out: Path) -> Iterator[str]:
    spread, outputs = found.spread, found.outputs
    row, column = divmod(int(outputs.argmin()), outputs.shape[1])
    yield f"lit zone: row {spread.zone[0] + 1}, column {spread.zone[1] + 1}"
    yield (
        f"taken off: {front.glare.shares.sum():.1%} of glare, and vignetting down to "
        f"{found.vignetting.min() / found.vignetting.max():.0%}"
    )
    yield f"fit: within {spread.misfit:.1%} of the peak (root mean square where the zone is bright)"
    yield (
        f"outputs: {outputs.min():.0%} (row {row + 1}, column {column + 1}) to {outputs.max():.0%}"
    )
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
