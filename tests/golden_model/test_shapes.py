"""Staggered rows, absent LEDs and an outline, against light that is summed LED by LED."""

import numpy as np
import pytest
from PIL import Image

from support.panels import after, boxed, flat, hdr_panel, panel_of, played, seen
from support.shaped import light_of_leds, shaped_keys
from zonelight import Model
from zonelight.golden_model.field.field import Field
from zonelight.sim.verify.core import rehearsed_script
from zonelight.spec.field.field import field_plan
from zonelight.spec.formats import DUTY, FACTOR, STOPS, STOPS_BIAS
from zonelight.spec.places import led_places, visible
from zonelight.spec.solver.solver import SOLVER_STAGE

EVERY_MEASUREMENT = {
    "dimming__also": ["curve", "global"],
    "halo__mode": "motion",
    "tone__mode": "auto",
    "grey__mode": "sides",
    "patterns__representative": "blend",
    "video__look_ahead": True,
}


def shape_of(folder, present, shown=None, pitch=20, **keys):
    """A panel with these LEDs, and an outline if `shown` is given."""
    rows, columns = present.shape
    np.savetxt(folder / "absent.csv", ~present, "%d", ",")
    if shown is not None:
        Image.fromarray(shown).save(folder / "outline.png")
        keys["panel__outline"] = folder / "outline.png"
    size = columns * pitch, rows * pitch, columns, rows
    return panel_of(*size, backlight__absent=folder / "absent.csv", **keys)


def dial(folder, radius=100, centre=(120, 120), **keys):
    """A round window in 12 x 12 places, with no LED that is over half a pitch outside it."""
    (y, x), (rows, columns) = np.indices((240, 240)) + 0.5, np.indices((12, 12))
    led_y, led_x = 20 * rows + 10, 20 * columns + 5 + 10 * (rows % 2)
    present = np.hypot(led_y - centre[0], led_x - centre[1]) < radius + 10
    shown = np.hypot(y - centre[0], x - centre[1]) < radius
    keys = {"backlight__stagger": 0.5, "backlight__wall_reflectance": 0} | keys
    return shape_of(folder, present, shown, **keys)


def without(folder, *places, **keys):
    present = np.ones((7, 9), bool)
    present[tuple(np.transpose(places))] = False
    return shape_of(folder, present, **keys)


def field_of(panel, duty):
    field = Field(panel)
    stops = field.light(field.nodes(DUTY.encode(duty)[..., None], FACTOR.one))[0]
    return 2.0 ** (STOPS.decode(stops) - STOPS_BIAS)


@pytest.mark.parametrize(
    ("stagger", "wall", "keys", "limit"),
    [
        (0.5, 1, {}, 0.01),
        (-0.3, 0.6, {}, 0.03),
        (1, 0, {}, 0.03),
        (0, 0, {"video__pixels_per_clock": 8}, 0.03),
        (0.5, 1, {"backlight__leds_per_zone": [1, 2]}, 0.01),
        (0.5, 1, {"backlight__spread_width": 1.2}, 0.02),
    ],
)
def test_the_field_is_relative_to_all_present_leds(tmp_path, stagger, wall, keys, limit):
    panel = panel_of(160, 128, 5, 4, **shaped_keys(tmp_path, 160, 128, 5, 4, stagger, wall), **keys)
    present, shown = led_places(panel).present, visible(panel)
    lights = light_of_leds(panel, present)
    duty = np.random.default_rng(0).uniform(0.05, 1, present.shape) * present
    true = np.tensordot(duty, lights) / lights.sum(axis=(0, 1))
    assert np.abs(field_of(panel, duty) / true - 1)[shown].max() < limit
    assert np.abs(field_of(panel, present) - 1)[shown].max() < 0.001


def test_absent_leds_and_black_walls_add_no_weights(tmp_path):
    whole = field_plan(panel_of(240, 240, 12, 12, panel__width_mm=100)).kernel.weights
    assert field_plan(dial(tmp_path, backlight__stagger=0)).kernel.weights.size == whole.size
    assert field_plan(dial(tmp_path)).kernel.weights.size == 2 * whole.size


def test_absent_leds_do_not_slow_the_solver(tmp_path):
    panels = dial(tmp_path, 60), panel_of(240, 240, 12, 12)
    shaped, whole = (SOLVER_STAGE.block(panel).config()["kick"] for panel in panels)
    assert shaped > 0.75 * whole


@pytest.mark.parametrize("radius", [100, 110])
def test_grey_at_the_rim_is_right_where_the_light_falls_away_from_a_highlight(tmp_path, radius):
    panel = dial(tmp_path, radius)
    frame = boxed(panel, 100, 100, 44, background=60)
    grey = seen(panel, after(panel, frame, 30))[visible(panel) & (frame[..., 0] == 60)]
    assert np.abs(grey / (60 / 255) ** 2.2 - 1).max() < 0.05


def test_the_neighbours_of_an_absent_led_light_grey_as_the_others_do(tmp_path):
    panel = without(tmp_path, (0, 0), (3, 4))
    shown, wanted = after(panel, flat(panel, 128), 30), (128 / 255) ** 2.2
    assert shown.duty.max() < 1.6 * wanted
    assert seen(panel, shown) == pytest.approx(wanted, rel=0.03)


