"""The RTL at changing frame rates. The controller gets real blankings and pixel clocks."""

from contextlib import closing

import numpy as np
import pytest

from support.panels import boxed, flat, panel_of
from zonelight.sim.engine.engines import open_engine
from zonelight.sim.faults import bench as fault_bench
from zonelight.sim.faults.bench import Bench, Control, Log
from zonelight.sim.faults.video import LEAD_IN, PIXEL, VALID, Raster, idle, pack
from zonelight.spec.halo.halo import HALO_STAGE
from zonelight.spec.panel.sections.halo import HALO_MODES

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
        # The lead-in keeps its pace, or a change of clock would move the first pixel.
        bench.feed(Control.STOP, np.maximum(np.arange(ticks) - LEAD_IN, 0) % slowdown > 0)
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
    source.bench.play(idle(60 * source.timing.frame_clocks))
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


def test_pixels_and_heat_are_the_model_s_at_random_lengths_and_pixel_clocks(source, design):
    rng, model, untimed = np.random.default_rng(0), design.model(), design.model()
    for index in range(14):
        slowdown = int(rng.integers(1, 3))
        hertz = HIGHEST * 256 / rng.integers(256 * slowdown, 1280)
        picture = rng.integers(30 if index < 7 else 256, size=GREY.shape)
        pixels, _ = source.show(hertz, picture, slowdown)
        expected, plain = model.step(picture, ms=1000 / hertz), untimed.step(picture)
        assert np.array_equal(pixels, pack(expected.pixels)), f"frame {index}"
    assert not np.array_equal(expected.pixels, plain.pixels)
    heat = model.step(picture).taps["boost_state"][0, 0, 0]
    assert (
        source.bench.read("boost.heat") == heat < untimed.step(picture).taps["boost_state"][0, 0, 0]
    )


def test_every_stage_that_counts_time_matches_the_model_at_random_lengths():
    keys = {"video__refresh": 144, "video__min_refresh": 48, "dimming__mode": "max"}
    keys |= {"boost__limit": 0.3, "boost__zone_limit": 0.5, "boost__zone_time_s": 1.3}
    keys |= {"halo__mode": "motion", "halo__still_frames": 9, "halo__motion_margin": 0}
    panel, rng = panel_of(32, 18, 4, 3, tone__mode="auto", **keys), np.random.default_rng(0)
    with open_engine("both", panel, tight=True) as engine:
        # These make the duties depend on the direction of motion.
        for name, value in HALO_STAGE.evidence(panel).settings.items():
            engine.write(name, value)
        engine.write("halo.fade_step", 16)
        engine.write("halo.mode", HALO_MODES.index("motion"))
        for index in range(120):
            moving = boxed(panel, min(2 * (index % 20), 12), 5, 6)
            frame = [moving, rng.integers(150, 256, GREY.shape), flat(panel, 0)][index // 20 % 3]
            if index == 100:  # rates that a long frame takes to their highest values
                for name, value in {"tone.rate": 200, "halo.fade_step": 256}.items():
                    engine.write(name, value)
                engine.write("boost.rate", 100_000)
            engine.step(frame, ms=rng.choice([6.75, 21.4, rng.uniform(7, 21)]))
