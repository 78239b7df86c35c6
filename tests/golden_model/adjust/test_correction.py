"""LED correction against worked examples and the floating-point optics."""

import numpy as np
import pytest

from support.ageing import faulty_panel, outputs_with, small_panel
from zonelight.golden_model.adjust.correction import Correction
from zonelight.sim.score.optics import Cavity
from zonelight.spec.adjust.correction import led_outputs
from zonelight.spec.errors import InputError
from zonelight.spec.formats import DUTY, EMITTED

GREY_180 = (180 / 255) ** 2.2
MIDDLE = (4, 4)
SIDES = ([3, 5, 4, 4], [4, 4, 3, 5])


def corrected(panel, asked):
    """The drive and the light that enters the field, as fractions."""
    stage = Correction(panel)
    asked = np.broadcast_to(np.atleast_3d(asked), led_outputs(panel).shape)
    drive = stage.apply(DUTY.encode(asked))
    return DUTY.decode(drive).squeeze(), EMITTED.decode(stage.emit(drive)).squeeze()


def one_led(folder, output, asked, **keys):
    """Correct a panel whose middle LED is the only faulty one, and the only one asked for light."""
    keys = {f"correction.{name}": value for name, value in keys.items()}
    panel = faulty_panel(folder, outputs_with({MIDDLE: output}), keys)
    return corrected(panel, asked * (1 - outputs_with({MIDDLE: 0})))


def light_of(panel, emitted):
    """The optics' field, sampled at the middle of each zone and 8 more places across."""
    rows, columns = emitted.shape
    return Cavity(panel, 9 * rows, 9 * columns)(emitted)


def test_an_led_at_half_asked_for_half_is_driven_fully(tmp_path):
    drive, light = one_led(tmp_path, 0.5, 0.5)
    assert (drive[MIDDLE], light[MIDDLE]) == pytest.approx((1, 0.5), abs=1e-4)
    assert np.count_nonzero(drive) == 1


@pytest.mark.parametrize(("cap", "own", "helped"), [(1, 0.5, 0.25), (0.8, 0.4, 0.35)])
def test_asked_for_three_quarters_the_neighbours_give_the_rest(tmp_path, cap, own, helped):
    drive, light = one_led(tmp_path, 0.5, 0.75, cap=cap)
    assert (drive[MIDDLE], light[MIDDLE]) == pytest.approx((cap, own), abs=1e-4)
    assert np.count_nonzero(drive[SIDES]) == np.count_nonzero(drive) - 1 == 4

    panel, alone = small_panel(light.shape), 1 - outputs_with({MIDDLE: 0})
    over_it = light_of(panel, light * (1 - alone))[40, 40] / light_of(panel, alone)[40, 40]
    assert over_it == pytest.approx(helped, abs=0.003)


@pytest.mark.parametrize("output", [0, 0.5, 1.3])
def test_asked_for_nothing_nothing_changes(tmp_path, output):
    assert not np.any(one_led(tmp_path, output, 0, lower=True))


def test_a_healthy_panel_passes_unchanged():
    stage = Correction(small_panel((4, 5, 3)))
    duty = DUTY.encode(np.random.default_rng(0).uniform(-0.2, 1.2, (4, 5, 3)))
    assert np.array_equal(stage.apply(duty), duty)
    assert np.array_equal(stage.emit(duty), duty)


def test_a_bright_led_is_turned_down_or_else_its_neighbours_are(tmp_path):
    outputs = outputs_with({MIDDLE: 1.25})
    drive, light = corrected(faulty_panel(tmp_path, outputs), 0.5)
    assert drive[MIDDLE] == pytest.approx(0.4, abs=1e-4)
    assert light == pytest.approx(0.5, abs=1e-4)

    panel = faulty_panel(tmp_path, outputs, {"correction.lower": True})
    drive, light = corrected(panel, 0.5)
    assert (drive[MIDDLE], light[MIDDLE]) == pytest.approx((0.5, 0.625), abs=1e-4)
    assert np.count_nonzero(drive[SIDES] < 0.49) == np.count_nonzero(drive < 0.499) == 4
    assert light_of(panel, light).min() > 0.99 * 0.5


def test_a_large_loss_raises_eight_neighbours_and_a_dead_led_stays_off(tmp_path):
    assert np.count_nonzero(one_led(tmp_path, 0.3, 0.5)[0][3:6, 3:6]) == 9
    drive, _ = one_led(tmp_path, 0.02, 0.5)
    assert (drive[MIDDLE], np.count_nonzero(drive)) == (0, 8)


