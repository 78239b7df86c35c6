"""Telling the LEDs' outputs from the vignetting, in the photograph of all zones.

The vignetting is what is smooth over the whole picture: the lens's fall towards its corners, and
the LCD's with the angle. So a trend of the LEDs from side to side is taken for vignetting too.
"""

import numpy as np
from scipy.sparse.linalg import LinearOperator, lsqr

from ..sim.score.optics import Cavity
from ..spec.adjust.correction import MAX_OUTPUT
from ..spec.formats import Floats
from ..spec.panel import Panel
from .front import Front
from .outline import off_axis

_FINE = 4
"""Points along a zone's side at which its light is worked out."""

_DAMPING = 0.05
"""The error of a zone's measured light, over how far LEDs usually are from their mean."""


def vignetting(panel: Panel, front: Front, expected: Floats | float = 1) -> Floats:
    """For each sample, where `expected` is each zone's mean light."""
    y, x = np.meshgrid(*((np.arange(n) + 0.5) / n for n in front.all_on.shape), indexing="ij")
    ray = off_axis(front.outline.locate(y, x), front.outline.inside.shape)
    u, v = ray.real, ray.imag
    terms = np.stack([np.ones_like(u), u, v, u * u, u * v, v * v, abs(ray) ** 4])
    design = np.column_stack([_zone_means(panel, term).ravel() for term in terms])
    seen = _zone_means(panel, front.all_on)
    wanted = np.log(seen.clip(seen.max() / 100) / expected).ravel()
    # The slight damping keeps it level along an axis that has too few zones to show a curve.
    damping = np.diag([0, *[1e-6] * (len(terms) - 1)]) * len(design)
    factors = np.linalg.solve(design.T @ design + damping, design.T @ wanted)
    return np.exp(np.tensordot(factors, terms, 1))


def estimate_outputs(panel: Panel, front: Front) -> tuple[Floats, Floats]:
    """Each zone's output, with a median of 1, and the vignetting. `panel` has the fitted spread.

    A wide spread hides differences between neighbours. They are then shared out, which gives the
    same light.
    """
    zones = panel.backlight.rows, panel.backlight.columns
    cavity = Cavity(panel, _FINE * zones[0], _FINE * zones[1])
    full = cavity.full / cavity.full.mean()

    def light(outputs: Floats) -> Floats:
        return _zone_means(panel, cavity(outputs.reshape(zones)) * full)

    def gather(weights: Floats) -> Floats:
        return cavity.gather(np.kron(weights.reshape(zones), np.ones((_FINE, _FINE))) * full)

    mixing = LinearOperator(
        (panel.zones,) * 2, light, lambda weights: gather(weights) / _FINE**2, dtype=float
    )
    outputs = even = np.ones(zones)
    for _ in range(2):
        shading = vignetting(panel, front, light(outputs))
        excess = _zone_means(panel, front.all_on / shading) - light(even)
        found = lsqr(mixing, excess.ravel(), _DAMPING, atol=1e-4, btol=1e-4, iter_lim=40)[0]
        outputs = (even + found.reshape(zones)).clip(0)
    return (outputs / np.median(outputs)).clip(max=MAX_OUTPUT), shading


def _zone_means(panel: Panel, samples: Floats) -> Floats:
    rows, columns = panel.backlight.rows, panel.backlight.columns
    return samples.reshape(rows, len(samples) // rows, columns, -1).mean(axis=(1, 3))
