"""What a long tail of the spread adds to each LED's light, and to the force on it."""

import numpy as np

from ..description.blocks import Config
from ..description.formats import DUTY, EMITTED, FACTOR, Ints
from ..description.lib.blur import BlurPlan
from ..description.solver.plan import SolverPlan
from ..description.solver.solver import PULL, TAIL_GAIN_BITS, TAIL_ZERO, move_shift
from ..lib.blur import blurred, unblurred


def added_by_tail(
    plan: SolverPlan, tail: BlurPlan, config: Config, duty: Ints, force: Ints
) -> tuple[Ints, Ints]:
    """The light, and the force as a step of the duty. All are (zones, colours).

    The force is never lowered: it is a frame old, and would put out LEDs that a new picture needs.
    """
    pull = np.clip((force >> FACTOR.shift + plan.share_bits) + TAIL_ZERO, 0, EMITTED.max)
    both = np.hstack([duty, pull]).reshape(plan.stencil.y.leds, plan.stencil.x.leds, -1)
    added = blurred(tail, config, both) - unblurred(config, both)
    light, pull_added = np.hsplit(added.reshape(len(duty), -1), 2)
    push = pull_added << DUTY.shift - PULL.shift + TAIL_GAIN_BITS >> move_shift(plan)
    return light, np.clip(push, 0, DUTY.max)
