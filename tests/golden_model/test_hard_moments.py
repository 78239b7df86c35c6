"""What owners of local-dimming displays complain of, judged by the floating-point optics."""

import numpy as np
import pytest
from scipy.ndimage import zoom

from support.panels import boxed, flat, played, roomy
from zonelight.sim.media.scenes import find_scene
from zonelight.sim.score.metrics import lightness
from zonelight.sim.score.optics import Optics
from zonelight.spec.colour.curves import pq_nits, pq_signal


def hills(panel, low, high, seed=0):
    coarse = np.random.default_rng(seed).random((9, 12))
    height = zoom(coarse, (panel.lcd.height / 9, panel.lcd.width / 12)).clip(0, 1)
    return np.rint(low + (high - low) * height).astype(np.uint16)[..., None].repeat(3, axis=2)


PQ = {"panel__bits": 10, "panel__peak_nits": 1000, "video__transfer": "pq"}


@pytest.fixture(params=[{}, pytest.param(PQ, marks=pytest.mark.slow)], ids=["sdr", "pq"])
def panel(request):
    return roomy(**request.param)


def graded(panel, frames):
    """8-bit greys as the panel's video. In PQ, their highlights are stretched to the peak."""
    light = (np.arange(256) / 255) ** 2.2
    codes = np.rint(1023 * pq_signal(light * (203 + 790 * light**4))).astype(np.uint16)
    return [codes[frame] for frame in frames] if panel.hdr else frames


def watch(panel, frames, skip):
    """Green in reference whites, as shown and as wanted, and the mean duty, after some frames."""
    optics, frames = Optics(panel), graded(panel, frames)
    results = played(panel, frames)[skip:]
    shown = np.array([optics.shown(one.duty, one.pixels)[..., 1] for one in results])
    greens = np.array(frames[skip:])[..., 1]
    wanted = pq_nits(np.arange(1024) / 1023)[greens] / 1000 if panel.hdr else optics.target(greens)
    return shown / panel.white, wanted / panel.white, np.mean([one.duty for one in results])


@pytest.mark.parametrize(
    ("keys", "gap"),
    [
        ({}, 1),
        ({}, 6),
        (PQ, 3),
        ({"video__look_ahead": True}, 3),
        ({"dimming__mode": "pattern"}, 3),
        ({"dimming__mode": "global"}, 3),
    ],
)
def test_black_frames_between_pictures_cost_no_light(keys, gap):
    panel = roomy(**keys)
    frames = ([hills(panel, 30, 230)] + [flat(panel, 0)] * gap) * 3 + [hills(panel, 30, 230)]
    shown, wanted, _ = watch(panel, frames, len(frames) - 1)
    assert shown.sum() > 0.98 * wanted.sum()
    # LEDs that ramp could not rise in time.
    assert played(panel, graded(panel, frames))[-2].duty.mean() > 0.3 * panel.white


def test_a_rolling_scan_costs_no_light(panel):
    thirds = np.arange(panel.lcd.height)[:, None, None] // 120
    shown, wanted, _ = watch(
        panel, [hills(panel, 30, 230) * (thirds == n % 3) for n in range(12)], 9
    )
    assert shown.sum() > 0.98 * wanted.sum()


def test_a_picture_that_stops_blinking_goes_dark(panel):
    """The light outlasts the last flash by design, so the LEDs cannot be dark within 16 frames.

    The level filter holds the level for 8 frames, in case the picture blinks again. The predictor
    then keeps its margin through 15 repeats, as it must for film, and lets it decay by 1/8 per
    frame. The last duty falls under 0.002 in the 44th black frame.
    """
    frames = [flat(panel, 200), flat(panel, 0)] * 3 + [flat(panel, 0)] * 48
    duties = [one.duty for one in played(panel, graded(panel, frames))]
    assert duties[40].mean() < duties[8].mean() / 4
    assert duties[-1].max() < 0.002


