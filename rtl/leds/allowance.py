"""The power limit between two frames."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..lib.pipeline import delay_flag, hold
from ..ports import flow


class Allowance(wiring.Component):
    """Lets each LED rise only by what the limit leaves, once those before it have changed.

    After `clear`, `counts` is raised once for each LED, with its present code on `sent`. Then the
    codes that are wanted come on `i`, at least `latency` clocks apart, and leave on `o` so much
    later. `sent` holds that LED's present code for `latency` - 1 clocks from `i.valid`.
    """

    latency = 3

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
        # Clock 1: the rise that is wanted. While counting, that to the limit.
        asked = hold(m, Mux(self.counts, self.limit, self.i.payload) - self.sent, "asked")
        counted, asking = delay_flag(m, self.counts, 1), delay_flag(m, self.i.valid, 1)
        left = Mux(room[-1], 0, room[:bits])
        short = self.enable & asking & (room[-1] | (room[bits:] == 0)) & (asked > left)

        # Clock 2: the rise that is granted. Clock 3: the new code.
        rise, sent = hold(m, Mux(short, left, asked), "rise"), hold(m, self.sent)
        counting, granting = delay_flag(m, counted, 1), delay_flag(m, asking, 1)
        with m.If(self.clear):
            m.d.sync += room.eq(0)
        with m.Elif(counting | granting):
            m.d.sync += room.eq(room + Mux(granting, ~rise, rise) + granting)
        m.d.sync += [self.o.payload.eq(sent + rise), self.o.valid.eq(granting)]
        return m
