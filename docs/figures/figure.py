"""Helpers for the scripts that make the manual's pictures and tables (`python SCRIPT`)."""

import re
from collections.abc import Mapping
from pathlib import Path

from numpy.typing import ArrayLike
from PIL import Image

from zonelight.golden_model.core import Shown
from zonelight.sim.engine.settling import hold
from zonelight.sim.report import views
from zonelight.sim.score.optics import Optics
from zonelight.spec.formats import Ints
from zonelight.spec.panel import Panel

IMAGES = Path(__file__).parents[1] / "images"
LONGEST = 320
"""Pixels along the longer side of one view."""


def still(panel: Panel, frame: Ints) -> Shown:
    """The model's output once a picture has settled."""
    return hold(panel, frame).shown


def view(
    panel: Panel, shown: Shown, lift: bool = False, outputs: ArrayLike | None = None
) -> Image.Image:
    """The picture as a viewer sees it. `lift` brightens black; `outputs` models uneven LEDs."""
    light = Optics(panel, outputs).shown(shown.duty, shown.pixels)
    return views.seen(light, panel, lift, views.size_within(panel, LONGEST))


def leds(panel: Panel, shown: Shown) -> Image.Image:
    return views.led_map(shown.duty, panel, views.size_within(panel, LONGEST))


def put(page: Path, mark: str, tables: str) -> None:
    """Replace the text between a page's `<!-- mark -->` and `<!-- end of mark -->`."""
    between = re.compile(f"(?<=<!-- {mark} -->\n).*(?=<!-- end of {mark} -->)", re.DOTALL)
    page.write_text(between.sub(f"\n{tables}\n", page.read_text(encoding="utf-8")), "utf-8")


def save(name: str, captioned: Mapping[str, Image.Image]) -> None:
    """Put views side by side in docs/images. The name's ending chooses PNG or JPEG."""
    views.strip(captioned).save(IMAGES / name, optimize=True, quality=88)
    print(IMAGES / name)