@pytest.mark.parametrize("code", [2, 7, 20])
def test_the_darkest_grey_comes_up_from_black_at_once(panel, code):
    shown, wanted, _ = watch(panel, [flat(panel, 0)] * 12 + [flat(panel, code)] * 4, 13)
    assert (shown.mean(axis=(1, 2)) > 0.9 * wanted.mean()).all()


@pytest.mark.parametrize("frames", [20, 90])
def test_a_fade_from_black_is_not_clipped(panel, frames):
    most = 0.05 if panel.hdr else 0.02  # the stretched highlights rise faster than any SDR fade
    fade = [(hills(panel, 20, 255) * n // frames) for n in range(20)]
    shown, wanted, _ = watch(panel, [flat(panel, 0)] * 3 + fade, 4)
    assert np.mean(lightness(wanted) - lightness(shown) > 2, axis=(1, 2)).max() < most


def test_a_dark_scene_does_not_dip_after_a_cut(panel):
    shown, wanted, _ = watch(panel, [hills(panel, 20, 255, 1)] * 6 + [hills(panel, 0, 90)] * 12, 7)
    assert np.max(lightness(wanted) - lightness(shown)) < 2


_SPLIT = pytest.mark.xfail(reason="a dot that is split while it leaps a sub-area is underrated")


@pytest.mark.parametrize(("down", "across"), [(0, 12), (5, 15), pytest.param(9, 17, marks=_SPLIT)])
@pytest.mark.parametrize(
    ("keys", "level", "most"),
    [({}, 255, 5), (PQ, 205, 5), (PQ, 255, 11)],
    ids=["sdr", "pq at 200 cd/m2", "pq at the peak, which is L* 180"],
)
def test_a_dot_that_crosses_zones_keeps_its_brightness(keys, level, most, down, across):
    panel = roomy(**keys)
    frames = [boxed(panel, 45 + down * n, 50 + across * n, 3, level) for n in range(20)]
    shown, wanted, power = watch(panel, frames, 8)
    dots = [lightness(s[w > 0].mean()) for s, w in zip(shown, wanted, strict=True)]
    assert np.ptp(dots) < most
    assert power < 0.15


@pytest.mark.parametrize(
    ("keys", "top"),
    [({}, 255), (PQ, 205), (PQ, 255)],
    ids=["sdr", "pq up to 200 cd/m2", "pq up to the peak"],
)
def test_drifting_stars_do_not_twinkle(keys, top):
    """A clipped star follows the slope of the light field, and the more so the brighter it is.

    The stars first stand still for 14 frames, because the first frame counts as a cut, and the
    register `temporal.calm` slows the duties only from 12 frames after a cut.
    """
    panel, frames = roomy(**keys), []
    ys, xs, levels = np.random.default_rng(3).integers((5, 5, 90), (300, 400, 256), (12, 3)).T
    for shift in [0] * 14 + list(range(30)):
        frames.append(flat(panel, 0))
        for dy, dx in np.ndindex(2, 2):
            frames[-1][ys + shift // 2 + dy, xs + shift + dx] = levels[:, None] * top // 255
    shown, _, _ = watch(panel, frames, 14)
    stars = lightness(np.array([it[ys + n // 2, xs + n] for n, it in enumerate(shown)]))
    assert np.abs(np.diff(stars, axis=0)).max() < 2


def test_a_slow_cursor_does_not_pulse(panel):
    frames = [boxed(panel, 170 + n // 2, 200 + n, 9) for n in range(44)]
    shown, wanted, _ = watch(panel, frames, 8)
    cursor = [s[w > 0].mean() for s, w in zip(shown, wanted, strict=True)]
    assert np.ptp(cursor) * panel.white < 0.08


def test_a_still_comes_to_rest_and_wakes_for_one_pixel():
    panel = roomy()
    still = find_scene("stars").frame(panel)
    changed = still.copy()
    changed[350, 20] = 255
    duties = [one.duty for one in played(panel, [still] * 130 + [changed] * 2)]
    assert np.array_equal(duties[120], duties[130])
    assert duties[131][-1, 0] > duties[130][-1, 0]
