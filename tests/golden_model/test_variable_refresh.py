"""Heat and fades keep their speed at any frame rate, against floating point and against seconds."""

from itertools import cycle, repeat

import numpy as np
import pytest

from support.panels import boxed, flat, panel_of
from zonelight import InputError, Model
from zonelight.golden_model.adjust.boost import Boost
from zonelight.golden_model.adjust.fade import Fade
from zonelight.golden_model.adjust.power import Power
from zonelight.golden_model.compensate.knee import Knee
from zonelight.sim.engine.settling import hold
from zonelight.spec.admit.frame_rate import ONE_FRAME, Elapsed, span_of

FAST, SLOW = 1000 / 144, 1000 / 48
RANGE = {"video__refresh": 144, "video__min_refresh": 48}
HEATS = {"boost__limit": 0.5, "boost__time_s": 1.3}
HEATS |= {"boost__zone_limit": 0.7, "boost__zone_time_s": 1.3}


def tiny(**keys):
    return panel_of(24, 18, 4, 3, dimming__mode="max", **RANGE | keys)


def rhythms():
    """Endless frame lengths: the highest rate, the lowest, and random ones."""
    return repeat(FAST), repeat(SLOW), cycle(np.random.default_rng(0).uniform(FAST, SLOW, 999))


def ms_until(model, frame, lengths, reached):
    """How long `frame` has been shown when a result first satisfies `reached`."""
    ms = 0
    while not reached(model.step(frame, ms=(length := next(lengths)))):
        ms += length
        assert ms < 5000
    return ms


def show(model, frame, ms):
    for _ in range(round(ms / SLOW)):
        shown = model.step(frame, ms=SLOW)
    return shown


@pytest.mark.parametrize("heat", ["boost__", "boost__zone_"])
def test_a_heat_limit_is_reached_at_the_same_moment_at_every_rate(heat):
    panel = tiny(**{f"{heat}limit": 0.7, f"{heat}time_s": 2})
    # Cooling for 4 s leaves e ** -2 of the limit. Full duty is allowed up to 0.7 - 0.3 / 8.
    expected = 2000 * np.log((1 - 0.7 / np.e**2) / (1 - 0.6625))
    for lengths in rhythms():
        model, white = Model(panel), flat(panel, 255)
        show(model, flat(panel, 0), 4000)
        ms = ms_until(model, white, lengths, lambda shown: shown.duty.min() == 1)
        ms = ms_until(model, white, lengths, lambda shown: shown.duty.max() < 1)
        assert ms == pytest.approx(expected, rel=0.025)


@pytest.mark.parametrize("spell", [1, 2, 3, 30, 150])
@pytest.mark.parametrize("dark_ms", [FAST, SLOW])
def test_no_rhythm_of_bright_and_dark_frames_overheats_the_leds(spell, dark_ms):
    panel = tiny(**HEATS)
    boost, power, spans = Boost(panel), Power(panel), [ONE_FRAME] * 2
    limits, heats, hottest = np.array([0.5, 0.7]), np.array([0.5, 0.7]), 0
    for index in range(900):
        bright = index // spell % 2 or index > 600
        ms = 1.03 * (FAST + SLOW - dark_ms if bright else dark_ms)
        spans.append(span_of(panel, ms))
        boost.elapsed = power.elapsed = Elapsed.of(panel, spans.pop(0))
        # Three quarters of the LEDs can reach both limits at once.
        duty = 65535 * bright * (np.arange(12) < 9).reshape(3, 4, 1)
        drive = power.apply(boost.apply(duty), boost.allowed)
        boost.update(drive, power.limit(boost.allowed))
        heats += ([drive.mean() / 4095, drive.max() / 4095] - heats) * -np.expm1(-ms / 1300)
        hottest = max(hottest, (heats / limits).max())
    assert 0.99 < hottest <= 1


def test_a_time_constant_that_the_longest_frames_could_outrun_is_refused():
    with pytest.raises(InputError, match=r"time_s: 1 s .*min_refresh of 48; allowed: 1.23 or more"):
        Model(tiny(boost__limit=0.5, boost__time_s=1))


def each_step(panel, lengths, ms):
    """The `Elapsed` of the frames that fill `ms`."""
    while (ms := ms - (length := next(lengths))) > -length / 2:
        yield Elapsed.of(panel, span_of(panel, length))


