"""An LCD's curve from a few noisy readings of luminance by code."""

from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ...errors import InputError
from ...formats import Floats
from ..schema import named_file
from .sheet import Sheet, read_sheet

NAMED_CURVES = ("gamma", "srgb")

_WHITES = (1, 63, 100, 255, 1023, 4095, 65535)
"""The highest code says what scale the codes are on."""

_LEAST_CODES = 5
_SEGMENTS = 32
_SIGNALS = np.linspace(0, 1, 1024)

_TOE = 0.008
"""The fit is to the cube root of luminance plus this: about L*, and smooth down to black."""

_FALL = 3 / 116
"""A reading that falls by this much of the root, or 3 L*, is a mistake and not noise."""


@dataclass(frozen=True, eq=False)
class MeasuredCurve:
    luminances: Floats
    """At even signals, less the black level. They rise strictly from 0 to 1."""
    contrast: float | None
    """White over black, if black was measured and read above 0."""

    def luminance(self, signal: ArrayLike) -> Floats:
        return np.interp(np.asarray(signal, float), _SIGNALS, self.luminances)

    def signal(self, luminance: ArrayLike) -> Floats:
        return np.interp(np.asarray(luminance, float), self.luminances, _SIGNALS)


class CurveChoice:
    allowed = ", ".join(NAMED_CURVES) + " or the name of a CSV file"

    def parse(self, value: object, folder: Path) -> str | MeasuredCurve:
        if (name := str(value).strip().lower()) in NAMED_CURVES:
            return name
        path = named_file(value, folder)
        if not path.suffix and not path.exists():
            raise ValueError  # a name that is mistyped, and no file
        return fit_curve(read_sheet(path, counts=True))


def fit_curve(sheet: Sheet) -> MeasuredCurve:
    """From rows of a code and its luminance, in any order and any unit. A code may repeat."""
    _check(sheet)
    codes, readings = sheet.values.T
    signals, light = codes / codes.max(), readings / readings[codes == codes.max()].mean()
    roots = np.cbrt(light + _TOE)
    _refuse_falls(sheet, signals, roots)

    # A meter's noise grows with its reading, so dark readings hold the root more tightly.
    fitted = _smoothed(signals, roots, weights=1 / roots) ** 3 - _TOE
    black = float(light[codes == 0].mean())
    if black > 0.1:
        cause = "is over a tenth of white; measure with the backlight steady and the room dark"
        sheet.refuse(int(codes.argmin()), 1, cause)
    rising = np.maximum.accumulate(fitted - fitted[0])
    # The trace of a square law keeps every code apart, so that the curve has an inverse.
    luminances = rising / rising[-1] + 1e-4 * _SIGNALS**2
    return MeasuredCurve(luminances / luminances[-1], min(1 / black, 1e6) if black > 0 else None)


def _check(sheet: Sheet) -> None:
    sheet.require_shape(None, 2, "a grey's code and its luminance")
    codes, readings = sheet.values.T
    if codes.max() not in _WHITES:
        cause = "is the highest code, but is not white; the first column must end at one of "
        sheet.refuse(int(codes.argmax()), 0, cause + ", ".join(map(str, _WHITES)))
    if codes.min() != 0:
        cause = "is the lowest code; add code 0, with a luminance of 0 if it is too dark to read"
        sheet.refuse(int(codes.argmin()), 0, cause)
    if (count := len(set(codes))) < _LEAST_CODES:
        raise InputError(f"{sheet.path}: holds {count} codes; a curve needs {_LEAST_CODES} or more")
    white = readings[codes == codes.max()].mean()
    if white <= 0:
        sheet.refuse(int(codes.argmax()), 1, "is not a luminance for white")
    # A meter that was zeroed may read a little under 0.
    sheet.require(sheet.values >= [0, -white / 1000], "is negative")


def _refuse_falls(sheet: Sheet, signals: Floats, roots: Floats) -> None:
    order = np.argsort(signals, kind="stable")
    for before, row in pairwise(order.tolist()):
        if roots[row] < roots[before] - _FALL:
            other = f"the {sheet.values[before, 1]:g} in line {sheet.lines[before]}"
            sheet.refuse(row, 1, f"is well under {other}; luminance must rise with the code")


def _smoothed(signals: Floats, values: Floats, weights: Floats) -> Floats:
    """A cubic spline at _SIGNALS, as stiff as makes the values most likely.

    This is a P-spline by restricted maximum likelihood. It passes through clean readings, and
    between noisy ones.
    """
    basis, targets = _basis(signals) * weights[:, None], values * weights
    jerk = np.diff(np.eye(basis.shape[1]), 3, axis=0)

    def fit(stiffness: float) -> tuple[float, Floats]:
        normal = basis.T @ basis + stiffness * jerk.T @ jerk
        heights = np.linalg.solve(normal, basis.T @ targets)
        misfit = np.sum((basis @ heights - targets) ** 2) + stiffness * np.sum(
            (jerk @ heights) ** 2
        )
        spread = np.linalg.slogdet(normal)[1] - len(jerk) * np.log(stiffness)
        return (len(values) - 3) * np.log(misfit + 1e-20) + spread, heights

    _, heights = min(map(fit, np.logspace(-4, 6, 41)), key=lambda found: found[0])
    return _basis(_SIGNALS) @ heights


def _basis(signals: Floats) -> Floats:
    """(signals, _SEGMENTS + 3): cubic B-splines on even knots."""
    away = np.abs(signals[:, None] * _SEGMENTS - np.arange(-1, _SEGMENTS + 2))
    return (np.maximum(2 - away, 0) ** 3 - 4 * np.maximum(1 - away, 0) ** 3) / 6
