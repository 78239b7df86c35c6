"""Splitting a spread with a long tail into a blur of the LEDs and a narrow core.

The LEDs' values are first blurred among themselves: each keeps a share, and the rest is spread as
a few Gaussians, which are separable. The core then carries those values to any point. It is smooth,
so it interpolates the tail on the way.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import ceil

import numpy as np

from ..formats import Floats
from .shapes import Spread

MAX_GAUSSIANS = 3

_SIGMAS_KEPT = 3.2
_GOOD_ENOUGH = 0.004
"""The misfit from which a further Gaussian is tried."""

_WORTHWHILE = 0.7
"""It has to leave less than this share of the misfit."""

_EMPHASIS, _FAINT = 0.4, 2e-4
"""An error counts as divided by the light to that power, down to this share of the peak.

Dark grey beside white is lit by the tail alone, so the tail must be right in proportion. Of the
powers from 0.35 to 0.7, those around this one left the least error around lit boxes of any size.
"""

_PLACES = ((0, 0), (0.375, 0.375))
"""Where in a zone the blur is fitted, from its centre."""


@dataclass(frozen=True, eq=False)
class Blur:
    """A sum of separable terms. The first is the LED's own share."""

    shares: Floats
    down: tuple[Floats, ...]
    across: tuple[Floats, ...]
    """Each term's weights from the LED outwards. With their mirror image they sum to 1."""

    @property
    def reach(self) -> int:
        return max(map(len, self.down)) - 1


def shifted(arms: tuple[Floats, ...], core: int, wide: int) -> Floats:
    """(term, tap of the core, LED within `wide`): each term's weights around each tap."""
    away = np.abs(np.arange(-core, core + 1)[:, None] - np.arange(-wide, wide + 1))
    return np.stack([np.pad(arm, (0, core + wide + 1))[away] for arm in arms])


def fit_core(shares: Floats, down: Floats, across: Floats, light: Floats) -> tuple[Floats, Floats]:
    """The core's weights that best make `light` of the blurred LEDs, and the weighted errors.

    `down` and `across` are (term, tap, LED), and `light` is each LED's true share at the point.
    """
    (_, y_taps, rows), (_, x_taps, columns) = down.shape, across.shape
    blurred = np.tensordot(down * shares[:, None, None], across, (0, 0)).transpose(0, 2, 1, 3)
    blurred = blurred.reshape(y_taps * x_taps, rows * columns)
    totals = blurred.sum(axis=1, keepdims=True)
    emphasis = (light.ravel() / light.max() + _FAINT) ** -_EMPHASIS
    emphasis /= np.linalg.norm(emphasis * light.ravel())
    design, wanted = blurred * (emphasis / np.maximum(totals, 1e-30)), light.ravel() * emphasis

    # Least squares, dropping taps that come out negative. The 100s hold the sum to 1.
    gram, moments = design @ design.T + 100 + 1e-9 * np.eye(len(design)), design @ wanted + 100
    used, weights = totals[:, 0] > 0, np.zeros(len(design))
    while True:
        weights[used] = np.linalg.solve(gram[np.ix_(used, used)], moments[used])
        if weights.min() >= 0:
            break
        used &= weights > 0
        weights[~used] = 0
    weights /= weights.sum()
    return weights.reshape(y_taps, x_taps), weights @ design - wanted


def fit_blur(spread: Spread, core: int, most: int) -> Blur:
    """The fewest Gaussians that give `spread` well, with a core of `core` LEDs on each side."""
    wide = max(ceil(spread.reach), core + 1)
    leds = np.arange(-wide, wide + 1)
    lights = [spread(leds[:, None] - y, leds - x) for y, x in _PLACES]
    lights = [light / light.sum() for light in lights]
    variances = [np.mean([light.sum(axis) @ leds**2 for light in lights]) for axis in (1, 0)]

    def errors(figures: Floats) -> Floats:
        blur = _blur(figures, wide, cut=False)
        down, across = shifted(blur.down, core, wide), shifted(blur.across, core, wide)
        found = [fit_core(blur.shares, down, across, light)[1] for light in lights]
        return np.concatenate(found) / np.sqrt(len(lights))

    best: Floats = np.empty(0)
    least = np.inf
    for count in range(1, most + 1):
        sigmas = np.outer(1.5 / 2.0 ** np.arange(count), np.sqrt(np.maximum(variances, 0.1)))
        figures, misfit = _minimise(errors, np.log(np.c_[np.full(count, 0.6), sigmas]).ravel())
        if misfit < _WORTHWHILE * least:
            best, least = figures, misfit
        if least < _GOOD_ENOUGH:
            break
    return _blur(best, wide, cut=True)


def _blur(figures: Floats, wide: int, cut: bool) -> Blur:
    """`figures` are logarithms: of each Gaussian's share over the LED's own, and of its sigmas."""
    shares, down, across = np.exp(np.clip(figures, -8, 4)).reshape(-1, 3).T
    reaches = np.minimum(np.ceil(_SIGMAS_KEPT * np.maximum(down, across)) if cut else np.inf, wide)
    reaches = np.broadcast_to(reaches, shares.shape)

    def arms(sigmas: Floats) -> tuple[Floats, ...]:
        bells = [
            np.exp(-0.5 * (np.arange(r + 1) / s) ** 2) for r, s in zip(reaches, sigmas, strict=True)
        ]
        return np.ones(1), *(bell / (2 * bell.sum() - 1) for bell in bells)

    return Blur(np.r_[1, shares] / (1 + shares.sum()), arms(down), arms(across))


def _minimise(errors: Callable[[Floats], Floats], figures: Floats) -> tuple[Floats, float]:
    """Levenberg and Marquardt's method. Returns the figures and the norm of their errors."""
    now, damping, nudges = errors(figures), 1e-3, 1e-4 * np.eye(len(figures))
    for _ in range(12):
        slopes = np.array([(errors(figures + nudge) - now) / nudge.sum() for nudge in nudges])
        before = np.linalg.norm(now)
        for _ in range(6):
            gram = slopes @ slopes.T + damping * np.eye(len(figures))
            tried = figures - np.linalg.solve(gram, slopes @ now)
            if np.linalg.norm(found := errors(tried)) < before:
                figures, now, damping = tried, found, damping / 5
                break
            damping *= 5
        if np.linalg.norm(now) > 0.98 * before:
            break
    return figures, float(np.linalg.norm(now))
