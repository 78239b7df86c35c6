from operator import add

import numpy as np
import pytest
from amaranth.lib import data

from support.simulate import collector, simulate
from support.stages import numbers, pulse, wait
from zonelight.rtl.lib.accumulator import Accumulator
from zonelight.rtl.lib.pipeline import larger


@pytest.mark.parametrize("depth", [1, 3, 7])
@pytest.mark.parametrize(("combine", "ufunc"), [(add, np.add), (larger, np.maximum)])
def test_repeated_addresses_lose_nothing(depth, combine, ufunc):
    dut, rng = Accumulator(data.ArrayLayout(16, 1), depth, combine), np.random.default_rng(depth)
    drained, expected = [], []

    async def bench(ctx):
        await wait(ctx, depth + dut.settle)
        for length in (80, 9, 0):
            addrs, values = rng.integers(depth, size=length), rng.integers(256, size=length)
            valid = rng.random(length) < 0.8
            for clock in range(length + dut.settle - 1):
                ctx.set(dut.valid, int(clock < length and valid[clock]))
                ctx.set(dut.addr, int(addrs[clock]) if clock < length else 0)
                ctx.set(
                    dut.i[0],
                    int(values[clock - dut.lead]) if dut.lead <= clock < length + dut.lead else 99,
                )
                await ctx.tick()
            await pulse(ctx, dut.drain)
            await wait(ctx, dut.latency + depth)
            totals = np.zeros(depth, int)
            ufunc.at(totals, addrs[valid], values[valid])
            expected.extend(totals)

    simulate(dut, bench, background=[collector(dut.o, drained)])
    assert numbers(drained) == expected
