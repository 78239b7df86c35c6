"""What a long tail of the spread adds to each LED's light, and to the force on it."""

import numpy as np

from ...spec.blocks import Config
from ...spec.formats import DUTY, EMITTED, FACTOR, Ints
from ...spec.lib.blur import BlurPlan
from ...spec.solver.plan import SolverPlan
from ...spec.solver.solver import PULL, TAIL_ZERO, move_shift
from ..lib.blur import blurred, unblurred


def added_by_tail(
    plan: SolverPlan, tail: BlurPlan, config: Config, duty: Ints, force: Ints
) -> tuple[Ints, Ints]:
    """The light, and the force as a step of the duty. All are (zones, colours).

    The force is never lowered: it is a frame old, and would put out LEDs that a new picture needs.
    Against the leak it counts twice, since the pull of a small highlight on black is at its limit.
    """
    pull = np.clip((force >> FACTOR.shift + plan.share_bits) + TAIL_ZERO, 0, EMITTED.max)
    both = np.hstack([duty, pull]).reshape(plan.kernel.y.leds, plan.kernel.x.leds, -1)
    before = unblurred(config, both).reshape(len(duty), -1)
    light, pull_added = np.hsplit(blurred(tail, config, both).reshape(before.shape) - before, 2)
    against = np.maximum(TAIL_ZERO - np.hsplit(before, 2)[1], 0)
    pull_added += np.minimum(pull_added, against)
    push = pull_added << DUTY.shift - PULL.shift >> move_shift(plan)
    return light, np.clip(push, 0, DUTY.max)