def test_the_power_limit_fades_by_a_32nd_in_each_48th_of_a_second():
    panel = tiny(**HEATS)
    for lengths in rhythms():
        falling, rising = Fade(panel), Fade(panel)
        falling.apply(np.array([4000, 0, 0, 0]), 4000)
        rising.apply(np.array([4000, 4000]), 4000)
        rising.apply(np.array([4000, 0]), 4000)
        for elapsed in each_step(panel, lengths, 250):
            fallen = falling.apply(np.array([4000] * 4), 4000, elapsed)[0]
            risen = rising.apply(np.array([4000, 0]), 4000, elapsed)[0]
        assert risen == pytest.approx(2000 * (33 / 32) ** 12, rel=0.02)
        assert fallen == pytest.approx(4000 * (31 / 32) ** 12, rel=0.03)


def test_the_peak_the_surcharge_and_the_knee_move_as_far_in_the_same_time():
    panel, moved = tiny(**HEATS), []
    for lengths in rhythms():
        boost, knee = Boost(panel), Knee(panel)
        for boost.elapsed in each_step(panel, lengths, 250):
            boost.apply(np.full(12, 40000))
            boost.update(np.zeros(12, int), 2047)
            reach = knee.reaches(np.full(18, 200), True, boost.elapsed)
        moved.append([boost.drop, boost.surcharge, reach.max()])
    assert np.min(moved) > 0
    assert np.divide(moved, moved[1]) == pytest.approx(1, abs=0.05)


def test_halo_control_fades_in_over_its_frames_of_the_highest_rate():
    panel = tiny(halo__mode="nearest", halo__fade_frames=64)
    for lengths in rhythms():
        model, text = Model(panel), boxed(panel, 7, 7, 3, 230)
        show(model, flat(panel, 100), 60)
        ms = ms_until(model, text, lengths, lambda it: it.taps["halo"].max() == 65535)
        assert ms == pytest.approx(64 * FAST, abs=2.5 * SLOW)


def test_halo_control_forgets_a_direction_after_the_same_time():
    panel = panel_of(dimming__mode="max", halo__mode="motion", halo__motion_margin=0, **RANGE)
    for lengths in rhythms():
        model = Model(panel)
        for y in range(0, 40, 8):
            model.step(text := boxed(panel, y, 8, 12), ms=next(lengths))
        assert model._halo.direction
        ms = ms_until(model, text, lengths, lambda _, halo=model._halo: not halo.direction)
        assert ms == pytest.approx(60 * FAST, abs=1.5 * SLOW)


def test_the_tone_curve_moves_with_time():
    panel = tiny(tone__mode="auto", tone__rate=1 / 32)
    dark, bright = (boxed(panel, 0, 0, 1, 128, level) for level in (10, 250))
    start, end = (show(Model(panel), it, 60).taps["tone"][0, 0, 0] for it in (dark, bright))
    for lengths in rhythms():
        model = Model(panel)
        show(model, dark, 60)
        halfway = (int(start) + int(end)) / 2
        ms = ms_until(model, bright, lengths, lambda it, to=halfway: it.taps["tone"][0, 0, 0] <= to)
        assert ms == pytest.approx(np.log(2) * 32 * FAST, abs=SLOW)


def test_a_still_picture_settles_in_as_few_frames_as_at_one_rate():
    ranged, fixed = (
        tiny(boost__limit=0.5),
        panel_of(24, 18, 4, 3, dimming__mode="max", boost__limit=0.5),
    )
    held, usual = (hold(panel, boxed(panel, 0, 0, 12, 255, 180)) for panel in (ranged, fixed))
    assert held.warning is None
    assert 50 < len(held.power) < 1.2 * len(usual.power)


def test_lengths_change_nothing_without_a_range_or_a_stage_that_counts_time():
    frames = np.random.default_rng(0).integers(256, size=(6, 18, 24, 3)) >> np.arange(3)
    for panel in panel_of(24, 18, 4, 3, **HEATS), tiny():
        timed, plain = Model(panel), Model(panel)
        for frame in frames:
            assert np.array_equal(timed.step(frame, ms=SLOW).drive, plain.step(frame).drive)


@pytest.mark.parametrize("ms", [6.6, 21.6, 0, -7, float("nan"), float("inf")])
def test_a_length_outside_the_range_is_refused(ms):
    model = Model(panel := tiny())
    model.step(flat(panel, 0), ms=1000 / 47.95)
    with pytest.raises(InputError, match=r"outside the panel's range, which is 6.944 to 20.83 ms"):
        model.step(flat(panel, 0), ms=ms)
