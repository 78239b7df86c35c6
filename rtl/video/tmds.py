"""The DVI encoder, up to the serialiser."""

from typing import Any

from amaranth.hdl import Array, Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...spec.panel import Panel
from ..lib.pipeline import clocked, delay, delay_flag
from ..ports import lcd_beat

CLOCK_SYMBOL = 0b0000011111
"""What the serialiser sends on the clock pair with every pixel."""

_CONTROL_SYMBOLS = (0b1101010100, 0b0010101011, 0b0101010100, 0b1010101011)


class DviEncoder(wiring.Component):
    """Encodes single-link DVI: one pixel per clock, and the upper 8 bits of each colour.

    Six bits are widened by repeating the top two, so that white stays white.

    Members
    -------
    i : In(lcd_beat(panel))
        The video.
    symbols : Out(ArrayLayout(10, 3))
        TMDS channels 0 (blue and the syncs), 1 (green) and 2 (red), `latency` clocks later. Bit 0
        is sent first.
    """

    latency = 5

    def __init__(self, panel: Panel) -> None:
        if panel.lanes != 1:
            panel.refuse("video.pixels_per_clock", "must be 1 for DVI output")
        super().__init__({"i": In(lcd_beat(panel)), "symbols": Out(data.ArrayLayout(10, 3))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        red, green, blue = self.i.pixels[0]
        active = delay_flag(m, self.i.valid, self.latency - 1)
        syncs = delay(m, Cat(self.i.hsync, self.i.vsync), self.latency - 1)
        for symbol, code, control in zip(
            self.symbols, (blue, green, red), (syncs, 0, 0), strict=True
        ):
            blank = Array(Const(token, 10) for token in _CONTROL_SYMBOLS)[control]
            word = _balance(m, _minimise_transitions(m, Cat(code, code)[-8:]), active)
            m.d.sync += symbol.eq(Mux(active, word, blank))
        return m


def _minimise_transitions(m: Module, byte: Value) -> Value:
    """Nine bits, two clocks later: a running XOR, or XNOR if bit 8 is clear."""
    xnor = clocked(m, _ones(byte[1:]) >= 4)  # over four ones in all, or four without bit 0
    running = clocked(m, Cat(byte[: n + 1].xor() for n in range(8)))
    return clocked(m, Cat(running ^ Mux(xnor, 0b10101010, 0), ~xnor))


def _balance(m: Module, word: Value, active: Value) -> Value:
    """Ten bits, two clocks later: `word`, inverted if that brings the line nearer to DC balance."""
    ones, xor = clocked(m, _ones(word[:8])), clocked(m, word[8])
    # Disparity is counted in halves: the number of ones, less five per symbol.
    if_plain, if_inverted = clocked(m, ones + xor - 5), clocked(m, 4 + xor - ones)
    even, light = clocked(m, ones == 4), clocked(m, ones < 4)
    word = delay(m, word, 2)

    disparity = Signal(signed(4))
    invert = Mux(even | (disparity == 0), ~word[8], light == disparity[-1])
    m.d.sync += disparity.eq(
        Mux(active, Mux(invert, disparity + if_inverted, disparity + if_plain), 0)
    )
    return Cat(word[:8] ^ invert.replicate(8), word[8], invert)


def _ones(bits: Value) -> Value:
    half = len(bits) // 2
    return _ones(bits[:half]) + _ones(bits[half:]) if half else bits
