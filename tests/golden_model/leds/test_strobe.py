"""The strobe's light against worked examples, and the panels for which it is refused."""

import numpy as np
import pytest

from zonelight.golden_model.leds.strobe import Pulses
from zonelight.sim.leds.waveform import open_waveform
from zonelight.sim.score.flicker import flicker
from zonelight.spec.errors import InputError
from zonelight.spec.leds.driver import driver_script, panel_strobe
from zonelight.spec.leds.strobe_notes import strobe_facts, strobe_findings
from zonelight.spec.panel import load_panel
from zonelight.spec.timing import FrameTime

GAMING = {"video.refresh": 144, "video.min_refresh": 48, "panel.response_ms": 3}
GAMING |= {"strobe.share": 0.25, "video.v_back": 6}
FLASHING = {"backlight.layout": "top-bottom", "backlight.rows": 2, "panel.response_ms": 1}
STEP_MS, SHORTEST, SETTLING = 0.05, 1000 / 144, 30
HEIGHT = load_panel("small").lcd.height
RNG = np.random.default_rng(0)


def light_of(lengths, keys=(), code=2000, slowdown=1):
    """Each row's light over that of `code`, every STEP_MS, once the first length has settled."""
    panel = load_panel("small", GAMING | dict(keys))
    lengths, shape = [lengths[0]] * SETTLING + list(lengths), (panel.backlight.rows, 6, 1)
    with open_waveform("model", panel) as leds:
        emitted = [leds.step(np.full(shape, code), FrameTime(ms, slowdown)) for ms in lengths]
    starts = np.cumsum([0, *lengths])
    times = np.interp(np.concatenate([e.time for e in emitted]), range(len(starts)), starts)
    duty = np.concatenate([e.duty for e in emitted])[:, :, 0] * 4095 / code
    spent = np.cumsum(np.vstack([0 * duty[0], duty * np.diff([*times, starts[-1]])[:, None]]), 0)
    edges = np.arange(starts[SETTLING], starts[-2], STEP_MS)
    return np.diff([np.interp(edges, [*times, starts[-1]], row) for row in spent.T]) / STEP_MS


def pulse_of(light, ms):
    """The middle of a row's pulse within frames of this length, and the share of light near it."""
    turns = np.exp(2j * np.pi * (np.arange(len(light)) + 0.5) * STEP_MS / ms)
    angle = np.angle(light @ turns)
    near = np.abs(np.angle(turns * np.exp(-1j * angle))) < 2 * np.pi * 0.15
    return angle / (2 * np.pi) % 1 * ms, light[near].sum() / light.sum()


@pytest.mark.parametrize(
    ("size", "share", "gains"),
    [
        (8, 0.25, [0, 0, 0, 1, 1, 0, 0, 0]),
        (6, 0.5, [0, 0.5, 1, 1, 0.5, 0]),
        (5, 0.25, [0, 0.125, 1, 0.125, 0]),
        (3, 0.25, [0, 0.75, 0]),
    ],
)
def test_a_window_gathers_its_light_at_its_centre(size, share, gains):
    pulses = Pulses(panel_strobe(load_panel("small", GAMING)))
    pulses.window, pulses._owed, pulses._age = size, True, 0
    found = [pulses.tick(False, False, int(share * 1024)) / 2048 for _ in range(size + 2)]
    assert found == [*gains, share, share]


@pytest.mark.parametrize("hertz", [144, 120, 100, 85])
def test_a_steady_rate_gets_a_full_pulse(hertz):
    for row in light_of([1000 / hertz] * 30):
        assert pulse_of(row, 1000 / hertz)[1] > 0.97


@pytest.mark.parametrize("mhz", [25, 33, 40, 75, 100])
@pytest.mark.parametrize("highest", [85, 90, 100, 120, 240])
def test_pwm_pins_pulse_fully_from_85_hz_whatever_the_highest_rate_and_the_clock(highest, mhz):
    panel = load_panel("small", GAMING | {"video.refresh": highest, "host.clock_mhz": mhz})
    assert "full at steady rates from 85 Hz up" in " ".join(strobe_facts(panel))


def test_a_panel_of_85_hz_gets_a_full_pulse():
    assert pulse_of(light_of([1000 / 85] * 30, {"video.refresh": 85})[2], 1000 / 85)[1] > 0.97


@pytest.mark.parametrize("hertz", [72, 60, 48])
def test_a_low_rate_gets_steady_light(hertz):
    assert np.allclose(light_of([1000 / hertz] * 5), 0.25)


@pytest.mark.parametrize("slowdown", [1, 1.5])
def test_each_row_pulses_after_the_raster_has_passed_and_before_it_returns(slowdown):
    ms = SHORTEST * slowdown
    scan = ms * HEIGHT / (HEIGHT + 14)
    for number, row in enumerate(light_of([ms] * 30, slowdown=slowdown)):
        age = (pulse_of(row, ms)[0] - scan * (number + 0.5) / 5) % ms
        assert age - ms / 8 > 3 and age + ms / 8 < ms - scan / 10


