"""Sends and receives AXI4-Stream video in cocotb.

A line is represented as `(tuser of its first beat, [tdata of each beat])`.
"""

import logging

import numpy as np
from cocotbext.axi import AxiStreamBus, AxiStreamFrame, AxiStreamSink, AxiStreamSource


def packed(panel, line):
    """The tdata words for a line of RGB pixels. Green is lowest, then blue, then red."""
    line = np.pad(line, ((0, -len(line) % panel.lanes), (0, 0)))
    beats = line[:, [1, 2, 0]].reshape(-1, 3 * panel.lanes).tolist()
    return [sum(code << n * panel.lcd.bits for n, code in enumerate(beat)) for beat in beats]


def lines_of(panel, frames):
    return [(y == 0, packed(panel, line)) for frame in frames for y, line in enumerate(frame)]


class Streams:
    """A source on `s_axis` and a sink on `m_axis`."""

    def __init__(self, dut, clock):
        self.source = AxiStreamSource(AxiStreamBus.from_prefix(dut, "s_axis"), clock, byte_lanes=1)
        self.sink = AxiStreamSink(AxiStreamBus.from_prefix(dut, "m_axis"), clock, byte_lanes=1)
        for port in (self.source, self.sink):
            port.log.setLevel(logging.WARNING)
        self._random = np.random.default_rng(0)

    def pause(self, idle, stalled):
        """Set the fractions of clocks in which the source is idle and in which the sink stalls."""
        for port, share in ((self.source, idle), (self.sink, stalled)):
            port.set_pause_generator(iter(lambda share=share: self._random.random() < share, None))

    async def send(self, lines):
        for first, beats in lines:
            self.source.send_nowait(AxiStreamFrame(beats, tuser=[int(first), 0]))
        await self.source.wait()

    def received(self):
        """Take the complete lines that have arrived. Only a line's first beat may have tuser."""
        lines = [self.sink.recv_nowait(compact=False) for _ in range(self.sink.count())]
        assert not any(any(line.tuser[1:]) for line in lines)
        return [(bool(line.tuser[0]), list(line.tdata)) for line in lines]
