"""Fits the point-spread function (PSF) and the LEDs' outputs, which depend on each other."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..sim.score.optics import Cavity
from ..spec.errors import InputError
from ..spec.formats import Floats
from ..spec.panel import Panel
from ..spec.panel.readers.sheet import read_sheet
from ..spec.psf import spread_of
from ..toolchain.disk import temporary_folder
from .direct import fit_direct
from .edge import fit_edge
from .fitted_psf import FittedPsf
from .front_view import FrontView
from .outputs import estimate_outputs, vignetting

_MAX_RMS_ERROR = 0.05

_MAX_ROUNDS, _SETTLED = 6, 0.01
"""The fit is repeated until the flat field changes by less than this fraction."""


@dataclass(frozen=True)
class Measurement:
    """The PSF, each zone's relative output, and the vignetting at each sample of the panel."""

    spread: FittedPsf
    outputs: Floats
    vignetting: Floats


def measure(panel: Panel, front: FrontView) -> Measurement:
    """Fit a first PSF, estimate the outputs with it, and then fit the PSF again.

    Before each fit, the photograph of one zone is divided by a flat field. For a direct-lit panel
    that is the vignetting. For an edge-lit panel it is the photograph of all zones.

    Where LEDs are absent or the walls are dark, the fully lit panel fades towards its rim. That is
    at first mistaken for vignetting, and takes several rounds to be told apart.
    """
    direct = panel.backlight.layout == "direct"
    fit = fit_direct if direct else fit_edge
    shading = vignetting(panel, front)
    flat = shading if direct else front.all_zones.clip(front.all_zones.max() / 100)
    spread = fit(panel, front, front.one_zone / flat)
    if spread.rms_error > _MAX_RMS_ERROR:
        front.refuse(
            f"is not the light of one zone, the same to either side: it departs from the fit by "
            f"{spread.rms_error:.0%} of its peak. The picture must be white all over, and the "
            "exposure many periods of the LEDs' PWM"
        )
    photographed = flat
    for _ in range(_MAX_ROUNDS):
        fitted_panel, before = _with_spread(panel, front, spread), flat
        outputs, shading = estimate_outputs(fitted_panel, front)
        flat = shading if direct else photographed / _unevenness(fitted_panel, front, outputs)
        spread = fit(panel, front, front.one_zone / flat)
        if np.log(flat / before)[front.seen].std() < _SETTLED:
            break
    _with_spread(panel, front, spread)
    return Measurement(spread, outputs, shading)


def _unevenness(panel: Panel, front: FrontView, outputs: Floats) -> Floats:
    """The light of all zones, relative to that of a nominal LED in every place."""
    height, width = front.seen.shape
    real, complete = (Cavity(panel, height, width, complete=it) for it in (False, True))
    return (real(outputs) * real.full / complete.full).clip(0.01)


def _with_spread(panel: Panel, front: FrontView, spread: FittedPsf) -> Panel:
    """Return the panel with the fitted PSF, read back from CSV as the user's panel file will read
    it.

    Refuses a PSF that the panel file could not load.
    """
    keys: dict[str, Any] = {"spread_step": None, **spread.keys}
    with temporary_folder() as folder:
        path = folder / "spread.csv"
        path.write_text(spread.csv, encoding="utf-8")
        backlight = replace(panel.backlight, spread=read_sheet(path), **keys)
        try:
            fitted_panel = replace(panel, backlight=backlight)
            spread_of(fitted_panel)
        except InputError as error:
            front.refuse(f"gives a PSF that cannot be used: {str(error).rpartition(': ')[2]}")
    return fitted_panel