def test_the_pulse_is_back_in_its_place_soon_after_a_jump_to_a_higher_rate():
    ms = 43 * 4095 / 25_000  # whole ticks, which leave no gap in which a late window could catch up
    jumped = light_of([11.5] + [ms] * 40)[2][round((11.5 + 30 * ms) / STEP_MS) :]
    assert pulse_of(jumped, ms) == pytest.approx(pulse_of(light_of([ms] * 9)[2], ms), abs=0.3)


def test_an_edge_lit_backlight_flashes_in_the_blanking():
    top, bottom = light_of([SHORTEST] * 30, FLASHING | {"video.v_back": HEIGHT - 8})
    middle, share = pulse_of(top, SHORTEST)
    assert np.array_equal(top, bottom) and share > 0.97
    assert middle - SHORTEST / 8 > SHORTEST / 2 + 1 and middle + SHORTEST / 8 < SHORTEST + 0.1


RHYTHMS = {
    "85 Hz": [1000 / 85] * 100,
    "80 Hz": [12.5] * 100,
    "a game": RNG.normal(9, 0.3, 150),
    "a nearly steady game": RNG.normal(11, 0.1, 120),
    "the end of a steady rate": [11.5] * 45 + [SHORTEST, 11.5] * 30,
    "hitches": ([11.5] * 40 + [1000 / 48]) * 3,
    "100 to 144 Hz": RNG.uniform(SHORTEST, 10, 150),
    "the whole range": RNG.uniform(SHORTEST, 1000 / 48, 100),
    "two close lengths": [11.2, 11.7] * 60,
    "two far lengths": [SHORTEST, 11.5] * 60,
    "jumps": ([SHORTEST] * 30 + [1000 / 48] * 10) * 3,
    "jumps between full pulses": ([11.5] * 30 + [SHORTEST] * 10) * 3,
}


@pytest.mark.parametrize("name", RHYTHMS)
def test_no_rhythm_flickers_or_changes_the_mean_light(name):
    row = light_of(RHYTHMS[name])[2]
    assert row.max() <= 1 + 1e-6 and row.mean() == pytest.approx(0.25, rel=0.01)
    assert flicker(row, STEP_MS).db < -50


@pytest.mark.parametrize("share", [0.02, 0.1, 0.6])
@pytest.mark.parametrize("hertz", [144, 48])
def test_a_dim_led_keeps_its_mean_light(share, hertz):
    light = light_of([1000 / hertz] * 40, {"strobe.share": share}, code=21)
    assert light.mean() == pytest.approx(share, abs=1 / 16 / 21 + 1 / 2048)  # 1/16 of a code


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        (FLASHING, r"flash of 1\.74 ms .* needs 2\.74 ms of vertical blanking; it has 0\.43 ms"),
        ({"driver.chip": "tlc5947"}, r"a new set every 0\.99 ms, .* about 1 ms"),
        ({"driver.chip": "as3820"}, r"only every 2\.08 ms"),
        ({"driver.chip": "spi7001"}, "one set in a frame"),
        ({"host.clock_mhz": 4, "driver.pwm_min_hz": 100}, r"every 0\.99 ms, and one takes 1\.02"),
        (
            {"driver.chip": "tlc5955", "driver.chains": 1, "driver.used_channels": 2},
            r"one takes 2\.10 ms on a chain of 15 tlc5955; . chains of . fit",
        ),
    ],
)
def test_a_strobe_that_cannot_work_is_refused_with_the_numbers(keys, complaint):
    with pytest.raises(InputError, match=complaint):
        light_of([SHORTEST] * 3, keys)


def test_chains_are_added_until_the_pulse_is_full():
    keys = GAMING | {"driver.chip": "tlc5955"}
    steady, strobed = (load_panel("720p", keys | {"strobe.share": share}) for share in (1, 0.25))
    assert driver_script(steady).chains == 1 < driver_script(strobed).chains
    assert panel_strobe(strobed).pulses_fully and not list(strobe_findings(strobed))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"video.refresh": 60}, "only dims the light"),
        ({"video.refresh": 81}, "the rate is under 85 Hz"),
        ({"driver.chip": "lp5860", "backlight.columns": 32, "backlight.rows": 18}, "scan_lines"),
        ({"driver.chip": "tlc5955", "correction.enabled": True}, "few faults or none"),
        ({"panel.bits": 10, "panel.peak_nits": 1000, "video.transfer": "pq"}, "peak of 250 cd/m2"),
    ],
)
def test_a_weak_strobe_is_pointed_out(keys, words):
    panel = load_panel("small", GAMING | keys)
    assert words in " ".join(finding.text for finding in strobe_findings(panel))
    assert ("IEEE 1789" in list(strobe_facts(panel))[-1]) == (panel.video.refresh > 75)
