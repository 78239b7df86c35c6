"""What a viewer sees of a protected lamp, by the floating-point optics."""

import numpy as np
import pytest

from support.panels import flat, hdr_panel, panel_of, played, seen
from support.shaped import light_of_leds, shaped_keys
from zonelight import Model
from zonelight.golden_model.adjust.tiers import share_out
from zonelight.golden_model.protect.protect import Protect
from zonelight.sim.leds.waveform import open_waveform
from zonelight.sim.score.optics import Optics
from zonelight.spec.formats import FACTOR
from zonelight.spec.panel.sections.protect import Region
from zonelight.spec.places import led_places, visible
from zonelight.spec.protect.protect import region_writes

SIZE = 192, 120, 16, 10
LAMP = Region(100, 53, 10, 10)


def cluster(**keys):
    return panel_of(*SIZE, **{"protect__regions": [LAMP]} | keys)


def picture(panel, ground, lamp=(255, 0, 0), region=LAMP):
    frame = flat(panel, ground)
    frame[region.pixels] = lamp
    return frame


def red(panel, shown, region=LAMP):
    return seen(panel, shown)[region.pixels][..., 0].min()


def short(shown):
    return bool(shown.taps["short"].item())


@pytest.mark.parametrize(
    "keys",
    [
        *({"dimming__mode": mode} for mode in ("optimal", "max", "pattern", "curve", "global")),
        {"halo__mode": "regions"},
        {"backlight__leds": "rgb"},
        {"video__look_ahead": True},
    ],
    ids=str,
)
def test_a_new_lamp_on_black_is_lit_in_its_first_frame_and_frugally(keys):
    panel = cluster(**keys)
    shown = played(panel, [flat(panel, 0)] * 6 + [picture(panel, 0)] * 3)
    assert min(red(panel, it) for it in shown[6:]) > 0.95
    assert shown[4].duty.mean() <= 49 / panel.zones


@pytest.mark.parametrize("brightness", [0.5, 0.001])
def test_white_is_the_present_brightness(brightness):
    panel = cluster(backlight__brightness=brightness, driver__chip="tlc5955")
    shown = played(panel, [flat(panel, 0)] * 3 + [picture(panel, 0)])[-1]
    assert shown.duty.max() == pytest.approx(brightness, rel=0.01)
    assert Optics(panel).field(shown.duty)[LAMP.pixels].min() > 0.95 * brightness


def test_an_hdr_panel_lights_a_lamp_for_its_white_and_not_for_its_peak():
    panel = hdr_panel(*SIZE, protect__regions=[LAMP])
    duty = played(panel, [flat(panel, 0)] * 2)[-1].duty
    assert 0.203 <= Optics(panel).field(duty)[LAMP.pixels].min() <= duty.max() < 0.22


@pytest.mark.parametrize(
    ("stagger", "wall", "tolerance"), [(0, 1, 0.02), (0.5, 0, 0.05), (1, 0.6, 0.2)]
)
def test_any_visible_pixel_gets_its_light_among_staggered_and_absent_leds(
    tmp_path, stagger, wall, tolerance
):
    size = 72, 42, 12, 7
    keys = shaped_keys(tmp_path, *size, stagger, wall)
    panel = panel_of(*size, **keys, protect__regions=[30, 20, 1, 1], protect__tolerance=tolerance)
    stage, present = Protect(panel), led_places(panel).present
    light, worst = light_of_leds(panel, present), 1
    for y, x in np.argwhere(visible(panel)).tolist():
        stage.config |= {"x_0": x, "y_0": y}
        duty = stage.apply(np.zeros((7, 12, 1), int), FACTOR.one)[..., 0] / 65535
        assert not duty[~present].any()
        worst = min(worst, (duty * light[..., y, x]).sum() / light[..., y, x].sum())
    assert 1 - tolerance <= worst < 1 - tolerance / 8


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"backlight__spread_shape": "long-tail"},
        {"backlight__layout": "bottom", "backlight__rows": 1},
        {"backlight__layout": "left", "backlight__columns": 1},
    ],
    ids=str,
)
def test_a_moved_region_is_lit_in_that_frame_and_its_old_place_goes_dark(keys):
    panel = cluster(**keys)
    model = Model(panel)
    model.step(flat(panel, 0))
    for region in (Region(0, 0, 7, 3), Region(191, 119, 1, 1), Region(60, 0, 30, 2)):
        for name, value in region_writes(0, region).items():
            model.write(name, value)
        duty = model.step(flat(panel, 0)).duty
        assert Optics(panel).field(duty)[region.pixels].min() > 0.95
        assert not duty.all()
    for name, value in (("width_0", 0), ("width_0", 30), ("x_0", 192)):
        model.write(f"protect.{name}", value)
        assert model.step(flat(panel, 0)).duty.any() == (value == 30)


