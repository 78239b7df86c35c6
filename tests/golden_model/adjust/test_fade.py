"""How the fade shares out a limited budget, and the steps that a viewer sees as a limit acts."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from support.panels import hdr_panel, panel_of
from zonelight import Model
from zonelight.golden_model.adjust.boost import Boost
from zonelight.golden_model.adjust.fade import Fade
from zonelight.sim.score.metrics import lightness, score
from zonelight.sim.score.optics import Optics
from zonelight.spec.adjust.fade import fade_bits
from zonelight.spec.colour.curves import pq_signal

WIDTH, HEIGHT = 96, 64
Y, X = np.indices((HEIGHT, WIDTH))
STEP = 3
"""The largest step by which a limit may move a still picture in one frame, in L*."""


def given(*frames):
    """The final drives for each pair of requested drives and a budget."""
    fade = Fade(panel_of(boost__limit=0.5))
    return [fade.apply(np.array(asked), budget).tolist() for asked, budget in frames]


def test_light_that_is_on_fades_and_new_light_gets_what_is_left():
    drives = given(([3200, 0], 3300), *[([3200, 3200], 3300)] * 60)
    # 31/32 of 3200 are retained. The other 200 are shared in the ratio of 100 to 3200.
    assert drives[:2] == [[3200, 0], [3106, 193]]
    assert drives[-1] == pytest.approx([1650, 1650], abs=15)


def test_light_that_was_held_back_returns_as_slowly():
    drives = given(([4000, 4000], 4000), *[([4000, 0], 4000)] * 24)
    # The gain of 1/2 follows a frame late. Then the drive rises by 1/32 of itself and a code.
    assert drives[:3] == [[2000, 2000], [2000, 0], [2063, 0]]
    assert drives[-1] == [4000, 0]


def test_under_a_limit_only_new_light_rises_at_once():
    drives = given(([2000, 2000, 4000], 4000), ([2900, 3100, 0], 4000))
    assert drives == [[1000, 1000, 2000], [1032, 1550, 0]]


def test_a_limit_that_falls_at_once_comes_before_the_fade():
    assert given(([3200, 1600], 4800), ([3200, 1600], 2325))[1] == [1550, 775]


def test_drives_within_the_budget_are_never_touched():
    asked = np.random.default_rng(0).integers(4096, size=(20, 4)).tolist()
    assert given(*((drives, sum(drives)) for drives in asked)) == asked


def test_whatever_is_requested_the_budget_holds_and_no_light_is_cut():
    rng = np.random.default_rng(1)
    asked = rng.integers(4096, size=(300, 8)) * (rng.random((300, 8)) < 0.7)
    asked = np.repeat(asked, rng.choice([1, 2, 9], 300), axis=0)
    drives = np.array(given(*((frame, 9000) for frame in asked)))
    assert 8990 < drives.sum(axis=1).max() <= 9000
    assert (drives <= asked).all()
    assert (drives[1:] >= np.minimum(asked[1:], drives[:-1] * 31 // 32)).all()


@pytest.mark.parametrize(("nits", "bits"), [(400, 5), (1600, 5), (2000, 6), (10000, 6)])
def test_a_brighter_panel_fades_in_finer_steps(nits, bits):
    assert fade_bits(hdr_panel(panel__peak_nits=nits)) == bits


def picture(nits):
    codes = np.rint(1023 * pq_signal(np.broadcast_to(nits, (HEIGHT, WIDTH))))
    return np.repeat(codes.astype(np.uint16)[..., None], 3, axis=2)


def limited_panel(**keys):
    return hdr_panel(WIDTH, HEIGHT, 12, 8, **{"boost__limit": 0.625} | keys)


def corner(panel, clip):
    """The L* of the top left corner in each frame."""
    model, optics = Model(panel), Optics(panel)
    shown = (model.step(*pair) for pair in zip(clip, [*clip[1:], clip[-1]], strict=True))
    light = [optics.shown(it.duty, it.pixels)[:12, :20, 1].mean() for it in shown]
    return lightness(np.array(light), panel.white)


def page_with_a_pane(panel, nits, pane):
    """A dark pane opens on a bright page, and closes again."""
    page, split = picture(nits), picture(np.where(pane, 2, nits))
    return corner(panel, [page] * 20 + [split] * 30 + [page] * 30)[16:]


@pytest.mark.parametrize("ahead", [False, True])
@pytest.mark.parametrize(
    ("nits", "pane", "keys"),
    [
        (850, X >= 56, {}),
        (850, Y >= 36, {}),
        (1000, X >= 48, {"boost__limit": 0.4}),
        (850, X >= 56, {"dimming__mode": "pattern"}),
        (850, X >= 56, {"boost__limit": 1, "backlight__power_limit": 0.6}),
        (950, X >= 56, {"boost__limit": 0.5, "boost__zone_limit": 0.8, "boost__zone_time_s": 1}),
        (3400, X >= 56, {"panel__peak_nits": 4000, "video__max_nits": 4000}),
    ],
)
def test_a_page_fades_as_a_pane_beside_it_opens_and_closes(nits, pane, keys, ahead):
    page = page_with_a_pane(limited_panel(video__look_ahead=ahead, **keys), nits, pane)
    assert page[33] - page[-1] > 2 * STEP
    assert np.abs(np.diff(page)).max() <= STEP


def test_a_page_does_not_step_when_every_duty_leaps_and_then_decays(monkeypatch):
    apply, margins = Boost.apply, iter(0.3 * 0.96 ** (np.arange(80) % 25))

    def with_margin(boost, duty):
        return apply(boost, np.minimum(duty + int(65535 * next(margins)), 65535))

    monkeypatch.setattr(Boost, "apply", with_margin)
    page = page_with_a_pane(limited_panel(), 850, X >= 56)
    assert np.ptp(page) > STEP
    assert np.abs(np.diff(page)).max() <= STEP


@pytest.mark.parametrize(
    "keys",
    [
        {"boost__limit": 0.5, "boost__time_s": 0.8},
        {"boost__limit": 1, "boost__zone_limit": 0.5, "boost__zone_time_s": 0.8},
    ],
)
def test_a_boost_with_a_short_time_constant_runs_out_no_faster(keys):
    white = corner(limited_panel(**keys), [picture(0)] * 90 + [picture(1000)] * 90)[94:]
    assert white[0] - white[-1] > 30
    assert np.abs(np.diff(white)).max() <= STEP


def test_a_picture_over_the_limit_is_shown_better_for_the_higher_price_of_power(monkeypatch):
    noise = gaussian_filter(np.random.default_rng(0).normal(size=X.shape), 1.5)
    frame, panel = picture(400 + 90 * noise / noise.std()), limited_panel(boost__limit=0.5)

    def error():
        model, optics = Model(panel), Optics(panel)
        *_, shown = (model.step(frame) for _ in range(30))
        return score(optics, frame, shown.duty, optics.shown(shown.duty, shown.pixels)).error

    surcharged = error()
    monkeypatch.setattr(Boost, "surcharge", 0)
    assert surcharged < 0.9 * error()
