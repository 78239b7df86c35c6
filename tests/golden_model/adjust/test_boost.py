"""Peak boost against a floating-point thermal model, and what a viewer sees as it acts."""

from itertools import pairwise

import numpy as np
import pytest

from support.panels import flat, hdr_panel, panel_of, seen
from zonelight import InputError, Model
from zonelight.golden_model.adjust.boost import Boost
from zonelight.golden_model.adjust.power import Power
from zonelight.golden_model.leds.drive import LedDrive
from zonelight.sim.engine.settling import Scout, hold
from zonelight.sim.score.optics import Optics
from zonelight.spec.catalogue import built_stages
from zonelight.spec.colour.curves import pq_signal
from zonelight.spec.leds.pace import frame_clocks
from zonelight.spec.timing import nominal_timing

LIMITS = {
    "boost__limit": 0.5,
    "boost__time_s": 2,
    "boost__zone_limit": 0.7,
    "boost__zone_time_s": 1,
}
WIDTH, HEIGHT = 64, 48


class Thermometer:
    """A thermal model that starts at the limits, and records each highest heat over its limit."""

    def __init__(self, panel):
        self.keys, self.hottest = panel.boost, np.zeros(2)
        self.panel, self.zones = self.keys.limit, self.keys.zone_limit

    def lit(self, duty, seconds=1 / 60):
        keys = self.keys
        self.panel += (duty.mean() - self.panel) * -np.expm1(-seconds / keys.time_s)
        self.zones += (duty - self.zones) * -np.expm1(-seconds / keys.zone_time_s)
        shares = self.panel / keys.limit, self.zones.max() / keys.zone_limit
        self.hottest = np.maximum(self.hottest, shares)


def limited(boost, power, duty):
    """One frame through the two stages alone, in duties from 0 to 1."""
    drive = power.apply(boost.apply((duty * 65535).astype(int)), boost.allowed)
    boost.update(drive, power.limit(boost.allowed))
    return drive / power.config["limit"]


def test_without_a_limit_nothing_is_built():
    built = {spec.name for spec in built_stages(panel_of(boost__time_s=3))}
    assert "power" in built
    assert not {"boost", "colour"} & built


def test_white_from_cold_lasts_as_long_as_the_equations_say():
    panel = panel_of(boost__limit=0.625, boost__time_s=8)
    boost, power, white = Boost(panel), Power(panel), np.ones((5, 6, 1))
    for _ in range(60 * 60):
        limited(boost, power, 0 * white)
    duties = np.array([limited(boost, power, white).mean() for _ in range(20 * 60)])
    # Full duty is allowed up to a heat of 0.625 - 0.375 / 8, which takes 6.9 s.
    fades = int(np.argmax(duties < 1))
    assert fades / 60 == pytest.approx(-8 * np.log(1 - 0.578125), abs=0.05)
    assert duties[fades + 53] - 0.625 == pytest.approx(0.375 / np.e, abs=0.005)
    assert duties[-1] == pytest.approx(0.625, abs=0.001)
    assert np.diff(duties).max() <= 1.01 / 4095


@pytest.mark.parametrize("keys", [{}, {"backlight__leds": "rgb", "driver__chip": "tlc5955"}])
def test_no_duties_stalls_or_restarts_take_a_heat_over_its_limit(keys):
    panel, rng = panel_of(**LIMITS, **keys), np.random.default_rng(0)
    boost, power, heat = Boost(panel), Power(panel), Thermometer(panel)
    shape, boosted = (5, 6, panel.colours), np.zeros(2)
    heat.lit(np.zeros(shape), 1)
    for _ in range(80):
        duty = (rng.random(shape) < rng.choice([0, 0.2, 1])) * rng.choice([0.6, 1, 1])
        for _ in range(rng.choice([3, 30, 300])):
            heat.lit(given := limited(boost, power, duty))
            boosted = np.maximum(boosted, (given.mean(), given.max()))
        if rng.random() < 0.3:  # The LEDs hold their duties until the silence is noticed.
            heat.lit(given, 4 / 60)
            boost = Boost(panel)
            safe = min(power.safe_drive(65536), boost.sustained) / power.config["limit"]
            heat.lit(np.full(shape, safe), rng.choice([1 / 60, 1, 100]))
    assert boosted.tolist() == [1, 1]
    assert heat.hottest.min() > 0.999
    assert heat.hottest.max() <= 1 + 1e-9


def test_the_safe_level_is_one_that_can_be_sustained():
    for keys, level in [({"boost__limit": 0.5}, 0.5), ({"boost__zone_limit": 0.25}, 0.25)]:
        panel = panel_of(**keys)
        assert level - 0.001 < Model(panel).step(flat(panel, 255)).duty.max() <= level


def test_the_drop_is_the_peak_in_stops():
    panel = panel_of(boost__limit=1)
    for share in (0.9, 0.625, 0.3, 0.1):
        boost, power = Boost(panel), Power(panel_of(backlight__power_limit=share))
        for _ in range(80):
            boost.update(power.apply(boost.apply(np.full(30, 65535))), power.config["limit"])
        assert 2 ** (-boost.drop / 4096) == pytest.approx(share, abs=0.001)


