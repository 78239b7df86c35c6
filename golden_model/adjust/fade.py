"""The golden model of the power limit's fade. spec/adjust/fade.py says why it is needed."""

from collections.abc import Sequence

import numpy as np

from ...spec.adjust.fade import MIN_RISE, NEW_LIGHT_BITS, fade_bits
from ...spec.admit.frame_rate import ONE_RATE, Elapsed
from ...spec.formats import FACTOR, Ints
from ...spec.panel import Panel
from .tiers import fit_factor, share_out


class Fade:
    """Shares out a budget of drive: first to the light that is already on, then to new light.

    Each LED *retains* its last drive less one step of the fade, unless it requests less than that.
    The remaining budget is shared in proportion to the *extra* drive that each LED needs to reach
    its target. Reserved light comes before both, and does not fade.
    """

    def __init__(self, panel: Panel) -> None:
        self._bits = fade_bits(panel)
        self._gain = FACTOR.one
        """The FACTOR on the requested drives that the fade is heading for."""
        self._last: Ints = np.array(0)

    def apply(
        self,
        requested: Ints,
        budget: int,
        elapsed: Elapsed = ONE_RATE,
        reserved: Sequence[Ints] = (),
    ) -> Ints:
        """Drive codes that are at most those `requested`, and whose sum is within `budget`.

        `reserved` are the tiers of `share_out` that are served before all other light.
        """
        floor = reserved[-1] if reserved else np.array(0)
        last, gain = self._last, self._gain
        portion = elapsed.portion_of(last)
        scaled = floor + ((requested - floor) * gain >> FACTOR.shift)
        # While the limit acts, a small rise is faded in. A large one is new content, and is not.
        slowed = (gain < FACTOR.one) & (scaled < last + (last >> NEW_LIGHT_BITS))
        scaled = np.where(slowed, np.minimum(scaled, last + (portion >> self._bits) + 1), scaled)
        target = np.maximum(scaled, np.minimum(requested, last))
        retained = np.minimum(requested, (last << self._bits) - portion >> self._bits)
        # If the budget has fallen faster than a fade, not even the retained drives fit.
        tiers = [*reserved, np.maximum(retained, floor), np.maximum(target, floor)]
        self._last = share_out(tiers, budget)
        # The gain falls at once but rises slowly, so that light returns as gradually as it went.
        risen = gain + (elapsed.portion_of(gain + (MIN_RISE << self._bits)) >> self._bits)
        room, demand = max(budget - int(floor.sum()), 0), int((requested - floor).sum())
        self._gain = min(fit_factor(room, demand), risen)
        return self._last