@pytest.mark.parametrize(
    "keys",
    [
        {"backlight__power_limit": 0.4},
        {"boost__limit": 0.4},
        {"boost__limit": 0.4, "video__look_ahead": True, "tone__mode": "auto"},
    ],
    ids=str,
)
def test_a_lamp_keeps_its_light_while_a_white_picture_is_limited(keys):
    """The knee, the fade and the lower peak all act on the white around it."""
    panel = cluster(**keys)
    shown = played(panel, [picture(panel, 0)] * 3 + [picture(panel, 255)] * 40)[1:]
    assert min(red(panel, it) for it in shown) > 0.95
    assert seen(panel, shown[-1])[:10, :10].max() < 0.3
    assert not any(map(short, shown))
    assert shown[-1].duty.mean() > 0.38
    if not panel.boosts:
        assert max(it.duty.mean() for it in shown) <= 0.4


def test_a_region_that_moves_under_the_fade_is_lit_at_once_and_leaves_no_hole():
    panel, corner = cluster(backlight__power_limit=0.4, boost__limit=1), Region(0, 0, 10, 10)
    model = Model(panel)
    for _ in range(10):
        model.step(flat(panel, 255))
    for name, value in region_writes(0, corner).items():
        model.write(name, value)
    shown = model.step(flat(panel, 255))
    assert red(panel, shown, corner) > 0.95
    assert shown.duty.min() > 0.1
    assert shown.duty.mean() <= 0.4


@pytest.mark.parametrize("key", ["backlight__power_limit", "boost__limit", "boost__zone_limit"])
def test_a_limit_under_the_lamps_holds_and_is_flagged_until_they_fit(key):
    panel = cluster(**{key: 0.125})
    model = Model(panel)
    shown = [model.step(picture(panel, 255)) for _ in range(4)][1:]
    assert all(map(short, shown))
    assert max(it.duty.max() if "zone" in key else it.duty.mean() for it in shown) <= 0.125
    model.write("protect.level", 7000)
    assert not short(model.step(picture(panel, 255)))


def test_derating_dims_the_picture_before_the_lamp():
    panel = cluster(thermal__sensor="tmp102")
    model = Model(panel)
    model.step(picture(panel, 255))
    for cap, is_short in ((0.3, False), (0.1, True)):
        model.write("sensed.cap", int(cap * 4095))
        shown = [model.step(picture(panel, 255)) for _ in range(3)][-1]
        assert shown.duty.mean() <= cap
        assert short(shown) == is_short == (red(panel, shown) < 0.95)


def test_the_tiers_of_a_worked_example():
    tiers = np.array([[100, 0, 0], [100, 10, 10], [100, 90, 10]])
    found = [share_out(list(tiers), budget).tolist() for budget in (50, 110, 160, 999)]
    assert found == [[50, 0, 0], [100, 5, 5], [100, 50, 10], [100, 90, 10]]


@pytest.mark.parametrize("keys", [{}, {"boost__limit": 1}], ids=str)
def test_the_least_duty_needs_no_regions_and_comes_before_the_picture(keys):
    keys = {"protect__min_duty": 0.2, "backlight__power_limit": 0.15, **keys}
    panel = panel_of(*SIZE, backlight__brightness=0.5, **keys)
    frame = picture(panel, 0, 255, Region(0, 0, 60, 120))
    for shown in played(panel, [flat(panel, 0)] * 2 + [frame] * 12)[1:]:
        assert shown.duty.min() == pytest.approx(0.1, abs=0.001)
    assert 0.148 < shown.duty.mean() <= 0.15


def test_the_neighbours_of_a_dead_led_are_served_first_too(tmp_path):
    outputs = np.ones((10, 16))
    outputs[4, 8] = 0
    np.savetxt(tmp_path / "outputs.csv", outputs, delimiter=",")
    keys = {"backlight__brightness": 0.5, "backlight__power_limit": 0.2}
    panel = cluster(backlight__outputs=tmp_path / "outputs.csv", **keys)
    duty = played(panel, [flat(panel, 255)] * 3)[-1].duty
    assert duty[4, 8] == 0
    assert duty.mean() <= 0.2
    assert Optics(panel).field(duty)[LAMP.pixels].min() > 0.95 * 0.5


@pytest.mark.parametrize(("limit", "tolerance"), [(1, 0.05), (0.35, 0.05), (0.35, 0.3)])
def test_the_ramp_does_not_dip_a_lamp_while_the_picture_flashes_around_it(limit, tolerance):
    panel = cluster(backlight__power_limit=limit, protect__tolerance=tolerance, dimming__mode="max")
    model, optics, rng = Model(panel), Optics(panel), np.random.default_rng(2)
    with open_waveform("model", panel) as leds:
        for index in range(12):
            blocks = 255 * (rng.random((5, 8, 1)) < rng.choice([0, 0.5, 1]))
            duties = leds.show(model.step(np.kron(blocks, np.ones((24, 24, 3), int)))).duty
            if index > 2:
                assert len(duties) > 4
                assert min(optics.field(it)[LAMP.pixels].min() for it in duties) > 1 - tolerance
