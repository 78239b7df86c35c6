from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest

from support.media import TINY, tiny_hdr
from support.panels import panel_of
from zonelight.golden_model.colour import colour
from zonelight.golden_model.colour.colour import Colour
from zonelight.golden_model.compensate.compensation import Compensation
from zonelight.golden_model.core import Model
from zonelight.sim.engine import settling
from zonelight.sim.engine.playback import in_each_mode
from zonelight.sim.engine.settling import StillModel, heat_at_limit, hold, hold_in_modes, settle
from zonelight.sim.media.scenes import SCENES
from zonelight.spec.panel import load_panel


class Scripted:
    """A model that goes through `duties`, and then on from the one at `again`."""

    def __init__(self, duties, again, white=None):
        self.panel, self.white = panel_of(16, 8, 2, 1), white
        self.duties, self.again, self.place = list(duties), again, 0

    def step(self, frame):
        duty = self.duties[self.place]
        self.place = self.place + 1 if self.place + 1 < len(self.duties) else self.again
        return SimpleNamespace(duty=np.array([[0.5, duty]]), white=self.white)


def test_a_swing_at_night_is_measured_against_the_nights_white():
    held = settle(Scripted([0.0005, 0.0006], again=0, white=0.001), None)
    assert held.warning == "never settles: a duty swings by 10.00% every 2 frames"


def test_a_long_rest_is_not_the_end():
    held = settle(Scripted([1] * 200 + [0.25], again=200), None)
    assert (held.shown.duty[0, 1], len(held.power), held.warning) == (0.25, 201, None)


@pytest.mark.parametrize(
    ("duties", "warning"),
    [
        ([1, 0.5, 0.5, 0.5, 0.5], None),  # as under a dither, which has a count of its own
        ([1, 0.5, 0.5005], None),
        ([1, 0.5, 0.5, 0.52], "never settles: a duty swings by 2.00% every 3 frames"),
        (
            [n / 2000 for n in range(200)],
            "has not settled in 100 frames: in the last 60 a duty moved by 3.00%",
        ),
    ],
)
def test_what_goes_on_moving_is_named(monkeypatch, duties, warning):
    monkeypatch.setattr(settling, "MAX_SETTLING", 100)
    assert settle(Scripted(duties, again=1), None).warning == warning


@pytest.mark.slow
def test_every_mode_ends_where_a_long_run_does():
    keys = {"panel.width": 96, "panel.height": 64, "halo.mode": "nearest"}
    for panel in in_each_mode(load_panel("small", keys)).values():
        frame, model = SCENES["letterbox"].frame(panel), Model(panel)
        held = hold(panel, frame)
        run = [model.step(frame) for _ in range(len(held.power) + 30)]
        assert held.warning is None
        assert held.power == [shown.duty.mean() for shown in run[:-30]]
        assert (held.shown.pixels == run[-31].pixels).all()
        assert held.period > 1 or (held.shown.pixels == run[-1].pixels).all()
        assert held.shown.duty == pytest.approx(run[-1].duty, abs=1e-3)


def test_holding_makes_the_pixels_of_the_last_frames_only(monkeypatch):
    calls, apply = [], Compensation.apply
    monkeypatch.setattr(Compensation, "apply", lambda *a, **k: calls.append(1) or apply(*a, **k))
    assert len(hold(TINY, SCENES["night"].frame(TINY)).power) > 2 * len(calls) > 0


def test_a_dither_neither_keeps_a_picture_from_settling_nor_is_left_out():
    keys = {"panel.width": 96, "panel.height": 64, "panel.bits": 6}
    panel = load_panel("small", keys)
    frame = SCENES["patch"].frame(panel)
    held = hold(panel, frame)
    assert held.warning is None and held.shown.pixels.max() == 63
    assert held.power == hold(TINY, frame).power


def test_hdr_is_held_as_the_model_plays_it_though_its_peak_is_lowered_meanwhile(monkeypatch):
    panel, calls, convert = tiny_hdr(), [], Colour._convert
    frame, model = SCENES["white"].frame(panel), Model(panel)
    for name, value in heat_at_limit(panel).items():
        model.write(name, value)
    with monkeypatch.context() as patch:
        patch.setattr(Colour, "_convert", lambda *a: calls.append(1) or convert(*a))
        held = hold(panel, frame)
    run = [model.step(frame) for _ in held.power]
    assert held.power == [shown.duty.mean() for shown in run]
    assert (held.shown.pixels == run[-1].pixels).all()
    assert 1 < len(calls) < len(run) / 2


def counted(monkeypatch, owner, name):
    calls, method = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *a: calls.append(1) or method(*a))
    return calls


@pytest.mark.parametrize(
    ("scene", "video"),
    [
        ("white", {}),
        pytest.param("sunset", {"range": "limited", "look_ahead": True}, marks=pytest.mark.slow),
    ],
)
def test_the_modes_share_their_work_on_pixels_and_end_as_each_does_alone(monkeypatch, scene, video):
    panels = in_each_mode(tiny_hdr(**video))
    frame = SCENES[scene].frame(panels["off"])
    with monkeypatch.context() as patch:
        decodings, drops = counted(patch, colour, "_mixed"), counted(patch, Colour, "_convert")
        together = hold_in_modes(panels, frame)
    # The peak falls by 88 steps to the limit of 62.5%, which each mode would convert for itself.
    assert len(decodings) == 1 and len(drops) < 88 + 2 * len(panels)
    for mode, held in together.items():
        model = Model(panels[mode])
        for name, value in heat_at_limit(model.panel).items():
            model.write(name, value)
        run = [model.step(frame) for _ in held.power]
        assert held.power == [shown.duty.mean() for shown in run]
        assert (held.shown.pixels == run[-1].pixels).all()


def test_the_model_for_stills_equals_the_plain_one_when_the_picture_changes_too():
    panel = tiny_hdr(range="limited", look_ahead=True)
    frames = [SCENES[name].frame(panel) for name in ("white", "sunset", "night") for _ in range(5)]
    fast, plain = StillModel(panel), Model(panel)
    for frame, ahead in pairwise(frames):
        found, expected = fast.step(frame, ahead), plain.step(frame, ahead)
        assert (found.drive == expected.drive).all() and (found.pixels == expected.pixels).all()
