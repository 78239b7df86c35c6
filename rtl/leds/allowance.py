"""The power limit between two frames."""

from typing import Any

from amaranth.hdl import C, Cat, Module, Mux, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..lib.pipeline import clocked, delay_flag
from ..ports import flow


class Allowance(wiring.Component):
    """Lets each LED rise only by what the limit leaves, once those before it have changed.

    After `clear`, `counts` is raised once for each LED, and its present code is on `sent` a clock
    later. Then each LED's wanted code comes on `i`, with its present one on `sent`. It leaves on
    `o` after `latency` clocks, and the next may come after that.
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
        # Counting: the LED's share of the limit comes in, and a clock later its code is taken out.
        # Granting: its code is given back, and two clocks later the new one is taken out.
        takes = delay_flag(m, self.counts, 1)
        term = Mux(self.counts, self.limit, Mux(self.o.valid, self.o.payload, self.sent))
        subtracts = takes | self.o.valid
        with m.If(self.clear):
            m.d.sync += room.eq(0)
        with m.Elif(self.counts | self.i.valid | subtracts):
            m.d.sync += room.eq(
                room + Mux(subtracts, ~Cat(term, C(0, len(room))), term) + subtracts
            )

        # Clock 1: the most that it may have. Over the limit, that is what it had.
        wanted, over = clocked(m, self.i.payload, "wanted"), clocked(m, room[-1], "over")
        most = Mux(over, clocked(m, self.sent), room[:bits])
        short = self.enable & (over | (room[bits:] == 0)) & (wanted > most)
        m.d.sync += self.o.payload.eq(Mux(short, most, wanted))
        m.d.comb += self.o.valid.eq(delay_flag(m, self.i.valid, self.latency))
        return m
