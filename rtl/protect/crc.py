"""The RTL of the CRC stage, which is declared in spec/protect/crc.py."""

from functools import reduce
from operator import or_, xor
from typing import Any, NamedTuple

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from ...spec.panel import Panel
from ...spec.protect.crc import CRC_BITS, CRC_STAGE, REPEAT_BITS, code_bytes
from ..lib.pipeline import clocked, count, delay, delay_flag
from ..ports import LINE_GAP, flow, members_of, pixels
from ..stage import Stage, Tap
from .crc_steps import advanced, pixel_term
from .ports import region_edges
from .protect import Protect

# Clocks from a beat on `i` until each of these is in a register.
_INSIDE = 2  # the lanes that lie in each region, and what each lane adds to a CRC
_ADDED = _INSIDE + 1  # with several lanes, the sum of those terms

_LEAP = 4
"""The pixels of padding that one clock can take back, in a core with more lanes than this."""

_FINAL = _ADDED + LINE_GAP
"""Clocks from a frame's last beat until every CRC is complete."""

# The CRC is in halves, since a simulation's taps hold signed numbers of 32 bits.
_VERDICT = data.StructLayout(
    {"crc": data.ArrayLayout(CRC_BITS // 2, 2), "mismatch": 1, "frozen": 1}
)


class _Raster(NamedTuple):
    """Where the beat on `i` lies."""

    valid: Value
    beat: Value
    line: Value
    line_ended: Value
    frame_ended: Value
    """The last two are pulses, _ADDED clocks after the last beat."""


class Crc(Stage):
    """Takes a CRC of each region's pixels, at one beat per clock, and checks it after each frame.

    The first frame after a reset is not checked, since the regions may still move as it begins.

    Members
    -------
    i : In(flow(pixels(panel)))
        The input video.
    start : In(1)
        A pulse before each frame that is to be checked.
    regions : In(region_edges(panel))
        The regions. They must be steady from `Protect.EDGE_CLOCKS` after `start`.
    inside : Out(panel.lanes)
        One bit per lane, `latency` clocks after `i`, set if the pixel lies in any region.
    o : Out(flow(ArrayLayout(StructLayout, regions)))
        Each region's `crc`, `mismatch` and `frozen`, within `tail` clocks of a frame's last beat.
        The payload holds until the next frame's.
    checked : Out(1)
        A frame has been checked since the reset.
    """

    spec = CRC_STAGE

    latency = _INSIDE + 1
    tail = _FINAL + 5

    def __init__(self, panel: Panel) -> None:
        verdicts = data.ArrayLayout(_VERDICT, len(panel.protect.regions))
        members = {"i": In(flow(pixels(panel))), "start": In(1), "regions": In(region_edges(panel))}
        members |= {"inside": Out(panel.lanes), "o": Out(flow(verdicts)), "checked": Out(1)}
        super().__init__(panel, members)

    def taps(self) -> dict[str, Tap]:
        return {self.block.name: Tap(self.o, 1)}

    def elaborate(self, platform: Any) -> Module:
        m, panel, valid = Module(), self.panel, self.i.valid
        beat, line_ends = count(m, valid, panel.line_beats, "beat")
        line, last_line = count(m, valid & line_ends, panel.lcd.height, "line")
        ends = valid & line_ends, valid & line_ends & last_line
        raster = _Raster(valid, beat, line, *(delay_flag(m, it, _ADDED) for it in ends))
        # A lane adds the same to every region that holds it, so all share these networks.
        stride, beats = 8 * code_bytes(panel), delay(m, self.i.payload, _INSIDE - 1)
        terms = [
            clocked(m, pixel_term(pixel.as_value(), stride, panel.lanes - 1 - lane), "term")
            for lane, pixel in enumerate(beats)
        ]

        begins, started = delay_flag(m, self.start, Protect.EDGE_CLOCKS + 1), Signal()
        complete = delay_flag(m, raster.frame_ended & started, _FINAL - _ADDED)
        lanes = []
        for number, edges in enumerate(self.regions):
            in_lines = clocked(
                m, (line >= edges.top) & (line < edges.bottom) & edges.on, "in_lines"
            )
            lanes.append(self._lanes(m, raster, edges, in_lines))
            register = Signal(CRC_BITS, name=f"register_{number}", reset_less=True)
            if panel.lanes == 1:
                with m.If(lanes[-1]):
                    m.d.sync += register.eq(advanced(register, 3 * stride) ^ terms[0])
            else:
                padding = self._padding(m, raster, edges, in_lines, begins)
                self._add_beats(m, register, terms, lanes[-1], padding)
            with m.If(begins):
                m.d.sync += register.eq(-1)
            self._judge(m, number, ~register, complete)

        judged = delay_flag(m, complete, 2)
        m.d.sync += [
            started.eq(started | self.start),
            self.o.valid.eq(judged),
            self.checked.eq(self.checked | judged),
        ]
        m.d.comb += self.inside.eq(clocked(m, reduce(or_, lanes), "inside"))
        return m

    def _lanes(self, m: Module, raster: _Raster, edges: Any, in_lines: Value) -> Value:
        """One bit per lane, at clock _INSIDE: the pixel lies in this region."""
        lanes = self.panel.lanes
        shift = lanes.bit_length() - 1

        def from_edge(edge: Value) -> Value:
            """The lanes that lie at the edge or to its right, one clock later."""
            if lanes == 1:
                return clocked(m, raster.beat >= edge)
            past, at = (
                clocked(m, raster.beat > edge[shift:]),
                clocked(m, raster.beat == edge[shift:]),
            )
            return Cat(past | at & (edge[:shift] <= lane) for lane in range(lanes))

        held = delay_flag(m, raster.valid, 1) & in_lines
        return clocked(m, Mux(held, from_edge(edges.left) & ~from_edge(edges.right), 0), "lanes")

    def _padding(
        self, m: Module, raster: _Raster, edges: Any, in_lines: Value, begins: Value
    ) -> Signal:
        """The pixels of padding to take back before the next line. `_add_beats` counts them down.

        They are the lanes after the region in the line that has ended, and those before it in the
        line that comes.
        """
        shift = self.panel.lanes.bit_length() - 1
        padding = Signal(shift + 1, name="padding")
        before = Mux(in_lines & ~raster.frame_ended, edges.left[:shift], 0)
        after = Mux(delay(m, in_lines, _ADDED - 1) & ~begins, (-edges.right)[:shift], 0)
        with m.If(raster.line_ended | begins):
            m.d.sync += padding.eq(before + after)
        return padding

    def _add_beats(
        self, m: Module, register: Signal, terms: list[Value], lanes: Value, padding: Signal
    ) -> None:
        """Add whole beats to a CRC, in which the lanes outside the region count as black.

        That padding only shifts the register, so the gap between two lines can shift it back. One
        network thus serves any place and width of the region.
        """
        pixel_bits = 3 * 8 * code_bytes(self.panel)
        held = (Mux(inside, term, 0) for inside, term in zip(lanes, terms, strict=True))
        added, adds = clocked(m, reduce(xor, held), "added"), delay_flag(m, lanes.any(), 1)
        with m.If(adds):
            m.d.sync += register.eq(advanced(register, len(terms) * pixel_bits) ^ added)
        for pixels_back in (_LEAP, 1) if len(terms) > _LEAP else (1,):
            with m.Elif(padding >= pixels_back):
                m.d.sync += register.eq(advanced(register, -pixels_back * pixel_bits))
                m.d.sync += padding.eq(padding - pixels_back)

    def _judge(self, m: Module, n: int, crc: Value, complete: Value) -> None:
        """Compare a region's CRC. Its verdict is whole three clocks after `complete`."""
        control, verdict = members_of(self.control), self.o.payload[n]
        enough, repeats = control[f"frozen_frames_{n}"], Signal(REPEAT_BITS, name="repeats")
        differs = clocked(m, crc != control[f"expected_{n}"], "differs")
        same = clocked(m, crc == verdict.crc.as_value(), "same") & self.checked
        compared, counts = delay_flag(m, complete, 1), clocked(m, repeats < enough, "counts")
        judged = delay_flag(m, compared, 1)
        with m.If(compared):
            m.d.sync += verdict.crc.eq(crc)
            m.d.sync += repeats.eq(Mux(same, repeats + counts, 0))
        with m.If(judged):
            m.d.sync += verdict.mismatch.eq(differs & control[f"check_{n}"])
            m.d.sync += verdict.frozen.eq(enough.any() & (repeats >= enough))
        m.d.comb += control[f"value_{n}"].eq(verdict.crc)
