"""Parallel RGB in and out: any polarity, and faults that must pass through unchanged."""

import numpy as np
import pytest

from support.video import Loop, noise, play, signals, tiny_panel
from zonelight.sim.devices.tfp401 import no_signal, pins_of, receive, transmit
from zonelight.spec.timing import nominal_timing


def run(panel, raster):
    """The pins that come out, in step with `raster`, and the frames that the core is given."""
    loop = Loop(panel)
    padded = np.concatenate([raster, raster[-1:].repeat(loop.latency)])
    seen = play(loop, loop.i, padded, [loop.source.o, *signals(loop.o)])
    frames, line = [[]], []
    for beat, *_ in seen:
        assert beat.valid or not (beat.first or beat.last)
        if beat.first:
            frames.append([])
            line = []
        if beat.valid:
            line += [list(pixel) for pixel in beat.pixels]
        if beat.last:
            frames[-1].append(line)
            line = []
    return np.array([clock[1:] for clock in seen[loop.latency :]], pins_of(panel.lanes)), frames[1:]


@pytest.mark.parametrize(
    ("lanes", "bits", "low"),
    [
        (1, 8, ()),
        (2, 8, ("hsync",)),
        (4, 10, ("vsync",)),
        (2, 10, ("de",)),
        (8, 10, ()),
        (4, 8, ("hsync", "vsync", "de")),
    ],
)
def test_any_polarity_gives_the_same_frames(lanes, bits, low):
    panel = tiny_panel(lanes=lanes, bits=bits)
    frames = noise(panel, 2)
    raster = transmit(panel, nominal_timing(panel), frames)
    for name in low:
        raster[name] ^= 1
    pins, marked = run(panel, raster)
    assert marked[-2:] == frames.tolist()
    assert pins.tolist() == raster.tolist()


@pytest.mark.parametrize("de_low", [0, 1])
@pytest.mark.parametrize(
    "gone", ["h_front v_front", "h_back v_back", "h_front h_back v_front v_back"]
)
def test_porches_of_0_and_a_line_that_ends_within_a_beat(gone, de_low):
    panel = tiny_panel(*(f"video.{porch}=0" for porch in gone.split()), lanes=4, width=14)
    frames = noise(panel, 3)
    raster = transmit(panel, nominal_timing(panel), frames)
    raster["de"] ^= de_low
    pins, marked = run(panel, np.concatenate([raster, raster[:1]]))
    assert np.array_equal(np.array(marked[-2:])[:, :, :14], frames[1:])
    assert pins[:-1].tolist() == raster.tolist()


def lose_vsync(frame):
    frame["vsync"] = 0


def double_vsync(frame):
    frame["vsync"][5, 15:17] = 1


def lose_hsync(frame):
    frame["hsync"] = 0


def double_hsync(frame):
    frame["hsync"][5, 15:17] = 1


def join_lines(frame):
    frame["de"][5:7] = 1


def unplug(frame):
    frame[5:] = no_signal(frame.shape[1])


@pytest.mark.parametrize(
    ("fault", "heights"),
    [
        (lose_vsync, [12, 6]),
        (double_vsync, [6, 3, 3, 6]),
        (lose_hsync, [6, 6, 6]),
        (double_hsync, [6, 6, 6]),
        (join_lines, [6, 5, 6]),
        (unplug, [6, 3, 6]),
    ],
)
def test_a_fault_passes_through_and_the_next_frame_is_whole(fault, heights):
    panel = tiny_panel()
    timing, frames = nominal_timing(panel), noise(panel, 3)
    raster = transmit(panel, timing, frames)
    fault(raster.reshape(3, timing.lines, -1)[1])
    pins, marked = run(panel, raster)
    assert pins.tolist() == raster.tolist()
    assert [len(frame) for frame in marked] == heights
    assert marked[-1] == frames[-1].tolist()


def test_the_leftmost_pixel_is_in_the_low_bits():
    panel = tiny_panel(lanes=2, bits=10)
    frames = noise(panel, 1)
    frames[0, 0, :2] = [[1, 2, 3], [4, 5, 6]]
    raster = transmit(panel, nominal_timing(panel), frames)
    assert raster[raster["de"].argmax()].tolist() == (1, 0, 0, 0x1001, 0x1402, 0x1803)
    assert np.array_equal(receive(panel, raster), frames)
    assert receive(panel, raster[: len(raster) // 2]) == []
