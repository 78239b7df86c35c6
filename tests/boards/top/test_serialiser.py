"""The serialiser sends every word once, low bit first, at any phase of its two clocks."""

import numpy as np
import pytest
from amaranth.sim import Simulator

from zonelight.boards.top.serialiser import Serialiser

WORDS = np.random.default_rng(1).integers(1, 1024, (20, 2)).tolist()


@pytest.mark.parametrize("skew_ns", [0.0, 0.3, 1.0, 1.7])
def test_words_come_out_whole_and_in_order(skew_ns):
    dut, lanes = Serialiser(2), ["", ""]

    async def feed(ctx):
        for words in [[0, 0]] * 3 + WORDS + [[0, 0]] * 3:
            await ctx.tick("video")
            ctx.set(dut.words, words)

    async def receive(ctx):
        async for _, _, pairs in ctx.tick("serial").sample(dut.pairs):
            for lane, pair in enumerate(pairs):
                lanes[lane] += f"{pair:02b}"[::-1]

    simulator = Simulator(dut)
    simulator.add_clock(10e-9, phase=2e-9, domain="video")
    simulator.add_clock(2e-9, phase=(2 + skew_ns) * 1e-9, domain="serial")
    simulator.add_testbench(feed)
    simulator.add_testbench(receive, background=True)
    simulator.run()

    sent = ["".join(f"{words[lane]:010b}"[::-1] for words in WORDS) for lane in range(2)]
    assert lanes[0].index(sent[0]) == lanes[1].index(sent[1])
