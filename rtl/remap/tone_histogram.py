"""The histogram of a whole frame, for the tone stage."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...spec.remap.tone import BIN_BITS, BINS
from ..lib.pipeline import clocked, count, delay_flag
from ..lib.ram import READ_CLOCKS, Ram
from ..ports import flow


class Histogram(wiring.Component):
    """Counts the bins that `i` names. After `read` it sends all counts twice and starts afresh.

    The bins' counters are narrow and travel round a ring, one place per clock. The one at the head
    is emptied into a RAM, so no address is touched twice in a lap, whatever the pixels are.

    `absent` has a bit for each lane of `i` that holds no pixel.
    """

    latency = 3
    """From a beat going in until it is counted."""

    read_clocks = 3 * BINS + 1
    """The most from `read` to the last count: the rest of one lap, and two more."""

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
        places = [clocked(m, (bin_ - head - self.latency)[:BIN_BITS]) for bin_ in self.i.payload]
        counter = 0
        for place in reversed(range(BINS)):
            hits, behind = Signal(range(len(places) + 1)), counter
            counter = Signal(range((BINS - place) * len(places) + 1))
            m.d.sync += [
                hits.eq(sum(counted[n] & (lane == place) for n, lane in enumerate(places))),
                counter.eq(behind + hits),
            ]

        asked, first, second, afresh = Signal(), Signal(), Signal(), Signal(init=1)
        m.d.sync += asked.eq(self.read | asked & ~lap_ends)
        with m.If(lap_ends):
            m.d.sync += [first.eq(asked), second.eq(first), afresh.eq(second)]

        m.submodules.totals = totals = Ram(self.o.payload.shape(), BINS)
        m.d.sync += [
            self.o.payload.eq(Mux(afresh, 0, totals.read_data) + counter),
            self.o.valid.eq(first | second),
        ]
        m.d.comb += [
            totals.read_addr.eq(head + READ_CLOCKS),
            *totals.write(head - 1, self.o.payload, 1),
        ]
        return m
