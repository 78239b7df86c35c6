"""The phase tracker in a loop with a PLL, whose clock may start anywhere."""

import numpy as np
import pytest

from support.simulate import simulate
from zonelight.boards.top.tracker import PhaseTracker

STEPS = 32
"""The PLL's phase steps per clock period, as at 148.5 MHz."""
LINE = 12


def phases(start, lines, fall_lag=0.0, drift=0.0):
    """For each line, the time from DE's mean rising edge to the sampling edge, in clock periods."""
    dut, seen, rng = PhaseTracker(), [], np.random.default_rng(1)

    async def bench(ctx):
        phase, before, history = start, 0, []
        for _ in range(lines):
            rise, fall = 3 + rng.normal(0, 0.02), 8 + fall_lag + rng.normal(0, 0.02)
            for clock in range(LINE):
                times = clock + phase % 1, clock + phase % 1 + 0.5
                ctx.set(dut.de, sum((rise < time < fall) << n for n, time in enumerate(times)))
                *_, step, earlier = await ctx.tick().sample(dut.step, dut.earlier)
                history.append(earlier)
                if before and not step:
                    assert len(set(history[-8:])) == 1
                    phase += (-1 if earlier else 1) / STEPS
                before = step
            phase += drift
            seen.append(phase % 1)

    simulate(dut, bench)
    return np.array(seen)


@pytest.mark.parametrize(("start", "fall_lag"), [(0, 0), (0.1, 0.2), (0.5, 0), (0.9, -0.2)])
def test_it_settles_half_a_clock_after_the_rise(start, fall_lag):
    assert abs(phases(start, 160, fall_lag)[120:] - 0.5).max() < 1.5 / STEPS


def test_it_follows_a_drift():
    assert abs(phases(0.5, 300, drift=0.001) - 0.5).max() < 2 / STEPS
