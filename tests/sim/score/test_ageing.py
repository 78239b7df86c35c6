"""Aged LEDs through the whole core, as the floating-point optics show them."""

import numpy as np
import pytest

from support.ageing import faulty_panel, outputs_with, write_grid
from support.calibration import Loop
from zonelight.sim.engine.engines import open_engine
from zonelight.sim.engine.settling import settled
from zonelight.sim.score.optics import Optics
from zonelight.spec.panel import load_panel


def flat(engine, level, outputs=None, frames=None):
    """A flat picture after `frames` or once settled, and its luminance over the one asked for."""
    lcd, optics = engine.panel.lcd, Optics(engine.panel, outputs)
    frame = np.full((lcd.height, lcd.width, 3), level, np.uint8)
    shown = [engine.step(frame) for _ in range(frames)][-1] if frames else settled(engine, frame)
    return shown, optics.shown(shown.duty, shown.pixels) / optics.target(frame)


def test_three_faults_leave_grey_flat_and_white_bright_away_from_them(tmp_path):
    faults = {(8, 8): 0, (5, 16): 0.5, (11, 24): 1.3}
    outputs = outputs_with(faults, (18, 32))
    panel = load_panel("720p", {"backlight.outputs": write_grid(tmp_path / "leds.csv", outputs)})
    with open_engine("model", panel) as engine:
        (_, grey), (_, white) = flat(engine, 180, outputs), flat(engine, 255, outputs)
    assert abs(grey - 1).max() < 0.02

    y, x = (np.indices(white.shape[:2]) + 0.5) / 40 - 0.5
    away = np.all([np.hypot(y - row, x - column) > 2.5 for row, column in faults], axis=0)
    assert white[away].min() > 0.99


def test_over_leds_at_125_percent_white_is_let_through_at_80(tmp_path):
    outputs = np.full((4, 4), 1.25)
    keys = {"correction.scale": False, "dimming.mode": "off"}
    with open_engine("model", faulty_panel(tmp_path, outputs, keys)) as engine:
        shown, white = flat(engine, 255, outputs)
    assert (shown.pixels / 255) ** 2.2 == pytest.approx(0.8, abs=0.005)
    assert white == pytest.approx(1, abs=0.01)


def test_headroom_lets_neighbours_go_above_nominal_and_keeps_white_flat(tmp_path):
    outputs = outputs_with({(3, 3): 0.6}, (7, 7))
    with open_engine("model", faulty_panel(tmp_path, outputs, {"correction.headroom": 0.8})) as e:
        shown, white = flat(e, 255, outputs)
    assert shown.duty[[0, 2, 3], 3] / 0.8 == pytest.approx([1, 1.25, 1.25], abs=0.01)
    assert white / 0.8 == pytest.approx(1, abs=0.01)


def test_a_weak_green_led_leaves_no_colour_cast(tmp_path):
    outputs = outputs_with({(2, 2, 1): 0.3}, (5, 5, 3))
    with open_engine("model", faulty_panel(tmp_path, outputs)) as engine:
        _, grey = flat(engine, 180, outputs)
    assert grey[..., 1] / grey[..., 0] == pytest.approx(1, abs=0.02)


@pytest.mark.slow
def test_the_rtl_calibrates_hidden_faults_and_then_shows_a_flat_picture():
    loop = Loop((4, 6), "shared")
    hidden = loop.backlight.outputs
    hidden[:] = 0.95 * outputs_with({(2, 1): 0, (0, 4): 0.5, (3, 4): 1.3}, hidden.shape)

    async def calibrate(ctx):
        await loop.calibrate(ctx)
        await loop.drain(ctx)

    loop.run(calibrate)
    with open_engine("both", loop.panel, tight=True) as engine:
        _, before = flat(engine, 180, hidden, frames=24)
        engine.write("correction.outputs", loop.published)
        _, after = flat(engine, 180, hidden, frames=24)
    assert before.min() < 0.65
    assert abs(after - 1).max() < 0.02