def test_the_price_of_power_rises_while_demand_is_over_the_limit_and_falls_once_it_is_unused():
    boost, surcharges = Boost(panel_of(boost__limit=0.5)), []
    for duty in [65535] * 17 + [32000] * 3 + [0] * 9:
        boost.apply(np.full(30, duty))
        boost.update(np.zeros(30, int), 2047)
        surcharges.append(boost.surcharge / 32)
    assert surcharges[:3] == [0.5, 1, 1.5]
    assert surcharges[15:20] == [255 / 32] * 5
    # A quarter of the unused 31/64 is 31/32 of the price, where all of the power is 8 times it.
    assert surcharges[20] == pytest.approx(7, abs=0.04)
    assert surcharges[-1] == 0


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"boost__time_s": 0.5}, r"boost.time_s: 0.5 s is too short .* allowed: 0.76 or more"),
        ({"host__silence_ms": 0}, r"host.silence_ms: is 0, but \[boost\] needs"),
    ],
)
def test_limits_that_a_stalled_source_could_break_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        Model(panel_of(boost__limit=0.5, **keys))


def picture(nits):
    codes = np.ceil(1023 * pq_signal(np.broadcast_to(nits, (HEIGHT, WIDTH))))
    return np.repeat(codes.astype(np.uint16)[..., None], 3, axis=2)


def window(background, half=8):
    y, x = np.ogrid[:HEIGHT, :WIDTH]
    return picture(np.where((abs(y - 23.5) < half) & (abs(x - 31.5) < half), 1000, background))


WHITE, BLACK, RAMP = picture(1000), picture(0), picture(np.linspace(450, 1000, WIDTH))


def boosted_panel(**keys):
    return hdr_panel(WIDTH, HEIGHT, 8, 6, **keys)


def watched(panel, *spells):
    """The light along the middle line, in cd/m2, for each frame of each spell."""
    model, optics = Model(panel), Optics(panel)
    shown = ([model.step(frame) for _ in range(count)] for frame, count in spells)
    return [
        1000 * np.array([optics.shown(it.duty, it.pixels)[HEIGHT // 2, :, 1] for it in spell])
        for spell in shown
    ]


def rebound(light):
    """The most by which a light that should only fall rises again, as a share."""
    return (light / np.minimum.accumulate(light)).max() - 1


def test_a_flash_has_the_peak_then_fades_and_a_window_gets_it_back():
    panel = boosted_panel(boost__limit=0.625, boost__time_s=2)
    _, white, after = watched(panel, (BLACK, 60), (WHITE, 170), (window(1, half=5), 100))
    assert white[4:40].min() > 995
    assert rebound(white[4:]) < 0.002
    assert np.abs(white[-1] - 625).max() < 4
    assert rebound(after[:3:-1, 32]) < 0.01
    assert after[-1, 32] > 990


@pytest.mark.parametrize(
    "keys",
    [
        {"boost__limit": 0.625},
        pytest.param({"backlight__power_limit": 0.625}, marks=pytest.mark.slow),
    ],
)
def test_a_limited_ramp_keeps_its_order_and_its_darker_tones_and_comes_to_rest(keys):
    (ramp,) = watched(boosted_panel(**{"boost__limit": 1} | keys), (RAMP, 220))
    last, asked = ramp[-1], np.linspace(450, 1000, WIDTH)
    assert np.abs(last[:6] / asked[:6] - 1).max() < 0.02
    assert np.diff(last[:40:4]).min() > 1
    assert 625 < last.max() < 750
    assert rebound(ramp[20:, -1]) < 0.02
    assert np.abs(ramp[-40:] / last - 1).max() < 0.01


def test_a_picture_within_the_limit_is_shown_as_without_one():
    plain, limited = (
        watched(boosted_panel(**keys), (picture(np.linspace(0, 1000, WIDTH) * 0.6), 20))[0]
        for keys in ({}, {"boost__limit": 0.625})
    )
    assert np.abs(plain[-1] - limited[-1]).max() < 1


@pytest.mark.slow
def test_a_window_on_a_limited_screen_stays_the_brighter():
    panel = boosted_panel(boost__limit=0.625)
    held = hold(panel, window(600))
    light = 1000 * seen(panel, held.shown)[HEIGHT // 2, :, 1]
    assert held.warning is None
    assert held.shown.duty.mean() <= 0.625
    assert light[2] == pytest.approx(600, rel=0.02)
    assert light[32] > 680


@pytest.mark.slow
def test_hot_leds_leave_a_window_even_since_their_neighbours_help():
    panel = boosted_panel(boost__zone_limit=0.7, boost__zone_time_s=1)
    _, spell = watched(panel, (BLACK, 90), (window(1, half=16), 190))
    assert spell[30, 20:44].min() > 980
    assert np.abs(spell[-1, 17:47] - 700).max() < 10
    assert rebound(spell[30:, 32]) < 0.01


@pytest.mark.slow
@pytest.mark.parametrize("frames", [2, 12])
def test_the_ramp_between_frames_keeps_the_limits_through_cuts(frames):
    panel = boosted_panel(**LIMITS)
    model, leds, heat = Scout(panel), LedDrive(panel, nominal_timing(panel)), Thermometer(panel)
    cuts = [frame for frame in (WHITE, window(1), RAMP, WHITE) for _ in range(frames)]
    updates = [
        update
        for index in range(200)
        for update in leds.step(model.step(cuts[index % len(cuts)]).drive, 4095)
    ]
    for update, following in pairwise(updates):
        heat.lit(update.drive / 4095, (following.clock - update.clock) / frame_clocks(panel) / 60)
    assert heat.panel > 0.95 * panel.boost.limit
    assert heat.hottest.max() <= 1 + 1e-9
