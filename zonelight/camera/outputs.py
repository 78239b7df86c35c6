"""Separates the LEDs' outputs from the vignetting, in the photograph of all zones.

Any variation that is smooth over the whole picture counts as vignetting: the lens is darker towards
its corners, and the LCD is darker at an angle. A real trend in the LEDs from one side to the other
is therefore taken for vignetting too.
"""

import numpy as np
from scipy.sparse.linalg import LinearOperator, lsqr

from ..sim.score.optics import Cavity
from ..spec.adjust.correction import MAX_OUTPUT
from ..spec.formats import Floats
from ..spec.panel import Panel
from ..spec.places import led_places
from .front_view import FrontView
from .outline import off_axis

_POINTS_PER_ZONE = 4
"""The points along a zone's side at which the light is computed."""

_DAMPING = 0.05
"""The ratio of the error in a zone's measured light to the usual variation among LEDs."""


def vignetting(panel: Panel, front: FrontView, expected: Floats | None = None) -> Floats:
    """Fit the vignetting at each sample, as the exponential of a low-order polynomial.

    `expected` is what `_zone_means` would give for the seen samples without vignetting.
    """
    y, x = np.meshgrid(*((np.arange(n) + 0.5) / n for n in front.all_zones.shape), indexing="ij")
    ray = off_axis(front.outline.locate(y, x), front.outline.inside.shape)
    u, v = ray.real, ray.imag
    terms = np.stack([np.ones_like(u), u, v, u * u, u * v, v * v, abs(ray) ** 4])
    share = _zone_means(panel, front.seen)
    expected = share if expected is None else expected
    used = expected > 0
    design = np.column_stack([_zone_means(panel, term * front.seen)[used] for term in terms])
    observed = _zone_means(panel, front.all_zones * front.seen)[used]
    # Each zone counts by its seen share, which `design` already holds.
    target = share[used] * np.log(
        observed.clip(observed.max() / 100 * share[used]) / expected[used]
    )
    # Slight damping keeps the fit flat along an axis that has too few zones to show a curve.
    damping = np.diag([0, *[1e-6] * (len(terms) - 1)]) * len(design)
    factors = np.linalg.solve(design.T @ design + damping, design.T @ target)
    fitted = np.tensordot(factors, terms, 1)
    # Nothing holds the polynomial in the hidden corners.
    return np.exp(fitted.clip(fitted[front.seen].min(), fitted[front.seen].max()))


def estimate_outputs(panel: Panel, front: FrontView) -> tuple[Floats, Floats]:
    """Return each zone's output, scaled to a median of 1, and the vignetting.

    `panel` must have the fitted point-spread function (PSF). A wide PSF hides the differences
    between neighbouring LEDs. The estimate then shares such a difference among the neighbours,
    which gives the same light. An absent LED has 0.
    """
    zones = panel.backlight.rows, panel.backlight.columns
    # An outline cuts through zones, so their light must be taken at the photograph's own samples.
    seen = np.ones(np.multiply(zones, _POINTS_PER_ZONE), bool) if front.seen.all() else front.seen
    cavity, zone = Cavity(panel, *seen.shape), np.ones(np.floor_divide(seen.shape, zones))
    full = seen * cavity.full / cavity.full[seen].mean()

    def light(outputs: Floats) -> Floats:
        return _zone_means(panel, cavity(outputs.reshape(zones)) * full)

    def gather(weights: Floats) -> Floats:
        return cavity.gather(np.kron(weights.reshape(zones), zone) * full) / zone.size

    mixing = LinearOperator((panel.zones,) * 2, light, gather, dtype=float)
    present = led_places(panel).present
    outputs = uniform = present.astype(float)
    for _ in range(2):
        shading = vignetting(panel, front, light(outputs))
        excess = _zone_means(panel, front.seen * front.all_zones / shading) - light(uniform)
        deviations = lsqr(mixing, excess.ravel(), _DAMPING, atol=1e-4, btol=1e-4, iter_lim=40)[0]
        outputs = (uniform + deviations.reshape(zones)).clip(0)
    return (outputs / np.median(outputs[present])).clip(max=MAX_OUTPUT), shading


def _zone_means(panel: Panel, samples: np.ndarray) -> Floats:
    """Average `samples` over each zone."""
    rows, columns = panel.backlight.rows, panel.backlight.columns
    return samples.reshape(rows, len(samples) // rows, columns, -1).mean(axis=(1, 3))
