import random

import pytest
from amaranth.hdl import ClockDomain, Module
from amaranth.sim import Simulator

from zonelight.rtl.lib.crossing import Crossing

WORDS = 60


def cross(source_ns, sink_ns, reset=None):
    """Send the numbers from 1 up, with random stalls and resets. Returns what arrives."""
    m, rng, arrived = Module(), random.Random(1), []
    domains = {name: ClockDomain(name) for name in ("source", "sink")}
    m.domains += domains.values()
    m.submodules.dut = dut = Crossing(8, "source", "sink")

    async def send(ctx):
        for word in range(1, WORDS + 1):
            taken = False
            while not taken:
                ctx.set(domains["source"].rst, reset == "source" and rng.random() < 0.2)
                ctx.set(dut.i.valid, rng.random() < 0.7)
                ctx.set(dut.i.payload, word)
                *_, taken = await ctx.tick("source").sample(dut.i.valid & dut.i.ready)
        ctx.set(dut.i.valid, 0)
        await ctx.delay(40e-9 * (source_ns + sink_ns))

    async def receive(ctx):
        while True:
            resets = reset == "sink" and rng.random() < 0.2
            ctx.set(domains["sink"].rst, resets)
            ctx.set(dut.o.ready, not resets and rng.random() < 0.5)
            *_, taken, word = await ctx.tick("sink").sample(
                dut.o.valid & dut.o.ready, dut.o.payload
            )
            if taken:
                arrived.append(word)

    simulator = Simulator(m)
    simulator.add_clock(source_ns * 1e-9, domain="source")
    simulator.add_clock(sink_ns * 1e-9, domain="sink")
    simulator.add_testbench(send)
    simulator.add_testbench(receive, background=True)
    simulator.run()
    return arrived


@pytest.mark.parametrize("periods", [(7, 40), (40, 7), (10, 10)])
@pytest.mark.parametrize("reset", [None, "source"])
def test_every_word_that_was_taken_arrives_once(periods, reset):
    assert cross(*periods, reset) == list(range(1, WORDS + 1))


@pytest.mark.parametrize("periods", [(7, 40), (40, 7)])
def test_a_sink_in_reset_loses_words_but_repeats_and_invents_none(periods):
    arrived = cross(*periods, "sink")
    assert WORDS // 3 < len(arrived) < WORDS
    assert arrived == sorted(set(arrived) & set(range(1, WORDS + 1)))
