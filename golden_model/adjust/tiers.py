"""Sharing out a budget of drive among tiers of light, each of which is served before the next."""

from collections.abc import Sequence

import numpy as np

from ...spec.formats import FACTOR, Ints


def fit_factor(budget: int, demand: int) -> int:
    """The FACTOR, at most 1, that scales `demand` to within `budget`."""
    return budget * FACTOR.one // demand if demand > budget else FACTOR.one


def share_out(tiers: Sequence[Ints], budget: int) -> Ints:
    """Drive codes whose sum is within `budget`.

    Each tier holds every LED's drive if that tier and those before it are served in full. The first
    tier that does not fit gets what is left, in proportion to what it adds.
    """
    lower = np.zeros_like(tiers[0])
    for upper in tiers:
        if upper.sum() > budget:
            extra, room = upper - lower, budget - int(lower.sum())
            return lower + (extra * fit_factor(room, int(extra.sum())) >> FACTOR.shift)
        lower = upper
    return lower
