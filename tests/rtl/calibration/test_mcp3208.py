"""The converter's reader against a model of its pins."""

import pytest

from support.ageing import adc_bench
from support.simulate import collector, simulate
from zonelight.rtl.calibration.mcp3208 import Mcp3208
from zonelight.rtl.lib.shifter import half_period
from zonelight.sim.devices.mcp3208 import Mcp3208 as Device

CODES = {0: 0xFFF, 5: 0x801, 6: 0x000, 11: 0xA5C, 20: 0x001}


def convert(clock_mhz, half):
    dut, device, results = Mcp3208(21, half), Device(CODES.get, clock_mhz), []

    async def bench(ctx):
        ctx.set(dut.i.valid, 1)
        for sensor in CODES:
            ctx.set(dut.i.payload, sensor)
            await ctx.tick().until(dut.o.valid)
        await ctx.tick()

    simulate(dut, bench, background=[adc_bench(dut.pins, device), collector(dut.o, results)])
    return results, device.violations


@pytest.mark.parametrize(("clock_mhz", "adc_mhz"), [(4, 2), (25, 2), (12, 1)])
def test_reads_any_channel_of_any_chip_within_the_timing_rules(clock_mhz, adc_mhz):
    assert convert(clock_mhz, half_period(clock_mhz, adc_mhz)) == (list(CODES.values()), [])


def test_the_device_model_notices_timing_violations():
    rules = {violation.partition(": ")[2] for violation in convert(25, 2)[1]}
    assert rules == {"CLK too fast", "CLK too soon after CS", "CS high too briefly"}
