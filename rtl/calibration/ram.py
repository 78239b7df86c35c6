"""A RAM that the host can read while calibration is using it."""

from collections.abc import Sequence
from typing import Any

from amaranth.hdl import Module, Mux, Signal

from ..lib.pipeline import delay
from ..lib.ram import READ_CLOCKS, Ram


class SharedRam(Ram):
    """A `Ram` whose read port serves the host and calibration in alternate clocks.

    `window` is the host's side, an array reading of a control port. Each reader has its data within
    READING_CLOCKS of a steady address.

    Members
    -------
    write_addr : In(range(depth))
        The address to write.
    write_data : In(len(window.data))
        The word to write.
    write_en : In(1)
        High to write.
    read_addr : In(range(depth))
        The address that calibration reads.
    read_data : Out(len(window.data))
        The word at that address.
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
        # A read of the address that is being written is undefined, so its result is discarded.
        collides = self.write_en & (self.write_addr == ram.read_addr)
        for_host = delay(m, hosts_turn, READ_CLOCKS)
        with m.If(~delay(m, collides, READ_CLOCKS)):
            with m.If(for_host):
                m.d.sync += self._window.data.eq(ram.read_data)
            with m.Else():
                m.d.sync += self.read_data.eq(ram.read_data)
        return m
