"""What the modes are measured against: published zone rules and an offline optimiser.

All of them get ideal compensation, from the exact field, and none has to run in hardware.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import Bounds, minimize

from ...spec.formats import Floats, Ints
from ...spec.grid import zone_grid
from ...spec.lib.curves import level_curve
from ..score.metrics import POWER_PRICE, lightness, lightness_slope
from ..score.optics import Optics
from ..score.rivals import needed_light, planes

RULES: dict[str, Callable[[Floats, Floats], Floats]] = {
    "global": lambda peak, mean: np.broadcast_to(peak.max(axis=(0, 1)), peak.shape),
    "max": lambda peak, mean: peak,
    "mean": lambda peak, mean: mean,
    "square root": lambda peak, mean: np.sqrt(mean),
    "Cho-Kwon": lambda peak, mean: mean + (peak - mean + (peak - mean) ** 2) / 2,
}
"""From each zone's highest and mean grey level to its LED's, all from 0 to 1."""


def rule_duties(optics: Optics, frame: Ints) -> dict[str, Floats]:
    """The duties that each of RULES gives, in two forms: (rows, columns, colours).

    The LED's level is taken through the codes' curve, or in the plain form is the duty itself.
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
    """The duties of least mean squared error in L* plus `price` times mean duty.

    Every sub-pixel counts. It is too dark if the field is below it, too bright if the leak alone
    is above it, and otherwise exact. The search starts from the max rule's duties.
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
        short, over = np.maximum(wanted - opened, 0), np.maximum(closed - wanted, 0)
        squares = np.sum(short**2 + over**2, dtype=float)
        if len(field) == 1:
            short, over = short.sum(axis=0), over.sum(axis=0)
        slope = over * leak * lightness_slope(closed, white) - short * lightness_slope(
            opened, white
        )
        gradient = 2 * optics.gather(slope) / wanted.size + price / duty.size
        return squares / wanted.size + price * duty.mean(), (gradient * unit).ravel()

    bounds = Bounds(0, (1 / unit).ravel())
    options = {"maxiter": 150, "ftol": 1e-6, "gtol": 0}
    found = minimize(cost, (start / unit).ravel(), jac=True, bounds=bounds, options=options)
    return (found.x.reshape(unit.shape) * unit).clip(0, 1)
