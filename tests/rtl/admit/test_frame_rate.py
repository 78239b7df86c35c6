"""The whole controller, fed real blankings and pixel clocks, and watched at its pins."""

from contextlib import closing

import numpy as np
import pytest

from support.panels import panel_of
from zonelight.sim.faults import bench as fault_bench
from zonelight.sim.faults.bench import Bench, Control, Log
from zonelight.sim.faults.video import PIXEL, VALID, Raster, idle, pack

pytestmark = pytest.mark.slow

HIGHEST, LOWEST = 480, 96
"""Quick to simulate, and wider than the four times slower clock that any design allows."""

KEYS = {"video__refresh": HIGHEST, "video__min_refresh": LOWEST, "solver__steps": 2}
KEYS |= {"video__h_back": 200, "video__v_back": 12, "driver__pwm_min_hz": 2000}
KEYS |= {"host__clock_mhz": 9, "host__bus": "wishbone", "host__baud": 2250000}
KEYS |= {"tone__mode": "auto", "boost__limit": 0.2, "boost__time_s": 0.7}

GREY = np.full((18, 32, 3), 40, np.uint8)


@pytest.fixture(scope="module")
def design():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(fault_bench, "load_panel", lambda *_: panel_of(32, 18, 4, 3, **KEYS))
        return fault_bench.Design("pwm")


class Source:
    """Sends frames to a controller from power-up. A tick is a clock of the panel's own timing."""

    def __init__(self, design):
        self.timing, self.mhz = design.controller.timing, design.panel.host.clock_mhz
        self.bench = Bench(design, self.mhz / self.timing.clock_mhz, streamed=False)
        self.bench.play(idle(400))

    def close(self):
        self.bench.close()

    def show(self, hertz, picture=GREY, slowdown=1, reading=None):
        """Send one frame, and return what comes out, and a register as the frame's pixels end."""
        bench, timing = self.bench, self.timing
        start, ticks = bench.now, round(timing.clock_mhz * 1e6 / hertz)
        beats = Raster(list(pack(picture)), timing.line_clocks, timing.line_clocks).beats(False)
        bench.feed(Control.STOP, np.arange(ticks) % slowdown > 0)
        bench.play(beats)
        value = reading and bench.read(reading)
        bench.play(idle((start + ticks - bench.now) // slowdown))
        out = bench.log(Log.VIDEO_OUT)[start:]
        return (out[out & VALID > 0] & PIXEL).reshape(picture.shape[:2]), value

    def dims(self, *rates):
        """For each frame, whether any of its pixels was changed."""
        return [bool((self.show(hertz)[0] != pack(GREY)).any()) for hertz in rates]

    def counts(self):
        return [self.bench.read(f"frame_rate.{it}") for it in ("outside", "too_slow", "too_fast")]


@pytest.fixture
def source(design):
    with closing(Source(design)) as source:
        yield source


def test_the_rate_is_measured_whatever_the_blanking_and_the_pixel_clock(source):
    assert source.bench.read("frame_rate.period") == 0
    for hertz, slowdown in [(480, 1), (133.3, 1), (240, 2), (95.9, 5), (490, 1)]:
        source.show(hertz, slowdown=slowdown)
        _, period = source.show(hertz, slowdown=slowdown, reading="frame_rate.period")
        assert source.mhz * 1e6 / period == pytest.approx(hertz, rel=0.002)
    assert source.counts() == [0, 0, 0]
    assert [source.bench.read(it) for it in ("guard.frame_faults", "watchdog.stops")] == [0, 0]
    source.bench.play(idle(90 * source.timing.frame_clocks))
    assert source.bench.read("frame_rate.period") == 0
    assert source.counts() == [1, 1, 0]


def test_a_slow_source_passes_through_until_its_second_frame_in_range(source):
    assert source.dims(200, 200, 90) == [False, True, True]
    assert source.dims(90, 90, 30, 90) == [False] * 4
    assert source.counts() == [1, 5, 0]
    assert source.dims(200, 200, 200) == [False, True, True]
    assert source.counts() == [0, 5, 0]


def test_a_fast_source_passes_through_until_its_third_frame_in_range(source):
    assert source.dims(200, 200, 510) == [False, True, True]
    first_late, _ = source.show(510)
    assert np.array_equal(first_late.ravel()[16:], pack(GREY).ravel()[16:])
    assert source.dims(*[510] * 12) == [False] * 12
    assert source.dims(480, 480, 480) == [False, False, True]
    assert source.counts() == [0, 0, 14]


@pytest.mark.parametrize("rates", [(92.5, 93.5), (500, 492)])
def test_a_rate_that_wavers_at_the_edge_does_not_flash(source, rates):
    outside, inside = rates
    assert source.dims(inside, inside, inside, outside, inside)[:4] == [False, True, True, True]
    assert not any(source.dims(inside, inside, outside, inside, inside, inside))
