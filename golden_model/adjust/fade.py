"""The golden model of the power limit's fade. spec/adjust/fade.py says why it is needed."""

import numpy as np

from ...spec.adjust.fade import MIN_RISE, NEW_LIGHT_BITS, fade_bits
from ...spec.admit.frame_rate import ONE_RATE, Elapsed
from ...spec.formats import FACTOR, Ints
from ...spec.panel import Panel


def fit_factor(budget: int, demand: int) -> int:
    """The FACTOR, at most 1, that scales `demand` to within `budget`."""
    return budget * FACTOR.one // demand if demand > budget else FACTOR.one


class Fade:
    """Shares out a budget of drive: first to the light that is already on, then to new light.

    Each LED *retains* its last drive less one step of the fade, unless it requests less than that.
    The remaining budget is shared in proportion to the *extra* drive that each LED needs to reach
    its target.
    """

    def __init__(self, panel: Panel) -> None:
        self._bits = fade_bits(panel)
        self._gain = FACTOR.one
        """The FACTOR on the requested drives that the fade is heading for."""
        self._last: Ints = np.array(0)

    def apply(self, requested: Ints, budget: int, elapsed: Elapsed = ONE_RATE) -> Ints:
        """Drive codes that are at most those `requested`, and whose sum is within `budget`."""
        last, gain = self._last, self._gain
        portion = elapsed.portion_of(last)
        scaled = requested * gain >> FACTOR.shift
        # While the limit acts, a small rise is faded in. A large one is new content, and is not.
        slowed = (gain < FACTOR.one) & (scaled < last + (last >> NEW_LIGHT_BITS))
        scaled = np.where(slowed, np.minimum(scaled, last + (portion >> self._bits) + 1), scaled)
        target = np.maximum(scaled, np.minimum(requested, last))
        retained = np.minimum(requested, (last << self._bits) - portion >> self._bits)
        if (available := budget - int(retained.sum())) >= 0:
            base, extra = retained, target - retained
        else:  # the budget has fallen faster than a fade, and the budget takes priority
            base, extra, available = np.zeros_like(retained), retained, budget
        self._last = base + (extra * fit_factor(available, int(extra.sum())) >> FACTOR.shift)
        # The gain falls at once but rises slowly, so that light returns as gradually as it went.
        risen = gain + (elapsed.portion_of(gain + (MIN_RISE << self._bits)) >> self._bits)
        self._gain = min(fit_factor(budget, int(requested.sum())), risen)
        return self._last
