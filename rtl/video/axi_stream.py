"""AXI4-Stream video, in and out, around a core that has no back-pressure."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.fifo import SyncFIFOBuffered
from amaranth.lib.wiring import In, Out

from ...spec.panel import Panel
from ..ports import beat, lcd_beat, pixels

_ORDER = (1, 2, 0)  # green, blue and red, from the least significant bit
_ROUND_TRIP = 4  # clocks from a change in the FIFO's level until the admitted beat can be read


def tdata_bits(panel: Panel, bits: int | None = None) -> int:
    """A beat's pixels, padded on top to whole bytes."""
    return -(-pixels(panel, bits).size // 8) * 8


def stream_depth(core_latency: int) -> int:
    """The most beats that the output port holds."""
    return 2 * (core_latency + _ROUND_TRIP)


def axi_video(panel: Panel, bits: int | None = None) -> wiring.Signature:
    """`tuser` marks a frame's first beat and `tlast` a line's last."""
    single = {name: Out(1) for name in ("tuser", "tlast", "tvalid")}
    return wiring.Signature({"tdata": Out(tdata_bits(panel, bits)), **single, "tready": In(1)})


def from_tdata(panel: Panel, tdata: Value) -> Value:
    """The `pixels` in a transfer."""
    codes = pixels(panel)(tdata[: pixels(panel).size])
    return Cat(pixel[_ORDER.index(colour)] for pixel in codes for colour in range(3))


class AxiVideo(wiring.Component):
    """Both stream ports of a core whose beats take `core_latency` clocks to come back.

    A beat is admitted only while the core is `ready`, and the output FIFO has room for it and for
    all the beats that may be inside the core. The FIFO holds as many again, so that a stall leaves
    no gap.

    An early `tuser` or `tlast` passes at once, and starts the new frame or line. Beats that come
    where a marker is overdue are discarded until it arrives, and so are those before the first
    frame.

    Members
    -------
    i : In(axi_video(panel))
        The input stream.
    o : Out(axi_video(panel, output_bits))
        The output stream.
    to_core : Out(beat(panel))
        To the core's `i`.
    from_core : In(lcd_beat(panel))
        From the core's `o`.
    ready : In(1)
        The core's `ready`.
    late : Out(1)
        A pulse one clock after each discarded beat, once there has been a frame.
    """

    latency = 2
    """What the ports add to the core's, when nothing stalls."""

    def __init__(self, panel: Panel, core_latency: int) -> None:
        self.panel, self._core_latency = panel, core_latency
        super().__init__(
            {
                "i": In(axi_video(panel)),
                "o": Out(axi_video(panel, panel.output_bits)),
                "to_core": Out(beat(panel)),
                "from_core": In(lcd_beat(panel)),
                "ready": In(1),
                "late": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        codes = self.from_core.pixels.shape()
        entry = data.StructLayout({"codes": codes.size, "first": 1, "last": 1})
        depth = stream_depth(self._core_latency)
        m.submodules.fifo = fifo = SyncFIFOBuffered(width=entry.size, depth=depth)
        room = Signal()
        m.d.sync += room.eq(fifo.level <= depth // 2)
        m.d.comb += self.i.tready.eq(self.ready & room)
        self._admit(m)

        stored, oldest = entry(fifo.w_data), entry(fifo.r_data)
        m.d.comb += [
            stored.codes.eq(Cat(pixel[n] for pixel in self.from_core.pixels for n in _ORDER)),
            stored.first.eq(self.from_core.first),
            stored.last.eq(self.from_core.last),
            fifo.w_en.eq(self.from_core.valid),
            self.o.tdata.eq(oldest.codes),
            self.o.tuser.eq(oldest.first),
            self.o.tlast.eq(oldest.last),
            self.o.tvalid.eq(fifo.r_rdy),
            fifo.r_en.eq(self.o.tready),
        ]
        return m

    def _admit(self, m: Module) -> None:
        """Count the beats and lines of the input, and discard beats while a marker is overdue."""
        i, out = self.i, self.to_core
        beats, lines = self.panel.line_beats, self.panel.lcd.height
        x = Signal(range(beats))
        y = Signal(range(lines))
        line_full = Signal()  # the next beat is the last that the line has room for
        started = Signal()
        in_frame = Signal()
        tlast_overdue = Signal()

        taken = i.tvalid & i.tready
        m.d.comb += [
            out.pixels.eq(from_tdata(self.panel, i.tdata)),
            out.valid.eq(taken & (i.tuser | in_frame & ~tlast_overdue)),
            out.first.eq(out.valid & i.tuser),
            out.last.eq(out.valid & (i.tlast | line_full & ~i.tuser)),
        ]
        m.d.sync += self.late.eq(taken & ~out.valid & started)

        with m.If(taken & i.tuser):
            m.d.sync += [
                started.eq(1),
                in_frame.eq(1),
                tlast_overdue.eq(0),
                x.eq(~i.tlast),
                y.eq(i.tlast),
                line_full.eq(~i.tlast & (beats == 2)),
            ]
        with m.Elif(taken & tlast_overdue):
            m.d.sync += tlast_overdue.eq(~i.tlast)
        with m.Elif(taken & in_frame):
            ends = i.tlast | line_full
            m.d.sync += [
                in_frame.eq(~ends | (y != lines - 1)),
                tlast_overdue.eq(line_full & ~i.tlast),
                x.eq(Mux(ends, 0, x + 1)),
                y.eq(y + ends),
                line_full.eq(~ends & (x == beats - 2)),
            ]
