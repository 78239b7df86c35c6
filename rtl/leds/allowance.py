"""Keeping the power limit while the LEDs change from one set to the next."""

from typing import Any

from amaranth.hdl import C, Cat, Module, Mux, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..lib.pipeline import clocked, delay_flag
from ..ports import flow


class Allowance(wiring.Component):
    """Lets each LED rise only by what the power limit leaves, after the LEDs before it have
    changed.

    It works in two passes. The first counts the headroom under the limit, and the second grants
    each LED its new code.

    Members
    -------
    enable : In(1)
        While it is low, every code is granted unchanged.
    limit : In(bits)
        The cap on the mean drive code.
    clear : In(1)
        A pulse that begins the first pass.
    counts : In(1)
        First pass: a pulse for each LED, whose present code is on `sent` one clock later.
    sent : In(bits)
        An LED's present drive code. In the second pass it comes with `i`.
    i : In(flow(bits))
        Second pass: each LED's wanted code. The next may come once this one has left.
    o : Out(flow(bits))
        The granted code, `latency` clocks after `i`.
    """

    latency = 2

    def __init__(self, leds: int, bits: int) -> None:
        self._room = Signal(signed((leds << bits).bit_length() + 1), name="room")
        super().__init__(
            {
                **dict.fromkeys(("enable", "clear", "counts"), In(1)),
                **dict.fromkeys(("limit", "sent"), In(bits)),
                "i": In(flow(bits)),
                "o": Out(flow(bits)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, room, bits = Module(), self._room, len(self.sent)
        # `room` is the headroom. In the first pass each LED adds `limit`, and a clock later its
        # present code is subtracted. In the second pass its present code is added back, and two
        # clocks later the granted code is subtracted.
        takes = delay_flag(m, self.counts, 1)
        term = Mux(self.counts, self.limit, Mux(self.o.valid, self.o.payload, self.sent))
        subtracts = takes | self.o.valid
        with m.If(self.clear):
            m.d.sync += room.eq(0)
        with m.Elif(self.counts | self.i.valid | subtracts):
            m.d.sync += room.eq(
                room + Mux(subtracts, ~Cat(term, C(0, len(room))), term) + subtracts
            )

        # Clock 1: the highest code that the LED may have. With no headroom, that is its present
        # code.
        wanted, over = clocked(m, self.i.payload, "wanted"), clocked(m, room[-1], "over")
        most = Mux(over, clocked(m, self.sent), room[:bits])
        limited = self.enable & (over | (room[bits:] == 0)) & (wanted > most)
        m.d.sync += self.o.payload.eq(Mux(limited, most, wanted))
        m.d.comb += self.o.valid.eq(delay_flag(m, self.i.valid, self.latency))
        return m