@pytest.mark.parametrize(
    ("keys", "least"),
    [
        ({"dimming__mode": "optimal"}, 0.85),
        ({"dimming__mode": "pattern"}, 0.9),
        ({"dimming__mode": "max"}, 0.1),
        ({"dimming__mode": "curve"}, 0.1),
        ({"dimming__mode": "global"}, 0.99),
        ({"dimming__mode": "off"}, 0.99),
        ({"halo__mode": "nearest", "halo__fade_frames": 1}, 0.85),
    ],
)
def test_every_mode_lights_white_over_an_absent_led_by_the_others(tmp_path, keys, least):
    panel = without(tmp_path, (3, 4), backlight__stagger=0.5, **keys)
    frames = played(panel, [boxed(panel, 64, 84, 12)] * 12)
    assert not any(shown.duty[3, 4] for shown in frames)
    assert seen(panel, frames[-1])[70, 90].min() > least


def test_halo_control_gives_an_absent_led_no_pilot_duty(tmp_path):
    panel = without(tmp_path, (3, 7), halo__mode="nearest", halo__fade_frames=1, halo__leak_limit=1)
    halo = after(panel, boxed(panel, 64, 84, 12), 4).taps["halo"][..., 0]
    assert (halo[3, 7], halo[3, 1] > 0) == (0, True)


@pytest.mark.parametrize(("stagger", "columns"), [(0, [4]), (0.5, [3, 4]), (-0.5, [4])])
def test_mode_max_lights_each_led_whose_staggered_zone_holds_the_highlight(stagger, columns):
    panel = panel_of(180, 140, 9, 7, backlight__stagger=stagger, dimming__mode="max")
    duty = after(panel, boxed(panel, 64, 82, 4), 3).duty
    assert np.argwhere(duty).tolist() == [[3, column] for column in columns]


@pytest.mark.parametrize("make", [panel_of, hdr_panel])
def test_hidden_pixels_change_nothing_and_go_to_the_lcd_as_black(tmp_path, make):
    panel = make(**shaped_keys(tmp_path), **EVERY_MEASUREMENT)
    shown, models, rng = visible(panel), (Model(panel), Model(panel)), np.random.default_rng(0)
    pixel_taps = {"colour", "grey", "tone"}
    for index, step in enumerate(rehearsed_script(panel)):
        plain = step.play(models[0])
        noise = rng.integers(panel.max_code + 1, size=(2, *step.frame.shape))
        for name, value in step.writes.items():
            models[1].write(name, value)
        noisy = models[1].step(*np.where(shown[..., None], [step.frame, step.ahead], noise), True)
        for name in plain.taps.keys() - pixel_taps:
            assert np.array_equal(plain.taps[name], noisy.taps[name]), name
        assert np.array_equal(plain.pixels[shown], noisy.pixels[shown])
        assert not index or not noisy.pixels[~shown].any()


def test_hidden_pixels_do_not_count_as_black(tmp_path):
    """A flat picture is measured as flat, however little of a cell can be seen."""
    keys = EVERY_MEASUREMENT | {"tone__mode": "off", "grey__mode": "off"}
    panel, model = dial(tmp_path, **keys), Model(dial(tmp_path, **keys))
    model.write("curve.figure", 1)
    taps = model.step(flat(panel, 200), trace=True).taps
    assert not taps["statistics"][..., 2].any()
    assert not taps["counts"][..., 0].any()
    for name in ("representative", "curve_levels"):
        assert np.unique(taps[name]).tolist() == [0, 200]
    assert taps["global_levels"].ravel().tolist() == [200, 200]


@pytest.mark.parametrize("mode", ["auto", "equalise"])
def test_the_tone_curve_is_that_of_the_visible_pixels(tmp_path, mode):
    tones = [
        after(panel, flat(panel, 100), 3).taps["tone"][120, 120, 0]
        for panel in (dial(tmp_path, 60, tone__mode=mode), panel_of(240, 240, tone__mode=mode))
    ]
    assert tones[0] == tones[1] != 100


def test_a_cut_is_a_share_of_the_visible_sub_areas(tmp_path):
    panel = dial(tmp_path, 30, dimming__mode="max", temporal__fall=0.1)
    duties = [
        shown.duty.max() for shown in played(panel, [flat(panel, it) for it in (255, 255, 0, 0)])
    ]
    assert duties[2:] == [1, 0]


@pytest.mark.parametrize("mode", ["optimal", "max", "pattern"])
def test_a_new_highlight_lights_no_led_for_hidden_sub_areas_far_from_it(tmp_path, mode):
    shown = np.tile(np.arange(180) < 40, (140, 1))
    panel = shape_of(tmp_path, np.ones((7, 9), bool), shown, dimming__mode=mode)
    frames = played(panel, [flat(panel, 0)] * 6 + [boxed(panel, 60, 30, 10)] * 3)
    beyond = {"max": 2}.get(mode, 6)
    assert frames[-1].duty[3, 1] == 1
    assert not any(it.duty[:, beyond:].any() for it in frames[1:])


def test_the_check_before_a_bitstream_puts_its_highlight_where_it_is_seen(tmp_path):
    panel = dial(tmp_path, 50, (170, 170), halo__mode="motion")
    assert rehearsed_script(panel)[0].frame[visible(panel)].max() == 224
