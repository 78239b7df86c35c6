"""The AXI4-Lite port."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...spec.bus.host import INDEX_BITS
from ...spec.register_map import WORD_BITS, Status
from .port import REGISTER_PORT

_OKAY, _SLVERR = 0b00, 0b10

AXI_LITE = wiring.Signature(
    {
        **{"awaddr": Out(WORD_BITS + 2), "awvalid": Out(1), "awready": In(1)},
        **{"wdata": Out(32), "wstrb": Out(4), "wvalid": Out(1), "wready": In(1)},
        **{"bresp": In(2), "bvalid": In(1), "bready": Out(1)},
        **{"araddr": Out(WORD_BITS + 2), "arvalid": Out(1), "arready": In(1)},
        **{"rdata": In(32), "rresp": In(2), "rvalid": In(1), "rready": Out(1)},
    }
)


class AxiLitePort(wiring.Component):
    """An AXI4-Lite subordinate that takes one access at a time, reads and writes in turn.

    Address and data stay on the bus until the access is over, so only the response is buffered. No
    output depends on an input of the same clock. A failed access gets SLVERR.

    Members
    -------
    bus : In(AXI_LITE)
        13 bits of byte address and 32 bits of data.
    index : In(20)
        The register `host.index`, which selects the entry of a table or an array.
    port : Out(REGISTER_PORT)
        To the register file.
    """

    def __init__(self) -> None:
        super().__init__({"bus": In(AXI_LITE), "index": In(INDEX_BITS), "port": Out(REGISTER_PORT)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        bus, request, reply = self.bus, self.port.request, self.port.reply
        writing = Signal()
        to_write, to_read = bus.awvalid & bus.wvalid & ~bus.bvalid, bus.arvalid & ~bus.rvalid
        write = to_write & ~(to_read & writing)
        m.d.comb += [
            request.valid.eq(to_write | to_read),
            request.payload.write.eq(write),
            request.payload.word.eq(Mux(write, bus.awaddr, bus.araddr)[2:]),
            request.payload.index.eq(self.index),
            request.payload.data.eq(bus.wdata),
            request.payload.partial.eq(write & ~bus.wstrb.all()),
            bus.awready.eq(reply.valid & writing),
            bus.wready.eq(reply.valid & writing),
            bus.arready.eq(reply.valid & ~writing),
        ]
        with m.If(request.valid & request.ready):
            m.d.sync += writing.eq(write)

        response = Mux(reply.payload.status == Status.DONE, _OKAY, _SLVERR)
        m.d.sync += [
            bus.bvalid.eq(bus.awready | bus.bvalid & ~bus.bready),
            bus.rvalid.eq(bus.arready | bus.rvalid & ~bus.rready),
        ]
        with m.If(bus.awready):
            m.d.sync += bus.bresp.eq(response)
        with m.If(bus.arready):
            m.d.sync += [bus.rresp.eq(response), bus.rdata.eq(reply.payload.data)]
        return m
