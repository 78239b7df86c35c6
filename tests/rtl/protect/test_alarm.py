"""The fault pin and its flags, across two clocks."""

import pytest
from amaranth.hdl import ClockDomain, Module
from amaranth.sim import Simulator

from support.panels import panel_of
from support.stages import pulse, wait
from zonelight.rtl.protect.alarm import Alarm

MISMATCH_1, FROZEN_0, SHORT, UNCHECKED, RESET = (1 << bit for bit in (1, 8, 16, 17, 18))
SETTLE = 30


def run(bench, video_period=3e-9, **keys):
    """Run a bench from the moment at which the first frame has been checked."""
    m, dut = Module(), Alarm(panel_of(protect__regions=[[0, 0, 4, 4]] * 2, **keys))
    m.submodules.dut = dut
    m.domains += [ClockDomain("video"), system := ClockDomain("sync")]

    async def whole(ctx):
        async def state():
            await wait(ctx, SETTLE)
            return tuple(map(ctx.get, (dut.pins.fault_n, dut.control.present, dut.control.latched)))

        async def clear(flags):
            ctx.set(dut.control.seen, flags)
            await pulse(ctx, dut.control.clear)

        assert not ctx.get(dut.pins.fault_n)
        ctx.set(dut.faults.unchecked, 1)
        assert await state() == (0, UNCHECKED, RESET)
        ctx.set(dut.faults.unchecked, 0)
        assert await state() == (1, 0, RESET)
        await clear(RESET)
        await bench(ctx, dut, state, clear)
        ctx.set(system.rst, 1)
        await ctx.delay(5e-8)
        assert (ctx.get(dut.pins.fault_n), ctx.get(dut.control.latched)) == (0, RESET)

    simulator = Simulator(m)
    simulator.add_clock(1e-8)
    simulator.add_clock(video_period, domain="video")
    simulator.add_testbench(whole)
    simulator.run()


@pytest.mark.parametrize("video_period", [3e-9, 2.3e-8])
def test_a_fault_of_one_clock_is_held_until_the_host_has_seen_it(video_period):
    async def bench(ctx, dut, state, clear):
        for faults in ({"mismatch": 2}, {"frozen": 1}):
            ctx.set(dut.faults, faults)
            await ctx.tick("video")
        ctx.set(dut.faults, {"short": 1})
        assert await state() == (0, SHORT, MISMATCH_1 | FROZEN_0 | SHORT)
        await clear(MISMATCH_1 | SHORT)
        assert await state() == (0, SHORT, FROZEN_0 | SHORT)
        ctx.set(dut.faults, {})
        assert await state() == (0, 0, FROZEN_0 | SHORT)
        await clear(FROZEN_0 | SHORT)
        assert await state() == (1, 0, 0)

    run(bench, video_period)


@pytest.mark.parametrize("keys", [{"protect__hold_fault": False}, {"host__uart": False}], ids=str)
def test_without_hold_the_pin_is_low_from_a_loss_until_a_new_frame_is_checked(keys):
    async def bench(ctx, dut, state, clear):
        await pulse(ctx, dut.lost)
        assert await state() == (0, UNCHECKED, UNCHECKED)
        ctx.set(dut.faults.unchecked, 1)
        assert await state() == (0, UNCHECKED, UNCHECKED)
        ctx.set(dut.faults.unchecked, 0)
        assert await state() == (1, 0, UNCHECKED)
        await pulse(ctx, dut.substitute)  # what was checked meanwhile was only the test pattern
        assert await state() == (0, UNCHECKED, UNCHECKED)

    run(bench, **keys)
