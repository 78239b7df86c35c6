# amaranth: UnusedElaboratable=no
"""The DVI encoder against the model, worked examples and an independent receiver."""

import numpy as np
import pytest
from amaranth.hdl import Module

from support.video import noise, play, tiny_panel
from zonelight.golden_model.video.tmds import control_symbol, encode_line
from zonelight.rtl.video.parallel import ParallelIn
from zonelight.rtl.video.tmds import DviEncoder
from zonelight.sim.devices.dvi import decode
from zonelight.sim.devices.tfp401 import transmit
from zonelight.spec.errors import InputError, ZonelightError
from zonelight.spec.timing import nominal_timing


def encode(panel, raster):
    m = Module()
    m.submodules.source = source = ParallelIn(panel)
    m.submodules.encoder = encoder = DviEncoder(panel)
    m.d.comb += encoder.i.eq(source.o)
    latency = source.latency + encoder.latency
    seen = play(m, source.pins, np.concatenate([raster, raster[:latency]]), list(encoder.symbols))
    return np.array(seen[latency:])


@pytest.mark.parametrize("bits", [8, 10])
def test_a_receiver_gets_every_code_back_and_the_model_agrees(bits):
    panel = tiny_panel(bits=bits, width=256, height=5)
    frame, spare = noise(panel, 1)[0], bits - 8
    frame[0] = np.arange(256)[:, None] << spare
    frame[1] = np.array([0, 255, 16]) << spare  # flat colours strain the balance most
    timing = nominal_timing(panel)
    symbols = encode(panel, transmit(panel, timing, [frame]))

    wanted = transmit(panel, timing, [frame >> spare])
    assert decode(symbols).tolist() == wanted.tolist()
    lines = symbols[wanted["de"] == 1].reshape(frame.shape)
    for channel, colour in enumerate((2, 1, 0)):
        codes = frame[..., colour] >> spare
        assert lines[..., channel].tolist() == [encode_line(line) for line in codes]
    blank = wanted["de"] == 0
    assert symbols[blank].tolist() == [
        [control_symbol(hsync, vsync), control_symbol(), control_symbol()]
        for hsync, vsync in wanted[blank][["hsync", "vsync"]].tolist()
    ]


def test_worked_examples():
    assert encode_line([0x00] * 3) == [0b01_0000_0000, 0b11_1111_1111, 0b01_0000_0000]
    assert encode_line([0xFF] * 2) == [0b10_0000_0000, 0b00_1111_1111]
    assert encode_line([0x10, 0x55, 0xAA]) == [0b01_1111_0000, 0b01_0011_0011, 0b10_0011_0011]


@pytest.mark.parametrize(
    ("pixels", "cause"),
    [
        ([[0x100] * 3] * 2, "channel 0, clock 2: the line has lost DC balance"),
        ([[0x1F0, 0x1F0, 0x354]], "channel 2, clock 1: DE differs"),
        ([[0x1F0, 0x155, 0x1F0]], "channel 1, clock 1: a pixel has too many transitions"),
    ],
)
def test_the_receiver_objects_to_a_broken_code(pixels, cause):
    with pytest.raises(ZonelightError, match=cause):
        decode([[control_symbol()] * 3, *pixels])


def test_several_pixels_per_clock_are_refused():
    with pytest.raises(InputError, match=r"video\.pixels_per_clock: must be 1 for DVI"):
        DviEncoder(tiny_panel(lanes=2))
