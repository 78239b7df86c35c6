"""The calibration model on a simulated backlight with hidden faults."""

import numpy as np
import pytest

from support.ageing import hidden_outputs, small_panel, write_grid
from zonelight.golden_model.calibration.calibration import Calibration
from zonelight.sim.devices.sensors import SensedBacklight
from zonelight.spec.calibration.calibration import nominal_readings, sensors_of
from zonelight.spec.errors import InputError
from zonelight.spec.formats import FACTOR


def sensed(shape, sensors, **keys):
    keys = {name.replace("__", "."): value for name, value in keys.items()}
    panel = small_panel(shape, {"calibration.sensors": sensors} | keys)
    return panel, SensedBacklight(panel, hidden_outputs(shape))


def calibrate(panel, backlight):
    """The measured outputs and the flagged sensors."""
    model = Calibration(panel)
    model.run(backlight)
    outputs = FACTOR.decode(model.config["outputs"]).reshape(backlight.outputs.shape)
    return outputs, np.flatnonzero(model.sensor_flags).tolist()


def test_sensors_are_numbered_in_raster_order():
    corners = sensors_of(sensed((2, 3), "corners")[0])
    assert (corners.count, corners.taps) == (12, (0, 1, 4, 5))
    assert corners.first.tolist() == [[0, 1, 2], [4, 5, 6]]
    shared = sensors_of(sensed((3, 5), "shared")[0])
    assert (shared.y.tolist(), shared.x.tolist()) == ([1, 2.5], [1, 3, 4.5])
    assert shared.first.tolist() == [[0, 0, 1, 1, 2], [0, 0, 1, 1, 2], [3, 3, 4, 4, 5]]


def test_a_sensor_where_the_light_has_halved_should_read_half():
    panel, _ = sensed((11, 11), "corners", backlight__spread_width=0.5**0.5)
    assert nominal_readings(panel)[5, 5, 0] == pytest.approx(500, abs=4)


@pytest.mark.parametrize(
    ("shape", "sensors", "keys"),
    [
        ((4, 5), "each", {}),
        ((4, 5), "corners", {}),
        (
            (4, 5),
            "corners",
            {"backlight__spread_shape": "long-tail", "backlight__wall_reflectance": 0.5},
        ),
        ((1, 5), "each", {"backlight__layout": "bottom", "backlight__leds_per_zone": [1, 3]}),
        ((4, 5), "shared", {"calibration__group": [2, 3]}),
        ((2, 3, 3), "shared", {"calibration__reading": [1100, 1500, 800]}),
        ((2, 6), "corners", {"backlight__layout": "top-bottom"}),
        ((6, 2), "each", {"backlight__layout": "sides"}),
    ],
)
def test_every_layout_finds_the_hidden_outputs(shape, sensors, keys):
    panel, backlight = sensed(shape, sensors, **keys)
    outputs, flagged = calibrate(panel, backlight)
    assert outputs == pytest.approx(backlight.outputs, abs=0.015)
    assert flagged == []


@pytest.mark.parametrize("code", [0, 1234, 4095])
def test_the_other_corners_stand_in_for_a_stuck_sensor(code):
    panel, backlight = sensed((3, 4), "corners")
    backlight.stuck = {7: code}
    outputs, flagged = calibrate(panel, backlight)
    assert outputs == pytest.approx(backlight.outputs, abs=0.015)
    assert flagged == [7]


@pytest.mark.parametrize(("sensors", "zones"), [("each", [1]), ("shared", [2, 3, 6, 7])])
@pytest.mark.parametrize("gain", [0, 20])
def test_leds_of_a_blind_or_clipped_sensor_keep_their_outputs(tmp_path, sensors, zones, gain):
    before = write_grid(tmp_path / "before.csv", np.full((3, 4), 0.75))
    panel, backlight = sensed((3, 4), sensors, backlight__outputs=before)
    backlight.gains[1] = gain
    outputs, flagged = calibrate(panel, backlight)
    expected = backlight.outputs.copy()
    expected.flat[zones] = 0.75
    assert outputs == pytest.approx(expected, abs=0.015)
    assert flagged == [1]


def test_a_baseline_cancels_the_sensors_gains(tmp_path):
    panel, backlight = sensed((3, 4), "each")
    backlight.gains = np.random.default_rng(1).uniform(0.7, 1.1, 12)
    aged, backlight.outputs = backlight.outputs, np.ones((3, 4, 1))
    baseline = write_grid(tmp_path / "new.csv", calibrate(panel, backlight)[0])
    backlight.outputs = aged
    assert calibrate(panel, backlight)[0] != pytest.approx(aged, abs=0.1)
    panel, _ = sensed((3, 4), "each", calibration__baseline=baseline)
    assert calibrate(panel, backlight)[0] == pytest.approx(aged, abs=0.015)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"calibration__group": [8, 8]}, "row 1, column 1 would add 0 to its sensor"),
        ({"calibration__group": [1, 1], "calibration__reading": 4000}, "allowed: 24 .* to 4094"),
        ({"calibration__reading": [500, 500, 500]}, "one figure, or three for RGB"),
    ],
)
def test_sensors_that_cannot_measure_are_refused(keys, message):
    with pytest.raises(InputError, match=f"calibration.reading: .*{message}"):
        Calibration(sensed((8, 8), "shared", **keys)[0])
