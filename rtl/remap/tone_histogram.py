"""The histogram of a whole frame's levels, for the tone stage."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...spec.remap.tone import BIN_BITS, BINS
from ..lib.pipeline import clocked, count, delay_flag
from ..lib.ram import READ_CLOCKS, Ram
from ..ports import flow


class Histogram(wiring.Component):
    """Counts the pixels in each bin, at one beat per clock.

    A histogram in a RAM would need a read, an addition and a write for every lane in every clock.
    Instead, narrow counters travel round a ring, one place per clock. The counter at the head of
    the ring is added to its bin's total in a RAM, so each address is accessed once per lap,
    whatever the pixels are.

    Members
    -------
    i : In(flow(ArrayLayout(BIN_BITS, lanes)))
        The bin of each pixel of a beat.
    absent : In(lanes)
        One bit for each lane of `i` that holds no pixel.
    read : In(1)
        A pulse to send out the counts and then clear them.
    o : Out(flow(range(area + 1)))
        The counts of all bins in order, twice over, at one per clock.
    """

    latency = 3
    """Clocks from a beat entering until it has been counted."""

    read_clocks = 3 * BINS + 1
    """The most clocks from `read` to the last count: the rest of one lap, and two more laps."""

    def __init__(self, lanes: int, area: int) -> None:
        super().__init__(
            {
                "i": In(flow(data.ArrayLayout(BIN_BITS, lanes))),
                "absent": In(lanes),
                "read": In(1),
                "o": Out(flow(range(area + 1))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        head, lap_ends = count(m, 1, BINS, "head")  # place p of the ring holds bin head + p
        counted = [delay_flag(m, self.i.valid & ~absent, 1) for absent in self.absent]
        # Clock 1: the place where each pixel's bin will be when it is counted. Clock 2: the hits on
        # each place. Clock 3: the counters, which grow in width towards the head.
        places = [clocked(m, (bin_ - head - self.latency)[:BIN_BITS]) for bin_ in self.i.payload]
        counter = 0
        for place in reversed(range(BINS)):
            hits, behind = Signal(range(len(places) + 1)), counter
            counter = Signal(range((BINS - place) * len(places) + 1))
            m.d.sync += [
                hits.eq(sum(counted[n] & (lane == place) for n, lane in enumerate(places))),
                counter.eq(behind + hits),
            ]

        requested, first_lap, second_lap, clearing = Signal(), Signal(), Signal(), Signal(init=1)
        m.d.sync += requested.eq(self.read | requested & ~lap_ends)
        with m.If(lap_ends):
            m.d.sync += [first_lap.eq(requested), second_lap.eq(first_lap), clearing.eq(second_lap)]

        m.submodules.totals = totals = Ram(self.o.payload.shape(), BINS)
        m.d.sync += [
            self.o.payload.eq(Mux(clearing, 0, totals.read_data) + counter),
            self.o.valid.eq(first_lap | second_lap),
        ]
        m.d.comb += [
            totals.read_addr.eq(head + READ_CLOCKS),
            *totals.write(head - 1, self.o.payload, 1),
        ]
        return m
