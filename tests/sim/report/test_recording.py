import numpy as np
import pytest

from support.media import TINY
from zonelight.golden_model.core import Shown
from zonelight.sim.leds.waveform import open_waveform
from zonelight.sim.media import Source
from zonelight.sim.report import recording, views
from zonelight.sim.score.scanned import WorstMoment
from zonelight.sim.score.viewing import Viewer


def test_a_long_clip_is_sampled_evenly_and_at_its_worst_frame(monkeypatch):
    monkeypatch.setattr(recording, "MAX_SAMPLES", 4)
    frame, viewer = np.zeros((64, 96, 3), np.uint8), Viewer(TINY)
    with open_waveform("model", TINY) as leds:
        worst = WorstMoment(TINY, leds.timing)
        kept = recording.Recording("run", viewer, Source(iter(()), 30), worst)
        for drive in range(30):
            seen = viewer.see(frame, Shown(frame, np.full((5, 6, 1), drive % 22), drive_bits=8))
            kept.tally.add(seen)
            worst.add(seen.shown, leds.step(seen.shown.drive))
            kept.add(seen)
    assert [sample.index for sample in kept.samples()] == [0, 8, 16, 21, 24]
    assert kept.detail().index == 15


def test_lifting_shows_the_leak_and_keeps_black_and_white():
    light = np.array([[0, 0.001, 1]])
    assert np.asarray(views.seen(light, TINY))[0, :, 0].tolist() == [0, 11, 255]
    assert np.asarray(views.seen(light, TINY, lift=True))[0, :, 0].tolist() == [0, 66, 255]


@pytest.mark.parametrize(("bits", "codes"), [(6, [0, 21, 63]), (10, [0, 341, 1023])])
def test_codes_of_every_depth_fill_the_picture(bits, codes):
    frame = np.repeat(codes, 3).reshape(1, 3, 3)
    assert np.asarray(views.codes(frame, bits))[0, :, 0].tolist() == [0, 85, 255]
