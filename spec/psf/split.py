"""Splits a point-spread function (PSF) with a long tail into a wide blur and a narrow core.

A single kernel as wide as the tail would be too slow. Instead, the LEDs' values are first blurred
among themselves: each LED keeps a share of its value, and the remainder is distributed as a few
Gaussians, which are separable and therefore cheap. A narrow kernel, the core, then gives the light
at any point from the blurred values. The core is smooth, so it also interpolates the tail.

This module fits the blur and the core to a PSF, in floating point.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import ceil

import numpy as np

from ..formats import Floats
from .shapes import Spread

MAX_GAUSSIANS = 3

_SIGMAS_KEPT = 3.2
"""Each Gaussian is cut off at this many standard deviations."""

_TARGET_ERROR = 0.004
"""No further Gaussian is tried once the fit's error is below this."""

_REQUIRED_IMPROVEMENT = 0.7
"""A further Gaussian is kept only if it cuts the error to below this fraction of what it was."""

_EMPHASIS, _FAINT = 0.4, 2e-4
"""Each error is divided by `(light / peak + _FAINT) ** _EMPHASIS`, which favours the tail.

Dark grey beside white is lit by the tail alone, so the tail's relative error matters. Of the
exponents from 0.35 to 0.7, those near this one left the least error around lit boxes of any size.
"""

_FIT_POINTS = ((0, 0), (0.375, 0.375))
"""The points at which the blur is fitted, in zone pitches from a zone's centre."""


@dataclass(frozen=True, eq=False)
class Blur:
    """A blur as a sum of separable terms. The first term is the share that an LED keeps.

    `shares` holds the weight of each term. `down` and `across` hold each term's one-dimensional
    weights, from the LED outwards. Together with their mirror image, those weights sum to 1.
    """

    shares: Floats
    down: tuple[Floats, ...]
    across: tuple[Floats, ...]

    @property
    def reach(self) -> int:
        return max(map(len, self.down)) - 1


def shifted(arms: tuple[Floats, ...], core: int, wide: int) -> Floats:
    """Centre each term's one-sided weights, `arms`, on each tap of the core.

    The core reaches `core` LEDs to each side, and the result covers `wide` LEDs to each side. Its
    shape is (term, tap of the core, LED).
    """
    distance = np.abs(np.arange(-core, core + 1)[:, None] - np.arange(-wide, wide + 1))
    return np.stack([np.pad(arm, (0, core + wide + 1))[distance] for arm in arms])


def fit_core(shares: Floats, down: Floats, across: Floats, light: Floats) -> tuple[Floats, Floats]:
    """Fit the core's weights at one point. Return the weights and the weighted errors.

    `light` is each LED's true share of the light at the point. `down` and `across` are the blur,
    with the shape (term, tap, LED). The weights are not negative, and sum to 1.
    """
    (_, y_taps, rows), (_, x_taps, columns) = down.shape, across.shape
    blurred = np.tensordot(down * shares[:, None, None], across, (0, 0)).transpose(0, 2, 1, 3)
    blurred = blurred.reshape(y_taps * x_taps, rows * columns)
    totals = blurred.sum(axis=1, keepdims=True)
    emphasis = (light.ravel() / light.max() + _FAINT) ** -_EMPHASIS
    emphasis /= np.linalg.norm(emphasis * light.ravel())
    design, target = blurred * (emphasis / np.maximum(totals, 1e-30)), light.ravel() * emphasis

    # Solve by least squares, and drop taps that come out negative until none does. Adding 100 to
    # both sides is a penalty that holds the sum of the weights near 1.
    gram, moments = design @ design.T + 100 + 1e-9 * np.eye(len(design)), design @ target + 100
    used, weights = totals[:, 0] > 0, np.zeros(len(design))
    while True:
        weights[used] = np.linalg.solve(gram[np.ix_(used, used)], moments[used])
        if weights.min() >= 0:
            break
        used &= weights > 0
        weights[~used] = 0
    weights /= weights.sum()
    return weights.reshape(y_taps, x_taps), weights @ design - target


def fit_blur(spread: Spread, core: int, max_gaussians: int) -> Blur:
    """Fit a blur of as few Gaussians as match the PSF well, and at most `max_gaussians`.

    The core reaches `core` LEDs to each side. It is fitted afresh for each blur that is tried.
    """
    wide = max(ceil(spread.reach), core + 1)
    leds = np.arange(-wide, wide + 1)
    lights = [spread(leds[:, None] - y, leds - x) for y, x in _FIT_POINTS]
    lights = [light / light.sum() for light in lights]
    variances = [np.mean([light.sum(axis) @ leds**2 for light in lights]) for axis in (1, 0)]

    def errors(parameters: Floats) -> Floats:
        blur = _make_blur(parameters, wide, cut=False)
        down, across = shifted(blur.down, core, wide), shifted(blur.across, core, wide)
        residuals = [fit_core(blur.shares, down, across, light)[1] for light in lights]
        return np.concatenate(residuals) / np.sqrt(len(lights))

    best: Floats = np.empty(0)
    best_error = np.inf
    for count in range(1, max_gaussians + 1):
        sigmas = np.outer(1.5 / 2.0 ** np.arange(count), np.sqrt(np.maximum(variances, 0.1)))
        parameters, error = _minimise(errors, np.log(np.c_[np.full(count, 0.6), sigmas]).ravel())
        if error < _REQUIRED_IMPROVEMENT * best_error:
            best, best_error = parameters, error
        if best_error < _TARGET_ERROR:
            break
    return _make_blur(best, wide, cut=True)


def _make_blur(parameters: Floats, wide: int, cut: bool) -> Blur:
    """Build a blur from the optimiser's parameters. With `cut`, each Gaussian is truncated.

    Each Gaussian has three parameters, all logarithms: its share relative to the LED's own share,
    its vertical sigma and its horizontal sigma.
    """
    shares, down, across = np.exp(np.clip(parameters, -8, 4)).reshape(-1, 3).T
    reaches = np.minimum(np.ceil(_SIGMAS_KEPT * np.maximum(down, across)) if cut else np.inf, wide)
    reaches = np.broadcast_to(reaches, shares.shape)

    def arms(sigmas: Floats) -> tuple[Floats, ...]:
        gaussians = [
            np.exp(-0.5 * (np.arange(r + 1) / s) ** 2) for r, s in zip(reaches, sigmas, strict=True)
        ]
        return np.ones(1), *(gaussian / (2 * gaussian.sum() - 1) for gaussian in gaussians)

    return Blur(np.r_[1, shares] / (1 + shares.sum()), arms(down), arms(across))


def _minimise(errors: Callable[[Floats], Floats], parameters: Floats) -> tuple[Floats, float]:
    """Minimise `errors` by the Levenberg-Marquardt method, starting from `parameters`.

    Returns the best parameters and the norm of their errors.
    """
    residuals, damping, deltas = errors(parameters), 1e-3, 1e-4 * np.eye(len(parameters))
    for _ in range(12):
        jacobian = np.array(
            [(errors(parameters + delta) - residuals) / delta.sum() for delta in deltas]
        )
        before = np.linalg.norm(residuals)
        for _ in range(6):
            gram = jacobian @ jacobian.T + damping * np.eye(len(parameters))
            trial = parameters - np.linalg.solve(gram, jacobian @ residuals)
            if np.linalg.norm(trial_residuals := errors(trial)) < before:
                parameters, residuals, damping = trial, trial_residuals, damping / 5
                break
            damping *= 5
        if np.linalg.norm(residuals) > 0.98 * before:
            break
    return parameters, float(np.linalg.norm(residuals))
