"""The predictor's shared margin, on a grid whose sum of misses is wider than one multiplier."""

import pytest

from support.simulate import simulate
from support.stages import wait
from zonelight import load_panel
from zonelight.rtl.measure.feedback import Feedback
from zonelight.spec.grid import sub_area_grid
from zonelight.spec.measure.prediction import CAUTION_SHIFT, FITTED, UNLIMITED

PANEL = load_panel("2160p120")


def margin_after(missed_sub_areas, miss):
    dut, found = Feedback(PANEL), []

    async def bench(ctx):
        ctx.set(dut.caution, 1 << CAUTION_SHIFT)
        ctx.set(dut.margin_setting, UNLIMITED)
        ctx.set(dut.i.payload[0].miss, miss)
        ctx.set(dut.i.valid, 1)
        await wait(ctx, missed_sub_areas - 1)
        ctx.set(dut.last, 1)
        await ctx.tick()
        ctx.set(dut.i.valid, 0)
        await wait(ctx, 20)
        found.append(ctx.get(dut.margin))

    simulate(dut, bench)
    return found[0]


def test_the_margin_is_the_gain_times_the_mean_miss():
    mean_miss = 200 * 16 / sub_area_grid(PANEL).cells
    assert margin_after(200, 16) == pytest.approx(FITTED.gain * mean_miss, abs=2)


def test_a_sum_of_just_over_18_bits_gives_the_largest_margin():
    assert margin_after(1 << 14, 16) == FITTED.largest_margin
