"""The Wishbone port."""

from typing import Any

from amaranth.hdl import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...spec.bus.host import INDEX_BITS
from ...spec.register_map import WORD_BITS, Status
from .port import REGISTER_PORT

WISHBONE = wiring.Signature(
    {
        **{"cyc": Out(1), "stb": Out(1), "we": Out(1), "adr": Out(WORD_BITS), "sel": Out(4)},
        **{"dat_w": Out(32), "dat_r": In(32), "ack": In(1), "err": In(1)},
    }
)


class WishbonePort(wiring.Component):
    """A classic Wishbone target. A failed access ends with `err`.

    An access that the initiator abandons may still take place, but its reply is dropped.

    Members
    -------
    bus : In(WISHBONE)
        11 bits of word address and 32 bits of data.
    index : In(20)
        The register `host.index`, which selects the entry of a table or an array.
    port : Out(REGISTER_PORT)
        To the register file.
    """

    def __init__(self) -> None:
        super().__init__({"bus": In(WISHBONE), "index": In(INDEX_BITS), "port": Out(REGISTER_PORT)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        bus, request, reply = self.bus, self.port.request, self.port.reply
        taken = Signal()
        m.d.sync += taken.eq(request.valid & (request.ready | taken))
        ends, done = reply.valid & request.valid & taken, reply.payload.status == Status.DONE
        m.d.comb += [
            request.valid.eq(bus.cyc & bus.stb),
            request.payload.write.eq(bus.we),
            request.payload.word.eq(bus.adr),
            request.payload.index.eq(self.index),
            request.payload.data.eq(bus.dat_w),
            request.payload.partial.eq(bus.we & ~bus.sel.all()),
            bus.dat_r.eq(reply.payload.data),
            bus.ack.eq(ends & done),
            bus.err.eq(ends & ~done),
        ]
        return m
