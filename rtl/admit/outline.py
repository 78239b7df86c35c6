"""Marks the pixels that lie within the panel's outline."""

from typing import Any

import numpy as np
from amaranth.hdl import Cat, Const, Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from ...spec.panel.readers.outline import Outline
from ..lib.pipeline import clocked, count
from ..lib.ram import rom


class OutlineMarker(wiring.Component):
    """Compares each pixel's place with its line's visible run, at one beat per clock.

    A ROM holds each line's hidden margins, which take fewer bits than the run's ends would. The
    next line's are read in the gap between two lines.

    Members
    -------
    tick : In(1)
        A pulse for each beat of the frame.
    visible : Out(lanes)
        One bit for each of that beat's pixels, `latency` clocks later.
    """

    latency = 1

    def __init__(self, outline: Outline, lanes: int) -> None:
        self._outline, self._lanes = outline, lanes
        super().__init__({"tick": In(1), "visible": Out(lanes)})

    def elaborate(self, platform: Any) -> Module:
        m, outline = Module(), self._outline
        beat, line_ends = count(m, self.tick, -(-outline.width // self._lanes), "beat")
        line, _ = count(m, self.tick & line_ends, outline.height, "line")

        middle = outline.width // 2  # a hidden line's margins meet there
        lefts = np.where(outline.ends, outline.starts, middle)
        rights = outline.width - np.where(outline.ends, outline.ends, middle)
        left_bits = int(lefts.max()).bit_length()
        margins = rom(m, rights << left_bits | lefts, line)
        start = margins[:left_bits]
        end = clocked(m, (outline.width - margins[left_bits:])[: outline.width.bit_length()], "end")

        xs = (Cat(Const(lane, exact_log2(self._lanes)), beat) for lane in range(self._lanes))
        m.d.comb += self.visible.eq(
            clocked(m, Cat((x >= start) & (x < end) for x in xs), "visible")
        )
        return m
