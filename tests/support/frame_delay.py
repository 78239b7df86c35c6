"""A cocotb test rig for the frame delay alone, with random pixels as input and a model memory."""

from itertools import pairwise

import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, RisingEdge

from support.memory import Memory
from zonelight.rtl.ports import pixels
from zonelight.rtl.video.delay.frame_delay import FrameDelay
from zonelight.spec.video.frame_delay import FRAME_DELAY_BLOCK

VIDEO_MHZ = 100
_VALID, _FIRST, _LAST = 1, 2, 4


class Rig:
    """Sends frames through the frame delay, and classifies each frame that comes out.

    `play` returns one letter per frame. Any other output fails the test.

    - L (live): the frame that is being sent.
    - D (delayed): the previous frame.
    - T (torn): the previous frame up to some beat, and the live frame from there on.
    """

    def __init__(self, dut, panel):
        self.dut, self._panel, self._bits = dut, panel, pixels(panel).size
        self._random, self._before, self._was_reset = np.random.default_rng(0), [], False
        rates = {"video": VIDEO_MHZ, "memory": panel.frame_delay.clock_mhz or VIDEO_MHZ}
        self.clocks = {
            name: Clock(dut[f"{name}_clk"], 2 * round(5e5 / mhz), "ps", impl="gpi")
            for name, mhz in rates.items()
        }

    async def start(self, **memory):
        """Start the clocks, attach a `Memory` with these options, and release the resets."""
        dut = self.dut
        dut.video_rst.value = dut.memory_rst.value = 1
        dut.i.value = dut.idle.value = 0
        for name, value in FRAME_DELAY_BLOCK.block(self._panel).config().items():
            dut[f"control_{name}"].value = value
        for clock in self.clocks.values():
            clock.start()
        await ClockCycles(dut.memory_clk, 4)
        self.memory = Memory(dut, "bus", self._panel, **memory)
        await ClockCycles(dut.video_clk, 4)
        await ClockCycles(dut.memory_clk, 4)
        dut.video_rst.value = dut.memory_rst.value = 0
        await self.rest(40)
        return self

    async def rest(self, clocks):
        await ClockCycles(self.dut.video_clk, clocks)

    async def reset(self, domain, clocks=1):
        clock, reset = self.dut[f"{domain}_clk"], self.dut[f"{domain}_rst"]
        await RisingEdge(clock)
        reset.value, self._was_reset = 1, self._was_reset or domain == "video"
        await ClockCycles(clock, clocks)
        reset.value = 0

    def read(self, *names):
        """The present values of the named registers of the frame delay."""
        return tuple(int(self.dut[f"control_{name}"].value) for name in names)

    @property
    def lines(self):
        """The number of beats in each line of a well-formed frame."""
        return [self._panel.line_beats] * self._panel.lcd.height

    async def play(self, count=1, **frame):
        """Send `count` frames, and return their letters, such as "LDD"."""
        return "".join([await self._frame(**frame) for _ in range(count)])

    async def _frame(self, lines=None, line_gap=2, blanking=80):
        dut, mask = self.dut, (1 << self._bits) - 1
        flags = []
        for beats in lines or self.lines:
            flags += [_VALID] * (beats - 1) + [_VALID | _LAST] + [0] * line_gap
        flags[0] |= _FIRST
        flags += [0] * FrameDelay.latency
        sent = [it << self._bits | int.from_bytes(self._random.bytes(16)) & mask for it in flags]

        seen = []
        for beat in sent:
            dut.i.value = beat
            await RisingEdge(dut.video_clk)
            seen.append((int(dut.o.value), int(dut.ahead.value)))
        await self.rest(blanking)

        live, shown = [], []
        for beat, (out, ahead) in zip(sent, seen[FrameDelay.latency :], strict=False):
            if self._was_reset and out == 0:  # a video reset empties the pipeline
                out, ahead = beat, beat & mask
            assert (out & ~mask, ahead) == (beat & ~mask, beat & mask)
            if beat >> self._bits:
                live.append(ahead)
                shown.append(out & mask)
        letters = ["L" if it == own else "D" for it, own in zip(shown, live, strict=True)]
        stored = letters.count("D")
        assert ("L", "D") not in pairwise(letters), "it went back to the memory within a frame"
        assert shown[:stored] == self._before[:stored], "pixels of neither frame"
        self._before, self._was_reset = live, False
        return "T" if 0 < stored < len(live) else letters[0]
