"""Merging several exposures of one scene."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.ndimage import uniform_filter

from ..spec.errors import InputError
from ..spec.formats import Floats
from .photograph import Photograph

_LEVELS, _RANGE = 32, 300
"""The bands of brightness in which two exposures are compared, and the ratio that they span."""
_STRAIGHT = 0.04
"""How far, as a share of the light, two exposures may be from proportional."""
_KNOTS = np.geomspace(1e-4, 1, 28)
_STIFFNESS = 1.0
"""A bracket cannot show a ripple in the curve whose period is its own step. This keeps it out."""


def merged(photographs: Sequence[Photograph]) -> Photograph:
    """As the longest exposure would be if it had not clipped.

    The ratios are measured in the pictures, since a shutter's marked times are rounded.
    """
    whole, *shorter = sorted(photographs, key=lambda photograph: -photograph.light.mean())
    total, weight = whole.light * ~whole.clipped, 1.0 * ~whole.clipped
    for short in shorter:
        ratio, offset, bend = _line(whole, short)
        if not bend <= _STRAIGHT:
            raise InputError(
                f"{short.path}: is not proportional to the longer exposures, by {bend:.0%}; the "
                "camera or the picture has moved, or the camera's tone curve is not the stated "
                "one: take raw photographs from a tripod"
            )
        scaled, share = ratio * short.light + offset, ~short.clipped / ratio**2
        total, weight = total + share * scaled, weight + share
        light = np.divide(total, weight, out=scaled.astype(float), where=weight > 0)
        whole = replace(whole, light=light, clipped=weight == 0)
    return whole


def straightened(photographs: list[Photograph], bracket: Sequence[Photograph]) -> list[Photograph]:
    """Without the camera's own tone curve, as far as a bracket with known exposures shows it.

    The correction is a smooth curve through knots, which makes the bracket's ratios right.
    """
    known = {it.exposure: it for it in bracket if it.developed and it.exposure}
    if len(known) < 2:
        return photographs
    terms, errors = [], []
    for short, long in pairwise(sorted(known)):
        dim, bright = _levels(known[long], known[short])
        terms.append(_terms(bright) - _terms(dim))
        errors.append(np.log(long / short * dim / bright))
    if all(np.ptp(each) < _STRAIGHT for each in errors):
        return photographs
    bends = _STIFFNESS * np.diff(np.eye(len(_KNOTS)), 2, axis=0)
    slopes = _STIFFNESS * np.diff(np.eye(len(_KNOTS))[:4], axis=0)  # the toe is a straight line
    wanted = np.concatenate([*errors, np.zeros(len(bends) + len(slopes))])
    gains = np.linalg.lstsq(np.concatenate([*terms, bends, slopes]), wanted)[0]
    gain = np.exp(gains - gains[-1])
    return [
        replace(it, light=it.light * np.interp(it.light, _KNOTS, gain)) if it.developed else it
        for it in photographs
    ]


def _terms(light: Floats) -> Floats:
    """Each knot's part in the correction of each level."""
    return np.column_stack([np.interp(light, _KNOTS, knot) for knot in np.eye(len(_KNOTS))])


def _levels(long: Photograph, short: Photograph) -> tuple[Floats, Floats]:
    """The mean light of both, in bands of brightness where neither is clipped or near black."""
    around, clipped = uniform_filter(long.light, 5), uniform_filter(1.0 * long.clipped, 5) > 1e-6
    top = around[~clipped].max(initial=0)
    usable = ~clipped & ~short.clipped & (around > top / _RANGE)
    usable &= uniform_filter(short.light, 5) > 3 * short.step
    # At the panel's outline, the slightest shake would mix black with white.
    usable &= abs(around - uniform_filter(long.light, 9)) < around / 10
    band = np.digitize(around[usable], np.geomspace(max(top, 1e-9) / _RANGE, top + 1e-9, _LEVELS))
    count = np.bincount(band)
    if np.sum(full := count >= 20) < 3:
        raise InputError(
            f"{short.path}: has too little that is well exposed both in it and in {long.path}; "
            "take exposures 2 or 3 stops apart"
        )
    dim, bright = (np.bincount(band, it.light[usable])[full] / count[full] for it in (short, long))
    return dim, bright


def _line(long: Photograph, short: Photograph) -> tuple[float, float, float]:
    """The ratio and the offset from `short` to `long`, and how badly they fit.

    The offset is that of a camera whose black is not 0. The darkest pixels fix it.
    """
    dim, bright = _levels(long, short)
    around = uniform_filter(long.light, 9)
    darkest = around <= np.quantile(around, 0.05)
    dim, bright = dim - short.light[darkest].mean(), bright - long.light[darkest].mean()
    dim, bright = (it[bright >= bright.max() / 30] for it in (dim, bright))
    ratio = float(bright.sum() / dim.sum())
    offset = long.light[darkest].mean() - ratio * short.light[darkest].mean()
    return ratio, float(offset), float(np.std(ratio * dim / bright))
