"""What a long tail of the spread adds to each LED's light, and to the force on it."""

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
    """The light, and the force as a step of the duty. All are (zones, colours).

    The force is never lowered: it is a frame old, and would put out LEDs that a new picture needs.
    Against the leak it counts twice, since the pull of a small highlight on black is at its limit.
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
