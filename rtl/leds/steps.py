"""Drive codes as steps of light, and steps as PWM pulses. spec/leds/steps.py has the terms."""

from amaranth.hdl import Cat, Module, Mux, Value

from ...spec.leds.steps import DITHER_CLOCKS, GAIN, STEP_CLOCKS, StepPlan
from ..lib.pipeline import MULTIPLY_CLOCKS, clocked, multiply

assert (STEP_CLOCKS, DITHER_CLOCKS) == (MULTIPLY_CLOCKS + 2, 2)


def steps_of(m: Module, plan: StepPlan, drive: Value, gain: Value) -> Value:
    """The steps of a drive code, STEP_CLOCKS later. They round up, also to the shortest pulse."""
    product, fraction = multiply(m, drive, gain), GAIN.shift - plan.dither_bits
    steps = clocked(m, (product + ((1 << fraction) - 1))[fraction:][: plan.bits], "steps")
    too_short = steps[: plan.pulse_bits].any() & ~steps[plan.pulse_bits :].any()
    return clocked(m, Mux(too_short, 1 << plan.pulse_bits, steps), "steps")


def pulse_of(m: Module, plan: StepPlan, steps: Value, turn: Value) -> Value:
    """The length of an LED's pulse in that turn of the dither's cycle, DITHER_CLOCKS later."""
    rank, pulses = turn[: plan.dither_bits][::-1], steps[plan.pulse_bits :]
    dithered = clocked(m, (steps + rank)[plan.dither_bits :][: plan.drive_bits], "dithered")
    every_period = clocked(m, pulses[plan.dither_bits :].any())
    pulsing = clocked(m, rank < pulses[: plan.dither_bits])
    remainder = clocked(m, Mux(rank == 0, steps[: plan.pulse_bits], 0)[: plan.pulse_bits])
    return clocked(m, Mux(every_period, dithered, Mux(pulsing, Cat(remainder, 1), 0)), "pulse")
