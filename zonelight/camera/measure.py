"""The spread and the outputs together: each is needed to find the other."""

from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ..sim.score.optics import Cavity
from ..spec.errors import InputError
from ..spec.formats import Floats
from ..spec.panel import Panel
from ..spec.panel.readers.sheet import read_sheet
from ..spec.psf import spread_of
from .direct import fit_direct
from .edge import fit_edge
from .fitted import Fitted
from .front import Front
from .outputs import estimate_outputs, vignetting

_WORST_MISFIT = 0.05


@dataclass(frozen=True)
class Measurement:
    spread: Fitted
    outputs: Floats
    vignetting: Floats


def measure(panel: Panel, front: Front) -> Measurement:
    direct = panel.backlight.layout == "direct"
    fit = fit_direct if direct else fit_edge
    shading = vignetting(panel, front)
    flat = shading if direct else front.all_on.clip(front.all_on.max() / 100)
    first = fit(panel, front, front.one / flat)
    if first.misfit > _WORST_MISFIT:
        front.refuse(
            f"is not the light of one zone, the same to either side: it departs from the fit by "
            f"{first.misfit:.0%} of its peak. The picture must be white all over, and the "
            "exposure many periods of the LEDs' PWM"
        )
    described = _with_spread(panel, front, first)
    outputs, shading = estimate_outputs(described, front)
    flat = shading if direct else flat / Cavity(described, *flat.shape)(outputs).clip(0.01)
    spread = fit(panel, front, front.one / flat)
    _with_spread(panel, front, spread)
    return Measurement(spread, outputs, shading)


def _with_spread(panel: Panel, front: Front, spread: Fitted) -> Panel:
    """The panel as its file will describe it. Refuses a spread that could not be loaded."""
    keys: dict[str, Any] = {"spread_step": None, **spread.keys}
    with TemporaryDirectory() as folder:
        path = Path(folder, "spread.csv")
        path.write_text(spread.csv, encoding="utf-8")
        described = replace(
            panel, backlight=replace(panel.backlight, spread=read_sheet(path), **keys)
        )
        try:
            spread_of(described)
        except InputError as error:
            front.refuse(f"gives a spread that cannot be used: {str(error).rpartition(': ')[2]}")
    return described
