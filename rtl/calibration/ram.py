"""A RAM that the host can read while calibration works on it."""

from collections.abc import Sequence
from typing import Any

from amaranth.hdl import Module, Mux, Signal

from ..lib.pipeline import delay
from ..lib.ram import READ_CLOCKS, Ram


class WatchedRam(Ram):
    """Shares the read port with `window`, an array reading of a control port, by taking turns.

    Both readers have their data within READING_CLOCKS.
    """

    def __init__(self, window: Any, depth: int, init: Sequence[int] | None = None) -> None:
        self._window = window
        super().__init__(len(window.data), depth, init)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.ram = ram = Ram(self.width, self.depth, self.init)
        hosts_turn = Signal()
        m.d.sync += hosts_turn.eq(~hosts_turn)
        m.d.comb += [
            *ram.write(self.write_addr, self.write_data, self.write_en),
            ram.read_addr.eq(Mux(hosts_turn, self._window.addr, self.read_addr)),
        ]
        collides = self.write_en & (self.write_addr == ram.read_addr)
        with m.If(~delay(m, collides, READ_CLOCKS)):
            with m.If(delay(m, hosts_turn, READ_CLOCKS)):
                m.d.sync += self._window.data.eq(ram.read_data)
            with m.Else():
                m.d.sync += self.read_data.eq(ram.read_data)
        return m
