"""Register accesses over a UART. Numbers go high byte first.

    request:  tag (1)   write << 31 | word << 20 | index (4)   data (4)   CRC (2)
    reply:    tag (1)   status (1)                             data (4)   CRC (2)

A reply is shorter than a request, so a host need not wait for one before it sends the next.
"""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.crc.catalog import CRC16_IBM_3740
from amaranth.lib.wiring import In, Out

from ...spec.admit.guard import COUNTER_BITS
from ..lib.pipeline import count, delay_flag
from .port import REGISTER_PORT
from .uart import Receiver, Transmitter

UART = wiring.Signature({"rx": In(1, init=1), "tx": Out(1, init=1)})

_REQUEST_BYTES, _REPLY_BYTES, _CRC_BYTES = 9, 6, 2


class UartBridge(wiring.Component):
    """Carries out each request whose CRC is right, and replies to it.

    A wrong CRC, a framing error, or a byte that arrives while the last request is still waiting is
    an error. All further bytes are then ignored until the line has been quiet for `quiet_clocks`.
    That much silence inside a request is an error too, and drops the request.

    Members
    -------
    pins : Out(UART)
        The serial lines `rx` and `tx`.
    port : Out(REGISTER_PORT)
        To the register file.
    errors : Out(16)
        A count of the errors, which wraps.
    """

    def __init__(self, bit_clocks: int, quiet_clocks: int) -> None:
        self._bit_clocks, self._quiet_clocks = bit_clocks, quiet_clocks
        super().__init__(
            {"pins": Out(UART), "port": Out(REGISTER_PORT), "errors": Out(COUNTER_BITS)}
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        request = self.port.request
        packet, waiting, replying = Signal(8 * _REQUEST_BYTES), Signal(), Signal()
        m.d.comb += [request.payload.eq(packet[:-8]), request.valid.eq(waiting & ~replying)]
        self._reply(m, packet[-8:], replying)
        with m.If(request.valid & request.ready):
            m.d.sync += [waiting.eq(0), replying.eq(1)]
        self._receive(m, packet, waiting)
        return m

    def _receive(self, m: Module, packet: Signal, waiting: Signal) -> None:
        m.submodules.receiver = receiver = Receiver(self._bit_clocks)
        m.submodules.check = check = CRC16_IBM_3740(8).create()
        byte, ignoring = receiver.o, Signal()
        silence = Signal(range(self._quiet_clocks + 1))
        position = Signal(range(_REQUEST_BYTES + _CRC_BYTES))
        take, last = byte.valid & ~ignoring & ~waiting, position == _REQUEST_BYTES + _CRC_BYTES - 1
        m.d.comb += [
            receiver.rx.eq(self.pins.rx),
            check.start.eq(take & (position == 0)),
            check.valid.eq(take),
            check.data.eq(byte.payload),
        ]
        with m.If(take):
            m.d.sync += position.eq(Mux(last, 0, position + 1))
            with m.If(position < _REQUEST_BYTES):
                m.d.sync += packet.eq(Cat(byte.payload, packet))
        complete = delay_flag(m, take & last, 1)
        with m.If(complete & check.match_detected):
            m.d.sync += waiting.eq(1)

        activity = byte.valid | receiver.broken
        quiet = ~activity & (silence == self._quiet_clocks)
        fault = receiver.broken | byte.valid & waiting | complete & ~check.match_detected
        m.d.sync += [
            silence.eq(Mux(activity | quiet, 0, silence + 1)),
            ignoring.eq(fault | ignoring & ~quiet),
        ]
        with m.If(quiet):
            m.d.sync += position.eq(0)
        with m.If(~ignoring & (fault | quiet & (position != 0))):
            m.d.sync += self.errors.eq(self.errors + 1)

    def _reply(self, m: Module, tag: Any, replying: Signal) -> None:
        m.submodules.transmitter = transmitter = Transmitter(self._bit_clocks)
        m.submodules.reply_crc = reply_crc = CRC16_IBM_3740(8).create()
        byte, reply = transmitter.i, self.port.reply
        packet, sent = Signal(8 * _REPLY_BYTES), byte.valid & byte.ready
        position, last = count(m, sent, _REPLY_BYTES + _CRC_BYTES, "position")
        m.d.comb += [
            self.pins.tx.eq(transmitter.tx),
            # A CRC that is fed its own high byte shifts its low byte up into that place.
            byte.payload.eq(Mux(position < _REPLY_BYTES, packet[-8:], reply_crc.crc[-8:])),
            reply_crc.start.eq(~byte.valid),
            reply_crc.valid.eq(sent),
            reply_crc.data.eq(byte.payload),
        ]
        with m.If(~replying):
            m.d.sync += packet[-8:].eq(tag)
        with m.Elif(reply.valid):
            m.d.sync += [packet[:-8].eq(reply.payload), byte.valid.eq(1)]
        with m.Elif(sent):
            m.d.sync += [packet.eq(packet << 8), byte.valid.eq(~last), replying.eq(~last)]
