import numpy as np
import pytest

from support.panels import panel_of
from support.shaped import light_of_leds, shaped_keys
from zonelight.sim.score.optics import Optics
from zonelight.spec.panel import load_panel
from zonelight.spec.psf import spread_of


def make(width, height, columns, rows, **backlight):
    keys = {"columns": columns, "rows": rows, **backlight}
    size = {"panel.width": width, "panel.height": height}
    return load_panel("1080p", size | {f"backlight.{name}": value for name, value in keys.items()})


def images(count, reach, wall):
    """Position, index and strength of every LED along one axis, and of its mirror images."""
    for place in range(-reach, count + reach):
        folded = place % (2 * count)
        yield place + 0.5, min(folded, 2 * count - 1 - folded), wall ** abs(place // count)


def led_by_led(panel, duty):
    spread, (rows, columns) = spread_of(panel), duty.shape
    y = (np.arange(panel.lcd.height)[:, None] + 0.5) / panel.lcd.height
    x = (np.arange(panel.lcd.width) + 0.5) / panel.lcd.width
    wall, layout = panel.backlight.wall_reflectance, panel.backlight.layout
    across, down = list(images(columns, 9, wall)), list(images(rows, 9, wall))
    if layout == "direct":
        leds = [
            (g * h * spread(y * rows - v, x * columns - u), i, j)
            for v, i, g in down
            for u, j, h in across
        ]
    elif depths := {"top-bottom": [y, 1 - y], "top": [y], "bottom": [1 - y]}.get(layout):
        leds = [
            (h * spread(depth, x * columns - u), i, j)
            for i, depth in enumerate(depths)
            for u, j, h in across
        ]
    else:
        depths = {"sides": [x, 1 - x], "left": [x], "right": [1 - x]}[layout]
        leds = [
            (g * spread(depth, y * rows - v), i, j)
            for j, depth in enumerate(depths)
            for v, i, g in down
        ]
    return sum(light * duty[i, j] for light, i, j in leds) / sum(light for light, _, _ in leds)


@pytest.mark.parametrize(
    ("panel", "tolerance"),
    [
        (make(64, 40, 4, 5), 1e-5),
        (make(50, 23, 7, 3), 1e-5),
        (make(16, 8, 1, 1), 1e-5),
        (make(101, 71, 3, 2), 3e-4),  # more positions than are sampled
        (make(60, 70, 7, 2, layout="top-bottom"), 1e-5),
        (make(70, 45, 2, 6, layout="sides"), 1e-5),
        (make(60, 70, 7, 1, layout="bottom", wall_reflectance=0.3), 1e-5),
        (make(70, 44, 1, 6, layout="left", leds_per_zone=[3, 1]), 1e-5),
        (make(50, 23, 7, 3, wall_reflectance=0.6, leds_per_zone=[2, 3]), 1e-5),
    ],
)
def test_field_is_the_sum_over_leds_and_their_mirror_images(panel, tolerance):
    duty = np.random.default_rng(0).random((panel.backlight.rows, panel.backlight.columns)) ** 3
    assert Optics(panel).field(duty) == pytest.approx(led_by_led(panel, duty), abs=tolerance)


@pytest.mark.parametrize("wall", [0, 0.6, 1])
@pytest.mark.parametrize(
    ("size", "stagger", "tolerance"),
    [((64, 40, 8, 5), 0.5, 1e-5), ((50, 23, 3, 4), -1, 1e-5), ((101, 71, 5, 4), 0.3, 3e-4)],
)
def test_staggered_and_absent_leds_are_summed_where_they_are(
    tmp_path, size, stagger, wall, tolerance
):
    panel = panel_of(*size, **shaped_keys(tmp_path, *size, stagger, wall))
    random, optics = np.random.default_rng(0), Optics(panel)
    duty, weights = random.random(size[:1:-1]) ** 3, random.random(size[1::-1])
    present = panel.backlight.absent.values == 0
    assert not present.all()
    each = light_of_leds(panel, present)
    each /= each.sum(axis=(0, 1))
    assert optics.field(duty) == pytest.approx(np.tensordot(duty, each), abs=tolerance)
    assert optics.gather(weights[None])[..., 0] == pytest.approx(np.tensordot(each, weights), 1e-3)


def test_edge_leds_can_be_staggered_and_absent(tmp_path):
    (tmp_path / "absent.csv").write_text("0,0,0,0,1\n0,0,0,0,0\n")
    keys = {"stagger": 0.5, "absent": tmp_path / "absent.csv", "wall_reflectance": 0}
    panel = make(60, 30, 5, 2, layout="top-bottom", **keys)
    spread, duty = spread_of(panel), np.random.default_rng(0).random((2, 5))
    y, x = (np.arange(30)[:, None] + 0.5) / 30, (np.arange(60) + 0.5) / 12
    each = [spread(y, x - n - 0.25) * (n < 4) for n in range(5)]
    each += [spread(1 - y, x - n - 0.75) for n in range(5)]
    expected = np.tensordot(duty.ravel(), each, 1) / sum(each)
    assert Optics(panel).field(duty) == pytest.approx(expected, abs=1e-5)


def test_no_light_is_seen_outside_the_outline(tmp_path):
    panel = panel_of(**shaped_keys(tmp_path))
    for optics, shape in ((Optics(panel), (64, 96)), (Optics(panel, samples=(16, 24)), (16, 24))):
        shown = optics.shown(np.ones((5, 6)), np.full((*shape, 3), 255))
        assert (shown[0, 0, 1], shown[shape[0] // 2, 12, 1]) == pytest.approx((0, 1))
        assert shown.mean() == pytest.approx(np.pi / 4, abs=0.02)


def test_a_closed_lcd_leaks_and_an_open_one_shows_the_backlight():
    optics = Optics(make(16, 8, 2, 1))
    codes = np.broadcast_to(np.uint8([0, 128, 255]), (8, 16, 3))
    assert optics.target(codes)[3, 5] == pytest.approx([0, 0.21952, 1], abs=1e-5)
    shown = optics.shown([[0.5, 0.5]], codes)
    assert shown[3, 5] == pytest.approx([0.0005, 0.11015, 0.5], abs=1e-5)


def test_a_weak_led_gives_less_than_its_duty(tmp_path):
    (tmp_path / "outputs.csv").write_text("0.5,1\n")
    expected = Optics(make(16, 8, 2, 1)).field([[0.5, 1]])
    worn = make(16, 8, 2, 1, outputs=tmp_path / "outputs.csv")
    assert Optics(worn).field([[1, 1]]) == pytest.approx(expected)
    assert Optics(worn, outputs=[[1, 1]]).field([[1, 1]]) == pytest.approx(1)


def test_rgb_leds_are_shown_in_the_primaries_of_the_video():
    matrix = [[0.8, 0.2, 0], [0.1, 0.9, 0], [0, 0, 1]]
    optics = Optics(make(16, 8, 1, 1, leds="rgb", matrix=matrix))
    shown = optics.shown([[[0.8, 0.1, 0]]], np.full((8, 16, 3), 255))
    assert shown[2, 2] == pytest.approx([1, 0, 0], abs=1e-6)


@pytest.mark.parametrize(
    "panel",
    [
        make(64, 40, 4, 5, leds="rgb"),
        make(50, 23, 7, 3),
        make(301, 71, 3, 2, wall_reflectance=0.5),
        make(70, 45, 2, 6, layout="sides"),
    ],
)
def test_gather_is_the_transpose_of_the_field(panel):
    random, shape = np.random.default_rng(0), (panel.backlight.rows, panel.backlight.columns)
    duty, outputs = random.random((2, *shape, panel.colours))
    weights = random.random((panel.colours, panel.lcd.height, panel.lcd.width)) ** 8
    optics = Optics(panel, outputs)
    forward = np.sum(np.atleast_3d(optics.field(duty)) * weights.transpose(1, 2, 0))
    assert np.sum(optics.gather(weights) * duty) == pytest.approx(forward, rel=1e-5)


def test_a_sample_that_no_led_reaches_is_dark():
    panel = panel_of(16, 12, 4, 3, backlight__spread_width=0.1)
    field = Optics(panel, samples=(48, 64)).field(np.ones((3, 4)))
    assert (field[0, 0], field[8, 8]) == (0, 1)
