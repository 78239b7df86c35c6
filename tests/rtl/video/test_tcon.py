"""The timing controller, from a receiver's pins to the cells of a behavioural panel."""

from dataclasses import replace

import cocotb
import numpy as np
import pytest
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, FallingEdge, Timer

from support.cocotb_bench import run_cocotb
from support.video import noise, put, tiny_panel
from support.video_tft import TconRig, attach_tft
from zonelight.golden_model.video.polarity import polarity
from zonelight.sim.devices.tfp401 import no_signal, transmit
from zonelight.spec.panel.sections.tcon import INVERSIONS
from zonelight.spec.timing import nominal_timing
from zonelight.spec.video.tcon import TCON_BLOCK

CLOCK_NS, LINE, LINES = 250, 40, 8


def panel_at_4_mhz(*settings, lanes=1, bits=8):
    """16 beats, the last only half full if it can be, in a line of 40.

    The declared vertical blanking sets the clock, but is not sent.
    """
    return tiny_panel(
        *("video.refresh=500", "video.v_back=193", f"video.h_back={24 * lanes - 8}"),
        *("host.clock_mhz=1", "tcon.timeout_frames=1.5", *settings),
        lanes=lanes,
        bits=bits,
        width=16 * lanes - lanes // 2,
        height=4,
    )


def raster_of(panel, frames):
    return transmit(panel, replace(nominal_timing(panel), v_back=1), frames)


def configure(dut, settings):
    for name, value in settings.items():
        dut[f"control_{name}"].value = value


def settings_of(panel):
    return TCON_BLOCK.block(panel, nominal_timing(panel)).config()


async def show(dut, runs):
    """For each run, from a reset: the panel, and the levels of the pulses in every clock."""
    results = []
    for panel, settings, raster in runs:
        configure(dut, settings)
        dut.video_rst.value = 1
        await put(dut, "i", raster[:2])
        dut.video_rst.value = 0
        tft, follower = attach_tft(dut, panel, "lcd")
        pulses = [f"lcd_{name}" for name in ("red", "sth", "ld", "stv", "cpv", "oe")]
        results.append((tft, await put(dut, "i", np.concatenate([raster, raster[:LINE]]), pulses)))
        follower.cancel()
    return results


def run(panel, runs):
    return run_cocotb(TconRig(panel), show, clocks={"video": CLOCK_NS, "system": 1000}, runs=runs)


@pytest.mark.parametrize(
    ("lanes", "bits"), [(1, 8), *(pytest.param(n, 10, marks=pytest.mark.slow) for n in (4, 8))]
)
def test_the_panel_shows_the_picture_in_balance_with_every_inversion(lanes, bits):
    panels = [
        panel_at_4_mhz(f"tcon.inversion={name}", lanes=lanes, bits=bits) for name in INVERSIONS
    ]
    frames = noise(panels[0], 4)[[0, 1, 2, 2, 3, 3]]
    runs = [(panel, settings_of(panel), raster_of(panel, frames)) for panel in panels]
    # The first run has switched the drivers on, so the others lose only the frame that flushes.
    (cold, _), *warm = run(panels[0], [runs[0], *runs])
    assert cold.violations == []
    assert np.array_equal([codes for codes, _ in cold.scans[-4:]], frames[2:])

    for panel, (tft, _) in zip(panels, warm, strict=True):
        assert tft.violations == []
        codes, signs = zip(*tft.scans, strict=True)
        assert np.array_equal(codes, frames[1:])
        assert np.array_equal(signs, [polarity(panel, panel.tcon.inversion, n) for n in range(5)])
        assert np.array_equal(abs(tft.bias), frames[1])  # the two stills cancel out


