"""The solver's once-per-frame correction for a point-spread function (PSF) with a long tail.

The iterations use only the PSF's core. The tail is modelled by a blur over the LEDs, and what that
blur adds to the duties and to the gradients is held constant for a frame.
"""

import numpy as np

from ...spec.blocks import Config
from ...spec.formats import DUTY, EMITTED, FACTOR, Ints
from ...spec.lib.blur import BlurPlan
from ...spec.solver.plan import SolverPlan
from ...spec.solver.solver import DEMAND, GRADIENT_BIAS, step_shift
from ..lib.blur import blurred, unblurred


def added_by_tail(
    plan: SolverPlan, tail: BlurPlan, config: Config, duty: Ints, gradient: Ints
) -> tuple[Ints, Ints]:
    """What the blur adds to each duty, and the extra step of the duty from the blurred gradient.

    All the arrays are (zones, colours).

    The extra step is never negative, because it is a frame old and could turn off LEDs that a new
    picture needs. Where leakage makes a gradient negative, the blur's addition counts up to twice.
    The demand of a small highlight on black is at its limit, and would otherwise light too few
    LEDs.
    """
    biased = np.clip((gradient >> FACTOR.shift + plan.share_bits) + GRADIENT_BIAS, 0, EMITTED.max)
    both = np.hstack([duty, biased]).reshape(plan.kernel.y.leds, plan.kernel.x.leds, -1)
    before = unblurred(config, both).reshape(len(duty), -1)
    tail_light, gradient_added = np.hsplit(
        blurred(tail, config, both).reshape(before.shape) - before, 2
    )
    leakage_gradient = np.maximum(GRADIENT_BIAS - np.hsplit(before, 2)[1], 0)
    gradient_added += np.minimum(gradient_added, leakage_gradient)
    tail_step = gradient_added << DUTY.shift - DEMAND.shift >> step_shift(plan)
    return tail_light, np.clip(tail_step, 0, DUTY.max)
