"""The generator's timing against a transmitter's, and its picture against the model."""

import numpy as np
import pytest
from amaranth.hdl import Module

from support.video import play, signals, tiny_panel
from zonelight.golden_model.video.generator import generated_frame
from zonelight.rtl.video.generator import VideoGenerator
from zonelight.rtl.video.parallel import ParallelOut
from zonelight.sim.devices.tfp401 import PINS, pins_of, transmit
from zonelight.spec.panel import load_panel
from zonelight.spec.timing import nominal_timing


@pytest.mark.parametrize(
    ("lanes", "bits", "width", "height", "frames", "video"),
    [
        (1, 8, 27, 14, 2, "h_polarity=low h_back=0 v_back=0"),
        (2, 10, 36, 22, 2, "sync=low"),
        (4, 8, 10, 4, 17, "v_polarity=low h_front=0 v_front=0"),
        (8, 10, 43, 8, 2, ""),
    ],
)
def test_every_clock_matches_the_model(lanes, bits, width, height, frames, video):
    keys = [f"video.{key}" for key in video.split()]
    panel = tiny_panel(*keys, lanes=lanes, bits=bits, width=width, height=height)
    timing = nominal_timing(panel)
    wanted = transmit(panel, timing, [generated_frame(panel, n) for n in range(frames)])
    m = Module()
    m.submodules.generator = generator = VideoGenerator(panel, timing)
    m.submodules.sink = sink = ParallelOut(panel)
    m.d.comb += sink.i.eq(generator.o)

    marks = [generator.o.valid, generator.o.first, generator.o.last]
    seen = play(m, None, np.zeros(len(wanted) + 9, PINS), [*signals(sink.pins), *marks])

    pins = np.array([clock[:-3] for clock in seen], pins_of(panel.lanes))
    lead = pins["de"].argmax() - wanted["de"].argmax()
    assert pins[lead:][: len(wanted)].tolist() == wanted.tolist()
    _, first, last = np.array([clock[-3:] for clock in seen if any(clock[-3:])]).T
    beats = np.arange(frames * height * timing.h_active)
    assert np.array_equal(first, beats % (height * timing.h_active) == 0)
    assert np.array_equal(last, (beats + 1) % timing.h_active == 0)


def test_the_picture_at_720p():
    frame = generated_frame(load_panel("720p"), 100)
    assert frame[0, [0, 128, 256, 640, 896]].tolist() == [
        [96, 96, 96],
        [96, 96, 0],
        [0, 96, 96],
        [96, 0, 0],
        [0, 0, 0],
    ]
    assert frame[-1, [0, 640, 1279], 0].tolist() == [0, 20, 39]
    box = np.argwhere(frame[..., 0] == 255)
    assert (box.min(axis=0).tolist(), box.max(axis=0).tolist()) == ([300, 300], [419, 419])
    assert np.mean(frame.max(axis=-1) == 0) > 0.75
