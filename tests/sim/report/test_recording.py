from dataclasses import replace

import numpy as np

from support.media import TINY
from zonelight.golden_model.core import Model, Shown
from zonelight.sim.leds.waveform import open_waveform
from zonelight.sim.media import Source
from zonelight.sim.optics import Optics
from zonelight.sim.report import recording, views
from zonelight.sim.scanned import WorstMoment
from zonelight.sim.scenes import SCENES


def record(panel, source, run):
    """`run` has each frame with what is shown of it."""
    with open_waveform("model", panel) as leds:
        kept = recording.Recording("run", Optics(panel), source, WorstMoment(panel, leds.timing))
        for frame, shown in run:
            kept.add(frame, shown, leds.step(shown.drive))
    return kept


def test_a_long_clip_is_sampled_evenly_and_all_its_power_is_kept(monkeypatch):
    monkeypatch.setattr(recording, "MAX_SAMPLES", 4)
    frame = np.zeros((64, 96, 3), np.uint8)
    run = [(frame, Shown(frame, np.full((5, 6, 1), drive), drive_bits=8)) for drive in range(30)]
    kept = record(TINY, Source(iter(()), 30), run)
    assert [sample.index for sample in kept.samples] == [0, 8, 16, 24]
    assert np.allclose(kept.power, np.arange(30) / 255)
    assert kept.detail().index == 15


def test_the_undimmed_picture_has_the_master_brightness_and_true_colours():
    keys = {"leds": "rgb", "brightness": 0.5, "matrix": ((0.8, 0.2, 0), (0.1, 0.9, 0), (0, 0, 1))}
    panel = replace(TINY, backlight=replace(TINY.backlight, **keys))
    frame = SCENES["red"].frame(panel)
    kept = record(panel, Source(iter(()), 1, still=True), [(frame, Model(panel).step(frame))])
    assert kept.detail().undimmed.score.error < 0.4  # the leak in green and blue


def test_lifting_shows_the_leak_and_keeps_black_and_white():
    light = np.array([[0, 0.001, 1]])
    assert np.asarray(views.seen(light, TINY))[0, :, 0].tolist() == [0, 11, 255]
    assert np.asarray(views.seen(light, TINY, lift=True))[0, :, 0].tolist() == [0, 66, 255]