def test_every_pulse_is_where_its_keys_put_it():
    keys = {"sth_lead": 3, "sth_width": 2, "ld_start": 4, "ld_width": 7, "stv_start": 2}
    keys |= {"stv_width": 9, "cpv_start": 6, "cpv_width": 13, "gate_start": 14, "gate_width": 21}
    panel = panel_at_4_mhz(*(f"tcon.{key}={value}" for key, value in keys.items()))
    frames = noise(panel, 3) | 1
    [(tft, levels)] = run(panel_at_4_mhz(), [(panel, settings_of(panel), raster_of(panel, frames))])
    assert tft.violations == []

    red, sth, ld, stv, cpv, oe = np.array(levels)[2 * LINES * LINE :].T
    end = red.nonzero()[0][15] + 1
    assert (np.flatnonzero(sth[:end]) - end).tolist() == [-19, -18]
    spans = [np.flatnonzero(pin[end : end + LINE]).tolist() for pin in (ld, stv, cpv, 1 - oe)]
    assert spans == [[*range(4, 11)], [*range(2, 11)], [*range(6, 19)], [*range(14, 35)]]


def test_the_panel_notices_settings_that_break_its_rules():
    panel = panel_at_4_mhz()
    breaches = {
        "LD too soon after the data": {"ld_start": 0},
        "LD too short": {"ld_width": 1},
        "STH too soon after LD": {"ld_width": 19},
        "STV's setup too short": {"stv_start": 1},
        "STV's hold too short": {"stv_width": 5},
        "CPV pulse too short": {"cpv_width": 9},
    }
    raster = raster_of(panel, noise(panel, 2))
    runs = [(panel, settings_of(panel) | breach, raster) for breach in breaches.values()]
    for cause, (tft, _) in zip(breaches, run(panel, runs), strict=True):
        assert {line.partition(": ")[2] for line in tft.violations} == {cause}


def test_a_bad_frame_never_reaches_a_wrong_row_and_polarity_keeps_alternating():
    panel = panel_at_4_mhz()
    frames = noise(panel, 6)
    clean = raster_of(panel, frames).reshape(6, LINES, LINE)
    short, long, split, unsynced = (clean.copy() for _ in range(4))
    short["de"][3, 5:] = 0
    long["de"][3, 7] = long["de"][3, 6]
    split["vsync"][3, 5, :3] = 1
    unsynced["vsync"][3] = 0
    rasters = [clean, short, long, split, unsynced]
    results = run(panel, [(panel, settings_of(panel), raster.ravel()) for raster in rasters])
    shown = [[1, 2, 5], [1, 2, 3, 4, 5], [1, 2, 4, 5], [1, 2, 4, 5]]
    for (tft, _), indices in zip(results[1:], shown, strict=True):
        codes, signs = zip(*tft.scans, strict=True)
        assert tft.violations == []
        assert np.array_equal(codes, frames[indices])
        assert np.diff(signs, axis=0).all()


async def lose_the_video(dut, panel, raster, bad_videos):
    """`on` and OE before, during and after each loss. The clock stops with a gate open."""

    def state():
        return int(dut.lcd_on.value), int(dut.lcd_oe.value)

    async def gate_opens():
        playing = cocotb.start_soon(put(dut, "i", raster))
        await ClockCycles(dut.video_clk, len(raster) - 4 * LINE)
        await FallingEdge(dut.lcd_oe)
        playing.cancel()
        return state()

    configure(dut, settings_of(panel))
    clock = Clock(dut.video_clk, CLOCK_NS, "ns", impl="gpi")
    clock.start()
    states = [state(), await gate_opens()]
    clock.stop()
    await Timer(2.8, "ms")
    states.append(state())
    await Timer(0.3, "ms")
    states.append(state())
    clock.start()
    for video in bad_videos:
        states.append(await gate_opens())
        await put(dut, "i", video)
        states.append(state())
    return states


def test_the_drivers_go_off_when_the_clock_stops_or_no_frame_is_whole():
    panel = panel_at_4_mhz()
    raster = raster_of(panel, noise(panel, 4))
    too_short = np.resize(raster[: 6 * LINE], 13_000)
    off, open_gate = (0, 1), (1, 0)
    states = run_cocotb(
        TconRig(panel),
        lose_the_video,
        clocks={"system": 1000},
        panel=panel,
        raster=raster,
        bad_videos=[too_short, no_signal(13_000)],
    )
    assert states == [off, open_gate, open_gate, off, open_gate, off, open_gate, off]
