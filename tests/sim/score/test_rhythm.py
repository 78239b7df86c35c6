"""Flicker and blur, against worked examples."""

import numpy as np
import pytest

from zonelight.sim.leds.waveform import Emitted
from zonelight.sim.score import steady
from zonelight.sim.score.blur import blur
from zonelight.sim.score.flicker import FLOOR_DB, flicker
from zonelight.sim.score.rhythm import score_rhythm
from zonelight.spec.panel import load_panel
from zonelight.spec.timing import FrameTime

STEP = 0.1
MS = (np.arange(10_000) + 0.5) * STEP
PANEL = load_panel("small", {"video.refresh": 144, "video.min_refresh": 48})


def sine(hertz, depth, ms=MS):
    return 0.3 * (1 + depth * np.sin(2 * np.pi * hertz * ms / 1000))


@pytest.mark.parametrize(
    ("hertz", "percent"), [(7.5, 0.45), (20, 0.45), (30, 0.63), (40, 0.89), (50, 1.78), (60, 44.7)]
)
def test_the_sine_that_jeitas_weights_put_at_the_limit(hertz, percent):
    found = flicker(sine(hertz, percent / 100), STEP)
    assert found.db == pytest.approx(-50, abs=0.1)
    assert found.hertz == pytest.approx(hertz, abs=0.2)


@pytest.mark.parametrize("light", [sine(120, 1), sine(10, 0), 0 * MS], ids=["120", "flat", "dark"])
def test_steady_or_fast_light_has_no_flicker(light):
    assert flicker(light, STEP).db == FLOOR_DB


def test_a_long_run_does_not_dilute_a_second_of_flicker():
    ms = np.arange(100_000) * STEP
    found = flicker(sine(20, 0.1 * (abs(ms - 7100) < 500), ms), STEP)
    assert found.db == pytest.approx(20 * np.log10(0.1 / 2**0.5), abs=0.2)
    assert found.ms == pytest.approx(7100, abs=130)


@pytest.mark.parametrize("lit_ms", [0.1, 1, 2.5, 10])
def test_blur_is_the_time_for_which_a_frame_is_lit(lit_ms):
    found = blur(1.0 * (10 - lit_ms < MS % 10), STEP, np.arange(0, 1000, 10.0), 0)
    assert found.ms == pytest.approx(lit_ms) and found.ghost == 0
    assert np.count_nonzero(found.smear) * STEP == pytest.approx(lit_ms)


def test_a_slow_liquid_crystal_leaves_ghosts_a_frame_apart():
    """It has gone 90% of its way at the flash, and 99% at the next."""
    response = 10 * np.log(9) / np.log(10)
    found = blur(1.0 * (MS % 10 > 9.9), STEP, np.arange(0, 1000, 10.0), response)
    assert found.ghost == pytest.approx(0.1, rel=0.02)
    assert found.smear[[99, 199, 299]] == pytest.approx([0.9, 0.09, 0.009], rel=0.02)
    assert found.smear.sum() == pytest.approx(1, abs=1e-3)


def test_steady_light_blurs_by_a_frame_and_does_not_flicker_at_any_rate():
    score = score_rhythm(PANEL, [FrameTime(20)])
    assert score.blur_ms == pytest.approx(20, abs=0.1) == score.unstrobed_ms
    assert score.light == pytest.approx([1, 1, 1])
    assert score_rhythm(PANEL, [FrameTime(7), FrameTime(20)]).flicker.db == FLOOR_DB


def test_equal_pulses_flicker_when_the_rate_jumps(monkeypatch):
    """A flash of 2 ms in each frame: the mean is a square wave of 2 Hz, from 0.16 to 0.24."""

    def flashes(panel, times, engine):
        lit = np.multiply.outer([1, 0], np.ones((5, 6)))
        return (Emitted(n + np.array([0, 2 / time.ms]), lit) for n, time in enumerate(times))

    monkeypatch.setattr(steady, "steady_waveform", flashes)
    score = score_rhythm(PANEL, [FrameTime(250 / 30)] * 30 + [FrameTime(250 / 20)] * 20)
    assert score.light == pytest.approx([0.2] * 3, abs=1e-3)
    assert score.flicker.db == pytest.approx(20 * np.log10(0.2 * 4 / np.pi / 2**0.5), abs=0.3)
    assert score.flicker.hertz == pytest.approx(2, abs=0.3)
