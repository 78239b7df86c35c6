from dataclasses import astuple

import numpy as np
import pytest

from support.panels import panel_of
from support.simulate import collector, simulate
from support.stages import numbers, send_video, wait
from zonelight.golden_model.lib.levels import level_of
from zonelight.golden_model.measure import statistics as model
from zonelight.rtl.measure.statistics import Statistics
from zonelight.rtl.ports import READING_CLOCKS


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {
            "video__pixels_per_clock": 4,
            "panel__bits": 10,
            "backlight__leds": "rgb",
            "halo__mode": "nearest",
        },
    ],
    ids=["plain", "wide"],
)
def test_it_matches_the_model_and_the_host_reads_the_counts(keys):
    # The left sub-areas are flat, and saturate the count of highlight pixels.
    panel = panel_of(36, 33, 2, 1, statistics__columns=3, statistics__rows=1, **keys)
    frame = np.random.default_rng(3).integers(panel.max_code + 1, size=(33, 36, 3))
    frame[:, :13], frame[::2, 26:] = panel.max_code, 0
    dut, counts, areas, read = Statistics(panel), [], [], []

    async def bench(ctx):
        await send_video(ctx, dut.video, panel, frame)
        await wait(ctx, dut.tail + 8)
        for word in range(32):
            ctx.set(dut.control.counts.addr, word)
            await wait(ctx, READING_CLOCKS)
            read.append(ctx.get(dut.control.counts.data))

    simulate(dut, bench, background=[collector(dut.counts, counts), collector(dut.areas, areas)])
    golden, level = model.Statistics(panel), level_of(frame)
    zones, cells = golden.count(level), golden.measure(model.planes(panel, frame, level))
    assert numbers(counts) == list(
        np.dstack([zones.dark, zones.middle * bool(keys), zones.bright, zones.above]).flat
    )
    assert numbers(areas) == list(
        np.stack([cells.level, cells.highlight_pixels, cells.black], -1).flat
    )
    padding = np.zeros((1, 2, 7))
    assert read == list(np.dstack([zones.dark, zones.bright, zones.above, padding]).flat)


@pytest.mark.parametrize(
    ("keys", "registers"),
    [
        ({}, "black"),
        ({"halo__mode": "nearest"}, "dark bright black"),
        ({"dimming__also": ["curve"]}, "black edge_0"),
    ],
    ids=["nothing", "halo", "curve"],
)
def test_without_histograms_only_what_a_stage_reads_is_counted(keys, registers):
    keys = {"statistics__bin_edges": [100], **keys}
    panel, whole = (
        panel_of(16, 8, 2, 1, statistics__histograms=it, **keys) for it in (False, True)
    )
    frame = np.random.default_rng(4).integers(256, size=(8, 16, 1)).repeat(3, axis=2)
    dut, counts = Statistics(panel), []
    assert [member.name for member in dut.block.members] == registers.split()

    async def bench(ctx):
        await send_video(ctx, dut.video, panel, frame)
        await wait(ctx, dut.tail)

    simulate(dut, bench, background=[collector(dut.counts, counts)])
    found, zones = (model.Statistics(it).count(level_of(frame)) for it in (panel, whole))
    halo, curve = "dark" in registers, "edge_0" in registers
    expected = np.dstack(
        [0 * zones.dark, halo * zones.middle, halo * zones.bright, curve * zones.above]
    )
    assert np.array_equal(np.dstack(astuple(found)), expected)
    assert numbers(counts) == list(expected.flat) * (halo or curve)
