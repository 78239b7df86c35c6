"""Merges bracketed exposures of one scene, and removes a camera's tone curve with their help.

One exposure cannot hold both the peak of a zone's light and its faint tail.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.ndimage import uniform_filter

from ..spec.errors import InputError
from ..spec.formats import Floats
from .photograph import Photograph

_BANDS, _BAND_RANGE = 32, 300
"""The number of brightness bands in which two exposures are compared, and the ratio they span."""
_LINEARITY_TOLERANCE = 0.04
"""The relative amount by which two exposures may differ from being proportional."""
_KNOTS = np.geomspace(1e-4, 1, 28)
_STIFFNESS = 1.0
"""The weight of the penalty on bends in the correction of the tone curve.

A bracket cannot detect a ripple whose period is the bracket's own step, so only this penalty keeps
such a ripple out of the fit.
"""


def merge_exposures(photographs: Sequence[Photograph]) -> Photograph:
    """Merge exposures into the picture that the longest would have given without clipping.

    The ratios between the exposures are measured in the pictures, because a shutter's marked times
    are rounded.
    """
    merged, *shorter = sorted(photographs, key=lambda photograph: -photograph.light.mean())
    total, weight = merged.light * ~merged.clipped, 1.0 * ~merged.clipped
    for short in shorter:
        ratio, offset, nonlinearity = _fit_line(merged, short)
        if not nonlinearity <= _LINEARITY_TOLERANCE:
            raise InputError(
                f"{short.path}: is not proportional to the longer exposures, by "
                f"{nonlinearity:.0%}; the camera or the picture has moved, or the camera's tone "
                "curve is not the stated one: take raw photographs from a tripod"
            )
        scaled, share = ratio * short.light + offset, ~short.clipped / ratio**2
        total, weight = total + share * scaled, weight + share
        light = np.divide(total, weight, out=scaled.astype(float), where=weight > 0)
        merged = replace(merged, light=light, clipped=weight == 0)
    return merged


def linearised(photographs: list[Photograph], bracket: Sequence[Photograph]) -> list[Photograph]:
    """Remove the camera's own tone curve from developed photographs, as far as `bracket` shows it.

    The correction is a smooth gain against brightness, fitted so that the ratios of light in the
    bracket match the recorded exposures. With fewer than two known exposures, nothing is changed.
    """
    known = {it.exposure: it for it in bracket if it.developed and it.exposure}
    if len(known) < 2:
        return photographs
    terms, errors = [], []
    for short, long in pairwise(sorted(known)):
        dim, bright = _band_means(known[long], known[short])
        terms.append(_knot_weights(bright) - _knot_weights(dim))
        errors.append(np.log(long / short * dim / bright))
    if all(np.ptp(each) < _LINEARITY_TOLERANCE for each in errors):
        return photographs
    bends = _STIFFNESS * np.diff(np.eye(len(_KNOTS)), 2, axis=0)
    slopes = _STIFFNESS * np.diff(np.eye(len(_KNOTS))[:4], axis=0)  # the toe is a straight line
    targets = np.concatenate([*errors, np.zeros(len(bends) + len(slopes))])
    gains = np.linalg.lstsq(np.concatenate([*terms, bends, slopes]), targets)[0]
    gain = np.exp(gains - gains[-1])
    return [
        replace(it, light=it.light * np.interp(it.light, _KNOTS, gain)) if it.developed else it
        for it in photographs
    ]


def _knot_weights(light: Floats) -> Floats:
    """The weight of each knot in the interpolated correction of each value of `light`."""
    return np.column_stack([np.interp(light, _KNOTS, knot) for knot in np.eye(len(_KNOTS))])


def _band_means(long: Photograph, short: Photograph) -> tuple[Floats, Floats]:
    """The mean light of `short` and of `long` in each brightness band that both expose well."""
    local_mean, clipped = (
        uniform_filter(long.light, 5),
        uniform_filter(1.0 * long.clipped, 5) > 1e-6,
    )
    top = local_mean[~clipped].max(initial=0)
    usable = ~clipped & ~short.clipped & (local_mean > top / _BAND_RANGE)
    usable &= uniform_filter(short.light, 5) > 3 * short.step
    # Leave out sharp edges. At the panel's outline, the least shake would mix black with white.
    usable &= abs(local_mean - uniform_filter(long.light, 9)) < local_mean / 10
    band = np.digitize(
        local_mean[usable], np.geomspace(max(top, 1e-9) / _BAND_RANGE, top + 1e-9, _BANDS)
    )
    count = np.bincount(band)
    if np.sum(full := count >= 20) < 3:
        raise InputError(
            f"{short.path}: has too little that is well exposed both in it and in {long.path}; "
            "take exposures 2 or 3 stops apart"
        )
    dim, bright = (np.bincount(band, it.light[usable])[full] / count[full] for it in (short, long))
    return dim, bright


def _fit_line(long: Photograph, short: Photograph) -> tuple[float, float, float]:
    """Fit `long = ratio * short + offset`. Return the ratio, the offset and the relative error.

    The offset allows for a camera whose black is not 0, and is taken from the darkest pixels.
    """
    dim, bright = _band_means(long, short)
    local_mean = uniform_filter(long.light, 9)
    darkest = local_mean <= np.quantile(local_mean, 0.05)
    dim, bright = dim - short.light[darkest].mean(), bright - long.light[darkest].mean()
    dim, bright = (it[bright >= bright.max() / 30] for it in (dim, bright))
    ratio = float(bright.sum() / dim.sum())
    offset = long.light[darkest].mean() - ratio * short.light[darkest].mean()
    return ratio, float(offset), float(np.std(ratio * dim / bright))