def test_the_cap_spares_only_worn_leds(tmp_path):
    assert one_led(tmp_path, 0.9, 0.9, cap=0.5)[0][MIDDLE] == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize(
    ("off", "drive", "light", "raised"),
    [
        (["scale"], 0.75, 0.375, 4),
        (["lcd"], 1, 0.75, 4),
        (["neighbours"], 1, 0.5, 0),
        (["scale", "lcd", "neighbours"], 0.75, 0.75, 0),
    ],
)
def test_each_step_can_be_switched_off(tmp_path, off, drive, light, raised):
    drives, lights = one_led(tmp_path, 0.5, 0.75, **dict.fromkeys(off, False))
    assert (drives[MIDDLE], lights[MIDDLE]) == pytest.approx((drive, light), abs=1e-4)
    assert np.count_nonzero(drives[SIDES]) == raised


def test_a_weak_green_led_changes_only_green(tmp_path):
    panel = faulty_panel(tmp_path, outputs_with({(*MIDDLE, 1): 0.5}, (9, 9, 3)))
    drive, light = corrected(panel, 0.4)
    assert drive[MIDDLE] == pytest.approx([0.4, 0.8, 0.4], abs=1e-4)
    assert light == pytest.approx(0.4, abs=1e-4)


@pytest.mark.parametrize("width", [0.62, 0.65, 1])
@pytest.mark.parametrize(
    ("faults", "level"),
    [
        ({(4, 2): 0, (2, 6): 0.5, (6, 6): 1.3}, GREY_180),
        ({(0, 4): 0, (0, 0): 0.5, (8, 8): 1.3}, GREY_180),
        ({(4, 8): 0, (8, 3): 0.5, (0, 3): 1.3}, GREY_180),
        ({(1, 1): 0, (8, 7): 0}, GREY_180),
        ({(4, 4): 0, (3, 4): 0.5}, GREY_180),
        ({(4, 4): 0, (4, 5): 0}, 0.35),
        ({(0, 0): 0, (8, 8): 0.1}, 0.25),
        ({(4, 4): 0.5, (0, 4): 0.5, (8, 8): 0.5}, 0.6),
    ],
)
def test_the_light_is_nowhere_less_than_was_asked_for(tmp_path, faults, level, width):
    outputs = outputs_with(faults)
    panel = faulty_panel(tmp_path, outputs, {"backlight.spread_width": width})
    drive, light = corrected(panel, level)
    assert light == pytest.approx(drive * outputs, abs=1e-4)
    assert light_of(panel, drive * outputs).min() > 0.98 * level


@pytest.mark.parametrize("walls", [1, 0.5])
def test_that_holds_with_a_long_tail_and_lossy_walls(tmp_path, walls):
    keys = {"spread_shape": "long-tail", "spread_width": 1.7, "wall_reflectance": walls}
    outputs = outputs_with({(0, 0): 0, (4, 4): 0, (8, 3): 0.6})
    panel = faulty_panel(tmp_path, outputs, {f"backlight.{k}": v for k, v in keys.items()})
    drive, _ = corrected(panel, 0.25)
    assert light_of(panel, outputs).min() < 0.95 < 0.98 < light_of(panel, drive * outputs).min() * 4


@pytest.mark.parametrize("layout", ["top-bottom", "sides"])
def test_an_edge_led_is_helped_along_its_own_edge(tmp_path, layout):
    turn = np.transpose if layout == "sides" else np.array
    outputs = turn(outputs_with({(0, 5): 0}, (2, 12)))
    panel = faulty_panel(tmp_path, outputs, {"backlight.layout": layout})
    drive, light = corrected(panel, 0.25)
    assert turn(drive)[1] == pytest.approx(0.25, abs=1e-4)
    assert light_of(panel, light).min() > 0.98 * 0.25


def grid_panel(folder, text, shape):
    (folder / "leds.csv").write_text(text)
    return small_panel(shape, {"backlight.outputs": folder / "leds.csv"})


def test_rgb_outputs_are_three_grids_or_one(tmp_path):
    three = led_outputs(grid_panel(tmp_path, "1,0.9\n\n0.8,70%\n\n0.6,0.5\n", (1, 2, 3)))
    assert three.tolist() == [[[1, 0.8, 0.6], [0.9, 0.7, 0.5]]]
    one = led_outputs(grid_panel(tmp_path, "1,0.9\n", (1, 2, 3)))
    assert one.tolist() == [[[1, 1, 1], [0.9, 0.9, 0.9]]]


@pytest.mark.parametrize(
    ("text", "shape", "message"),
    [
        ("1,1\n1,-0.1\n", (2, 2), "line 2, column 2: -0.1 is negative"),
        ("LEDs\n1,95\n1,1\n", (2, 2), "line 2, column 2: 95 is over 2"),
        ("1,1\n,1\n", (2, 2), "line 2, column 1: the cell is empty"),
        ("1,1,1\n1,1,1\n", (3, 2), "2 rows of 3 numbers; expected 3 rows of 2"),
        ("1,1\n1,1\n", (1, 2, 3), "expected 3 rows of 2: one output per LED, red above green"),
    ],
)
def test_a_bad_grid_is_refused_by_its_cell(tmp_path, text, shape, message):
    with pytest.raises(InputError, match=f"leds.csv: .*{message}"):
        Correction(grid_panel(tmp_path, text, shape))
