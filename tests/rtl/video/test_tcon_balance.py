"""The time that each cell of a behavioural panel spends at each polarity, as frames vary."""

import numpy as np
import pytest
from cocotb.clock import Clock
from cocotb.triggers import Timer

from support.cocotb_bench import run_cocotb
from support.video import noise, put, tiny_panel
from support.video_tft import TconRig, attach_tft
from zonelight.golden_model.video.polarity import polarity
from zonelight.sim.devices.tfp401 import transmit
from zonelight.spec.timing import nominal_timing
from zonelight.spec.video.tcon import TCON_BLOCK

SHORT, LONG = 2.0, 6.0
"""The range's frame lengths, in ms."""

CLOCK_NS, FRAMES = 10_000, 24
KEYS = ("video.refresh=500", "video.h_back=9", "host.clock_mhz=1", "tcon.timeout_frames=2")
FIXED = tiny_panel(*KEYS, "tcon.timeout_frames=6", width=8, height=4)
RANGED = tiny_panel(*KEYS, f"video.min_refresh={1000 / LONG}", width=8, height=4)


def at_one_clock(lengths):
    return [(ms, 1) for ms in np.resize(lengths, FRAMES)]


# Each frame's length in ms, and its clock's period over the panel's own.
RHYTHMS = {
    "alternating": at_one_clock([SHORT, LONG]),
    "one long in four": at_one_clock([LONG, SHORT, SHORT, SHORT]),
    "doubling": at_one_clock([2.8, 2.8, 5.6, 2.8, 5.6, 2.8]),
    "sweeps": at_one_clock(np.linspace(SHORT, LONG, 4)),
    "random": at_one_clock(np.random.default_rng(4).uniform(SHORT, LONG, FRAMES)),
    "three clocks": [(SHORT, 1), (LONG, 1)] * 4 + [(LONG, 3)] * 3 + [(4, 2), (LONG, 2)] * 4,
}
STEADY = {f"steady at {ms} ms": at_one_clock([ms])[:14] for ms in (SHORT, LONG)}
TOO_SLOW = at_one_clock([SHORT, 1.9 * LONG])[:12]


async def show(dut, panel, rhythms):
    """For each rhythm, from a reset: the panel, and `on` at four times after the last frame."""
    timing, results = nominal_timing(panel), {}
    for name, value in TCON_BLOCK.block(panel, timing).config().items():
        dut[f"control_{name}"].value = value
    raster = transmit(panel, timing, noise(panel, 1))
    for name, rhythm in rhythms.items():
        tft, follower = attach_tft(dut, panel, "lcd")
        for number, (ms, slowdown) in enumerate(rhythm):
            clock = Clock(dut.video_clk, CLOCK_NS * slowdown, "ns", impl="gpi")
            clock.start(start_high=False)
            if number == 0:
                dut.video_rst.value = 1
                await put(dut, "i", raster[:2])
                dut.video_rst.value = 0
            porch = round(ms * 1e6 / CLOCK_NS / slowdown) - len(raster)
            await put(dut, "i", np.concatenate([raster, raster[-1:].repeat(porch)]))
            await Timer(CLOCK_NS // 4, "ns")
            clock.stop()
        if porch == 0:  # the last row is still being written
            clock.start(start_high=False)
            await put(dut, "i", raster[:30])
            clock.stop()
        follower.cancel()
        on = []
        for _ in range(4):
            on.append(int(dut.lcd_on.value))
            await Timer(4500, "us")
        results[name] = tft, on
    return results


def run(panel, rhythms):
    assert nominal_timing(panel).clock_mhz == 1000 / CLOCK_NS
    clocks = {"system": 1000 / panel.host.clock_mhz}
    return run_cocotb(
        TconRig(panel), show, clocks=clocks, timeout_ms=5000, panel=panel, rhythms=rhythms
    )


@pytest.fixture(scope="module")
def shown():
    return run(RANGED, RHYTHMS | STEADY | {"too slow": TOO_SLOW})


@pytest.mark.parametrize("name", RHYTHMS)
def test_no_cell_gathers_dc_in_any_rhythm(shown, name):
    """One and a half long frames, and one more that the drivers miss as they switch on."""
    tft, _ = shown[name]
    assert tft.violations == []
    assert tft.worst_lead_ns <= 2.5 * LONG * 1e6
    assert len(tft.scans) == len(RHYTHMS[name]) - 1
    patterns = [polarity(RANGED, "dot", frame).tolist() for frame in (0, 1)]
    for codes, signs in tft.scans[1:]:
        assert np.array_equal(codes, noise(RANGED, 1)[0])
        assert signs.tolist() in patterns


def test_frames_that_are_too_long_are_balanced_too(shown):
    tft, _ = shown["too slow"]
    assert len(tft.scans) == len(TOO_SLOW) - 1
    assert tft.worst_lead_ns <= (0.5 + 2 * 1.9) * LONG * 1e6


@pytest.mark.parametrize("name", STEADY)
def test_at_a_steady_rate_the_polarity_flips_with_every_frame(shown, name):
    signs = [signs for _, signs in shown[name][0].scans[-9:]]
    assert len(signs) == 9 and np.diff(signs, axis=0).all()


def test_the_time_out_is_two_of_the_longest_frames(shown):
    """The last row is written as a short frame ends, and 4 ms before a long one does."""
    assert shown[f"steady at {SHORT} ms"][1] == [1, 1, 1, 0]
    assert shown[f"steady at {LONG} ms"][1] == [1, 1, 0, 0]


@pytest.mark.slow
def test_flipping_with_every_frame_gathers_dc():
    """That is what a panel without a range does. Each pair of frames adds 4 ms."""
    [(tft, _)] = run(FIXED, {"alternating": RHYTHMS["alternating"]}).values()
    assert tft.worst_lead_ns == pytest.approx(FRAMES / 2 * (LONG - SHORT) * 1e6, rel=0.1)
