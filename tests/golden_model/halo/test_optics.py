"""Halo control as a viewer sees it: the whole model, through the floating-point optics."""

import numpy as np
import pytest

from support.halo import black, halo_panel
from zonelight.golden_model.core import Model
from zonelight.sim.media.scenes import SCENES
from zonelight.sim.score.optics import Optics


def play(panel, frames):
    """The luminance of each frame, and its duties."""
    model, optics = Model(panel), Optics(panel)
    shown = [model.step(frame) for frame in frames]
    light = [optics.shown(one.duty, one.pixels)[..., 1] for one in shown]
    return np.array(light), np.array([one.duty for one in shown])


def blacks(panel, light, frames):
    """The mean luminance of each zone's black pixels, per frame. Zones must be of one size."""
    rows, columns = panel.backlight.rows, panel.backlight.columns
    shape = (len(light), rows, panel.lcd.height // rows, columns, -1)
    dark = np.reshape(np.array(frames)[..., 0] == 0, shape)
    return light.reshape(shape).mean(axis=(2, 4), where=dark)


def white_box(panel):
    frame = black(panel)
    frame[22:28, 22:28] = 255
    return frame


@pytest.mark.parametrize(("mode", "share"), [("nearest", 0.5), ("regions", 1)])
def test_black_steps_less_from_zone_to_zone_and_takes_less_power(mode, share):
    steps, power = [], []
    for panel in (halo_panel("off"), halo_panel(mode)):
        frames = [white_box(panel)] * 50
        light, duty = play(panel, frames)
        zones = blacks(panel, light, frames)[-1]
        steps.append(max(np.abs(np.diff(zones, axis=axis)).max() for axis in (0, 1)))
        power.append(duty[-1].mean())
    assert steps[1] < share * steps[0]
    assert power[1] < power[0] / 2


def test_the_floor_is_shown_at_its_level_whatever_light_is_behind_it():
    panel = halo_panel("nearest", floor=0.4)
    frames = [white_box(panel)] * 50
    flat = blacks(panel, play(panel, frames)[0], frames)[-1, :, :5].ravel()
    assert np.delete(flat, 12) == pytest.approx(0.4 * panel.leak, rel=0.06)  # 12 is the lit zone


@pytest.mark.parametrize(("fade_frames", "flashes"), [(16, False), (1, True)])
def test_entering_and_leaving_a_white_on_black_frame_does_not_flash(fade_frames, flashes):
    panel = halo_panel("nearest", fade_frames=fade_frames, prediction__caution=0)
    white_on_black, ordinary = white_box(panel), white_box(panel)
    ordinary[:10, 50:] = 60
    light, _ = play(panel, [ordinary] * 30 + [white_on_black] * 40 + [ordinary] * 30)
    white, beside = light[25:, 25, 25], light[25:, 25, 35] / panel.leak
    assert white.min() < white[0] / 2
    assert white.max() < white[0] * 1.02
    for level in (white, beside):
        assert (np.abs(np.diff(level)).max() > 0.15) == flashes


@pytest.mark.parametrize(("mode", "steady"), [("motion", True), ("nearest", False)])
def test_the_floor_behind_rolling_credits_changes_by_under_5_percent(mode, steady):
    panel = halo_panel(mode, (180, 320), (18, 32))
    frames = list(SCENES["credits"].frames(panel))
    light, duty = play(panel, frames)
    band = np.s_[30:, :, 5:27]  # region I, once the fade is over
    zones, unlit = blacks(panel, light, frames)[band], duty[band] < 0.9
    change = np.abs(np.diff(zones, axis=0))
    each_zone = (change <= 0.05 * zones[:-1])[unlit[1:] & unlit[:-1]].all()
    mean = zones.mean(axis=(1, 2))
    assert each_zone == steady
    assert (np.abs(np.diff(mean)) < 0.05 * mean[:-1]).all() == steady
