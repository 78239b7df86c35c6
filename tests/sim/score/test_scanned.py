"""Checks the scanned panel against worked examples, and then uses it to check the LED ramp."""

import numpy as np
import pytest

from zonelight.golden_model.core import Shown
from zonelight.sim.benchmarks import scan
from zonelight.sim.leds.waveform import Emitted
from zonelight.sim.score import scanned
from zonelight.sim.score.scanned import ScannedPanel, WorstMoment
from zonelight.spec.panel import load_panel
from zonelight.spec.timing import FrameTime, nominal_timing

KEYS = {"panel.width": 64, "panel.height": 60, "panel.response_ms": 11}
PANEL = load_panel("small", KEYS)
TIMING = nominal_timing(PANEL)

PQ = {"panel.bits": 10, "video.transfer": "pq"}


def flat(code):
    return np.full((60, 64, 3), code, np.uint8)


def emitting(time, duty):
    return Emitted(np.array([time]), np.full((1, 5, 6), duty))


@pytest.mark.parametrize("line", [0, 30, 59])
def test_a_line_opens_from_when_it_is_written_at_the_liquid_crystals_speed(line):
    panel = ScannedPanel(PANEL, TIMING)
    panel.step(flat(0), emitting(0, 1))
    time, light = panel.step(flat(255), emitting(1, 1))[-1]
    lag, since = 11 / np.log(9) * 60 / 1000, 1 - (line + 0.5) / TIMING.lines
    assert time == 2
    assert light[line] == pytest.approx(since - lag * (1 - np.exp(-since / lag)), abs=0.016)


def test_a_snapshot_is_the_mean_of_the_leds_over_a_frame():
    panel = ScannedPanel(PANEL, TIMING)
    panel.step(flat(255), emitting(0, 1))
    means = [light.mean() for _, light in panel.step(flat(255), emitting(1.4, 0))]
    assert means == pytest.approx([1, 0.9, 0.65, 0.4], abs=1e-5)


def test_leds_that_run_ahead_of_the_raster_are_worst_at_the_bottom():
    worst, grey = WorstMoment(PANEL, TIMING), round(255 * 0.05 ** (1 / 2.2))
    for frame, (code, drive) in enumerate([(255, 205), (255, 205), (grey, 4095), (grey, 4095)]):
        shown = Shown(flat(code), np.full((5, 6, 1), drive), 12)
        worst.add(shown, emitting(frame, drive / 4095))
        assert (worst.too_bright > 1) == (frame >= 2)
    assert worst.too_bright > 65 and worst.too_dark < 0.1
    assert worst.moment.error[-1].min() > worst.moment.error[0].max()


@pytest.mark.parametrize("slowdown", [1, 1.5])
def test_a_long_frame_is_written_at_its_lines_pace_and_then_held(slowdown):
    panel = ScannedPanel(PANEL, TIMING)
    panel.step(flat(0), emitting(0, 1))
    snapshots = panel.step(flat(255), emitting(1, 1), FrameTime(50, slowdown))
    assert [time for time, _ in snapshots] == pytest.approx(1 + np.arange(1, 13) / 12)
    lag, written = 11 / np.log(9), slowdown * 1000 / 60 * 59.5 / TIMING.lines
    for time, light in snapshots:
        ms = 50 * (time - 1) - np.linspace(0, 1000 / 60, 999) - written
        assert light[59] == pytest.approx(np.mean(1 - np.exp(-ms.clip(0) / lag)), abs=0.016)


def test_with_a_range_a_snapshot_is_the_mean_over_a_sixtieth_of_a_second():
    ranged = load_panel("small", KEYS | {"video.refresh": 144, "video.min_refresh": 48})
    panel = ScannedPanel(ranged, nominal_timing(ranged))
    assert not panel.step(flat(255), emitting(0, 1), FrameTime(10))
    panel.step(flat(255), emitting(1.5, 0), FrameTime(20))
    *_, (time, light) = panel.step(flat(255), emitting(2.75, 1), FrameTime(8))
    assert time == 3 and light == pytest.approx(2 / (1000 / 60), abs=1e-5)


@pytest.mark.parametrize("gain", [1, 0.5])
def test_a_strobes_pulses_are_no_error_but_a_wrong_duty_under_them_is(monkeypatch, gain):
    def pulse(frame, duty):
        return Emitted(frame + np.array([0, 0.7, 0.95]), np.tile([0, duty, 0], (6, 5, 1)).T)

    monkeypatch.setattr(scanned, "steady_waveform", lambda *_: (pulse(n, 1) for n in range(9)))
    keys = KEYS | {"video.refresh": 144, "video.min_refresh": 48, "strobe.share": 0.25}
    panel = load_panel("small", keys)
    worst = WorstMoment(panel, nominal_timing(panel))
    for frame, ms in enumerate([7, 7, 9, 20, 7, 12, 7]):
        worst.add(Shown(flat(255), np.full((5, 6, 1), 4095), 12), pulse(frame, gain), FrameTime(ms))
    assert worst.too_bright < 0.01
    assert worst.too_dark == pytest.approx(116 * (1 - gain ** (1 / 3)), abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "most"),
    [
        ({}, (3, 4, 8, 0.1)),
        ({"driver.chip": "tlc5955", "panel.response_ms": 3}, (3, 4, 8, 0.03)),
        ({"driver.chip": "tlc5947"}, (7, 9, 9, 0.15)),
        (PQ | {"panel.peak_nits": 203}, (3, 4, 8, 0.1)),
        (PQ | {"panel.peak_nits": 1000}, (3, 6.5, 11, 0.16)),  # five times the step in light
    ],
    ids=str,
)
def test_still_grey_stays_put_beside_white_that_comes_and_goes(keys, most):
    panel = load_panel("360p", {"panel.width": 320, "panel.height": 180} | keys)
    (errors,) = scan.measure_scan({"": panel}).values()
    assert all(error <= limit for error, limit in zip(errors, most, strict=True)), errors
