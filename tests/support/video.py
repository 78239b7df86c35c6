"""Helpers for the tests of the video ports: tiny video modes, and playing rasters on pins."""

from types import SimpleNamespace

import numpy as np
from amaranth.hdl import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from cocotb.triggers import RisingEdge

from support.simulate import simulate
from zonelight.rtl.video.parallel import ParallelIn, ParallelOut, parallel_pins
from zonelight.sim.devices.tfp401 import PINS
from zonelight.spec.panel import load_panel


def tiny_panel(*settings, lanes=1, bits=8, width=16, height=6):
    """A panel of a few pixels and one zone, with short blanking."""
    keys = {
        "panel": {"width": width, "height": height, "bits": bits},
        "backlight": {"columns": 1, "rows": 1},
        "video": {"pixels_per_clock": lanes, "h_front": 4, "h_sync": 4, "h_back": 8}
        | {"v_front": 1, "v_sync": 2, "v_back": 1},
    }
    own = [f"{name}.{key}={value}" for name in keys for key, value in keys[name].items()]
    return load_panel("small", [*own, *settings])


def noise(panel, count, seed=0):
    """`count` frames of random pixels."""
    shape = (count, panel.lcd.height, panel.lcd.width, 3)
    codes = np.random.default_rng(seed).integers(0, panel.max_code + 1, shape)
    return codes.astype(np.uint8 if panel.lcd.bits == 8 else np.uint16)


def play(dut, pins, raster, outputs):
    """Play a raster on `pins` in Amaranth's simulator, and sample `outputs` at each clock edge.

    If `pins` is None, the raster only sets the number of clocks.
    """
    seen = []

    async def bench(ctx):
        for record in raster.tolist():
            for name, level in zip(PINS.names, record, strict=True) if pins else ():
                ctx.set(getattr(pins, name), level)
            seen.append((await ctx.tick().sample(*outputs))[2:])

    simulate(dut, bench)
    return seen


async def put(dut, prefix, raster, outputs=()):
    """Like `play`, but in cocotb on `video_clk`. `prefix` and `outputs` are names of ports."""
    pins = [dut[f"{prefix}_{name}"] for name in raster.dtype.names]
    outputs = [dut[name] for name in outputs]
    seen, before = [], None
    for record in raster.tolist():
        for pin, level in zip(pins, record, strict=True) if record != before else ():
            pin.value = level
        await RisingEdge(dut.video_clk)
        seen.append(tuple(int(output.value) for output in outputs))
        before = record
    return seen


def signals(pins):
    return [getattr(pins, name) for name in PINS.names]


def inner_signals(fragment):
    """The signals that an elaborated design drives, by name, for the invariants of a proof."""
    found = {}
    for inner, *_ in fragment.subfragments:
        found |= vars(inner_signals(inner))
    for statements in fragment.statements.values():
        found |= {signal.name: signal for signal in statements._lhs_signals()}
    return SimpleNamespace(**found)


class Loop(wiring.Component):
    """The parallel video input, connected straight to the parallel video output."""

    def __init__(self, panel):
        self.source, self.sink = ParallelIn(panel), ParallelOut(panel)
        self.latency = self.source.latency + self.sink.latency
        super().__init__({"i": In(parallel_pins(panel)), "o": Out(parallel_pins(panel))})

    def elaborate(self, platform):
        m = Module()
        m.submodules += [self.source, self.sink]
        wiring.connect(m, wiring.flipped(self.i), self.source.pins)
        wiring.connect(m, self.sink.pins, wiring.flipped(self.o))
        m.d.comb += [self.sink.i.eq(self.source.o), self.sink.de_low.eq(self.source.de_low)]
        return m
