"""Drive codes as steps of light, and steps as PWM pulses. spec/leds/steps.py has the terms."""

import numpy as np

from ...spec.formats import Ints
from ...spec.leds.steps import GAIN, StepPlan


def steps_of(plan: StepPlan, drive: Ints, gain: int) -> Ints:
    """The steps of drive codes. They round up, also to the shortest pulse, so no light is lost."""
    steps = -(-(drive.astype(np.int64) << plan.dither_bits) * gain >> GAIN.shift)
    return np.where(steps > 0, np.maximum(steps, 1 << plan.pulse_bits), 0)


def pulse_of(plan: StepPlan, steps: Ints, turn: Ints | int) -> Ints:
    """The length of an LED's pulse in one period of the dither's cycle.

    Output n's turn in period p is p + n. A cycle's pulses add up to `steps`. If that is too little
    for the shortest pulse in each period, periods are skipped, and one pulse takes the remainder.
    """
    bits, shortest = plan.dither_bits, 1 << plan.pulse_bits
    # Reversing the bits spreads the first so many ranks evenly over the cycle.
    rank = sum((turn >> bit & 1) << bits - 1 - bit for bit in range(bits))
    pulses, remainder = np.divmod(steps, shortest)
    skipping = np.where(rank < pulses, shortest + remainder * (rank == 0), 0)
    return np.where(pulses >> bits, steps + rank >> bits, skipping)


def cycle_of(plan: StepPlan, drive: Ints, gain: int) -> Ints:
    """The pulses of drive codes in each turn of a cycle, along a new first axis."""
    steps = steps_of(plan, drive, gain)
    return np.array([pulse_of(plan, steps, turn) for turn in range(1 << plan.dither_bits)])
