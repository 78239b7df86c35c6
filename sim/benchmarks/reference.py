"""The references for the dimming modes: published zone rules and an offline optimiser.

All of them get ideal compensation from the exact light field, and none has to run in hardware.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import Bounds, minimize

from ...spec.formats import Floats, Ints
from ...spec.grid import zone_grid
from ...spec.lib.curves import level_curve
from ..score.baselines import needed_light, planes
from ..score.metrics import POWER_PRICE, lightness, lightness_slope
from ..score.optics import Optics

RULES: dict[str, Callable[[Floats, Floats], Floats]] = {
    "global": lambda peak, mean: np.broadcast_to(peak.max(axis=(0, 1)), peak.shape),
    "max": lambda peak, mean: peak,
    "mean": lambda peak, mean: mean,
    "square root": lambda peak, mean: np.sqrt(mean),
    "Cho-Kwon": lambda peak, mean: mean + (peak - mean + (peak - mean) ** 2) / 2,
}
"""Each rule maps a zone's peak and mean grey level to its LED's level, all from 0 to 1."""


def rule_duties(optics: Optics, frame: Ints) -> dict[str, Floats]:
    """Return the duties of each of `RULES`, in two forms: (rows, columns, colours).

    The "gamma" form converts the LED's level to light with the transfer curve of the codes. The
    "plain" form uses the level as the duty.
    """
    panel, grid = optics.panel, zone_grid(optics.panel)
    curve = level_curve(panel)
    grey = curve.signal(needed_light(optics, frame))
    if panel.colours == 1:
        grey = grey.max(axis=0, keepdims=True)

    def over_zones(operation: np.ufunc) -> Floats:
        bands = operation.reduceat(grey, grid.y.starts, axis=1)
        return operation.reduceat(bands, grid.x.starts, axis=2).transpose(1, 2, 0)

    peak, mean = over_zones(np.maximum), over_zones(np.add) / grid.areas[..., None]
    duties: dict[str, Floats] = {}
    for name, rule in RULES.items():
        level = rule(peak, mean).clip(0, 1)
        duties |= {f"{name}, gamma": curve.luminance(level), f"{name}, plain": level}
    return duties


def optimal_duty(optics: Optics, frame: Ints, price: float = POWER_PRICE) -> Floats:
    """Find the duties that minimise mean squared L* error + `price` x mean duty.

    Every sub-pixel counts. A sub-pixel is clipped if the light field is below its target, is too
    bright if the leakage alone is above its target, and is otherwise exact. The search starts from
    the duties of the "max" rule.
    """
    leak, white = optics.panel.leak, optics.panel.white
    wanted = lightness(needed_light(optics, frame), white)
    start = rule_duties(optics, frame)["max, gamma"]
    # L* is steep where it is dark, so dim LEDs need finer steps than bright ones.
    unit = (start + leak) ** 0.5

    def cost(steps: Floats) -> tuple[float, Floats]:
        duty = steps.reshape(unit.shape) * unit
        field = np.ascontiguousarray(planes(optics.field(duty)))
        opened, closed = lightness(field, white), lightness(leak * field, white)
        shortfall, excess = np.maximum(wanted - opened, 0), np.maximum(closed - wanted, 0)
        squares = np.sum(shortfall**2 + excess**2, dtype=float)
        if len(field) == 1:
            shortfall, excess = shortfall.sum(axis=0), excess.sum(axis=0)
        slope = excess * leak * lightness_slope(closed, white) - shortfall * lightness_slope(
            opened, white
        )
        gradient = 2 * optics.gather(slope) / wanted.size + price / duty.size
        return squares / wanted.size + price * duty.mean(), (gradient * unit).ravel()

    bounds = Bounds(0, (1 / unit).ravel())
    options = {"maxiter": 150, "ftol": 1e-6, "gtol": 0}
    found = minimize(cost, (start / unit).ravel(), jac=True, bounds=bounds, options=options)
    return (found.x.reshape(unit.shape) * unit).clip(0, 1)
