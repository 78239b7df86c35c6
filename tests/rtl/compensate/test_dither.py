from contextlib import closing

import numpy as np
import pytest

from support.panels import panel_of
from support.simulate import simulate
from support.stages import numbers, pulse
from zonelight.golden_model.compensate import dither as model
from zonelight.golden_model.core import check_frame
from zonelight.rtl.compensate.dither import Dither
from zonelight.sim.engine.harness import FIRST, VALID, Harness
from zonelight.sim.engine.simulator import Bench, Simulator
from zonelight.sim.verify.core import verify


@pytest.mark.parametrize(("lanes", "bits"), [(1, 10), (2, 8), (4, 6), (8, 8)])
def test_it_matches_the_model_with_gaps_anywhere(lanes, bits):
    keys = {"panel__output_bits": bits, "panel__dither": True, "video__pixels_per_clock": lanes}
    panel, rng = panel_of(8, 4, 1, 1, **keys), np.random.default_rng(0)
    frames = rng.integers(0, 64 << bits, (3, 4, 8, 3))
    frames[:, 0, 0] = (64 << bits) - 1
    dut, valid, found = Dither(panel), [], []

    async def clock(ctx, beat):
        ctx.set(dut.i, beat)
        valid.append("valid" in beat)
        found.append(numbers(ctx.get(dut.o)))
        await ctx.tick()

    async def bench(ctx):
        for frame in frames:
            for n, codes in enumerate(frame.reshape(-1, lanes, 3).tolist()):
                last = (n + 1) % panel.line_beats == 0
                await clock(ctx, {"pixels": codes, "valid": 1, "first": n == 0, "last": last})
                for _ in range(rng.integers(2)):
                    await clock(ctx, {})
            for _ in range(dut.latency):
                await clock(ctx, {})
            await pulse(ctx, dut.start)

    simulate(dut, bench)
    golden, due = model.Dither(panel), np.flatnonzero(valid) + dut.latency
    assert np.array_equal(np.array(found)[due].ravel(), np.ravel([*map(golden.apply, frames)]))


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        {"panel__bits": 6, "video__look_ahead": True},
        {"panel__output_bits": 10, "video__pixels_per_clock": 2, "video__transfer": "gamma"},
        {"panel__bits": 10, "panel__output_bits": 8, "video__pixels_per_clock": 4},
    ],
)
def test_the_core_matches_the_model_with_limited_range_and_another_depth(keys):
    panel = panel_of(50, 32, 3, 2, video__range="limited", panel__curve="srgb", **keys)
    verify(panel, tight=True)

    # Video with no line ends is a fault. It passes through, with black still black.
    black, white = panel.video_range
    lit = np.random.default_rng(0).integers(0, 2, (32, 50, 3))
    frame = check_frame(panel, black + lit * (white - black))
    flags = np.array([0] * 99 + [VALID | FIRST] + [VALID] * (panel.beats - 1) + [0] * 99, "u1")
    with closing(Bench(Simulator(Harness(panel)))) as rtl:
        assert np.array_equal(rtl.play(flags, frame, frame, False).pixels, lit * panel.max_output)
