"""The references for the dimming modes: published zone rules and an offline optimiser.

All of them get ideal compensation from the exact light field, and none has to run in hardware.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import Bounds, minimize

from ...spec.formats import Floats, Ints
from ...spec.lib.curves import level_curve
from ...spec.places import led_places
from ..score.baselines import full_duty, needed_light, planes
from ..score.metrics import POWER_PRICE, lightness, lightness_slope
from ..score.optics import Optics, mean_duty
from ..score.zones import Zones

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
    "plain" form uses the level as the duty. Both are then scaled by the brightness.
    """
    panel, zones = optics.panel, Zones(optics.panel)
    curve, full = level_curve(panel), full_duty(optics)
    grey = curve.signal(needed_light(optics.at(1), frame))
    if panel.colours == 1:
        grey = grey.max(axis=0, keepdims=True)
    grey = grey.transpose(1, 2, 0)
    areas = zones.reduce(np.add, np.ones_like(grey)).clip(1)
    peak, mean = zones.reduce(np.maximum, grey), zones.reduce(np.add, grey) / areas
    duties: dict[str, Floats] = {}
    for name, rule in RULES.items():
        level = rule(peak, mean).clip(0, 1)
        duties |= {f"{name}, gamma": full * curve.luminance(level), f"{name}, plain": full * level}
    return duties


def optimal_duty(optics: Optics, frame: Ints, price: float = POWER_PRICE) -> Floats:
    """Find the duties that minimise mean squared L* error + `price` x mean duty.

    Every visible sub-pixel counts. One is clipped if the light field is below its target, is too
    bright if the leakage alone is above its target, and is otherwise exact. The search starts from
    the duties of the "max" rule. It is made at full brightness, and its result is scaled.
    """
    full, optics = full_duty(optics), optics.at(1)
    panel, leak, white = optics.panel, optics.panel.leak, optics.white
    target = optics.masked(needed_light(optics, frame).transpose(1, 2, 0))
    wanted = lightness(planes(target), white)
    count = wanted.size if optics.visible is None else 3 * np.count_nonzero(optics.visible)
    prices = price * full_duty(optics) / (led_places(panel).count * panel.colours)
    start = rule_duties(optics, frame)["max, gamma"]
    # L* is steep where it is dark, so dim LEDs need finer steps than bright ones.
    unit = (start + leak) ** 0.5

    def cost(steps: Floats) -> tuple[float, Floats]:
        duty = steps.reshape(unit.shape) * unit
        field = np.ascontiguousarray(planes(optics.masked(optics.field(duty))))
        opened, closed = lightness(field, white), lightness(leak * field, white)
        shortfall, excess = np.maximum(wanted - opened, 0), np.maximum(closed - wanted, 0)
        squares = np.sum(shortfall**2 + excess**2, dtype=float)
        if len(field) == 1:
            shortfall, excess = shortfall.sum(axis=0), excess.sum(axis=0)
        slope = excess * leak * lightness_slope(closed, white) - shortfall * lightness_slope(
            opened, white
        )
        gradient = 2 * optics.gather(slope) / count + prices
        return squares / count + price * mean_duty(panel, duty), (gradient * unit).ravel()

    bounds = Bounds(0, (1 / unit).ravel())
    options = {"maxiter": 150, "ftol": 1e-6, "gtol": 0}
    found = minimize(cost, (start / unit).ravel(), jac=True, bounds=bounds, options=options)
    return (found.x.reshape(unit.shape) * unit).clip(0, 1) * full
