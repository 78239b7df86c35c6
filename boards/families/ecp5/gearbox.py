"""The ECP5's 7:1 output gearboxes, and the clocks that they share."""

from math import ceil
from typing import Any

from amaranth.hdl import ClockSignal, Elaboratable, Instance, Module, Signal, Value
from amaranth.lib import cdc

from ....spec.video.lvds import SLOTS

EDGE_RATIO = SLOTS / 2
"""The edge clock's rate over the video clock's."""

_STEP_US = 2


class Gearboxes(Elaboratable):
    """Makes the clock `video` from `fast`, which has EDGE_RATIO times its rate once it is `locked`.

    The divider and each gearbox count edges for themselves, and a reset reaches them at different
    times. So it ends while the edge clock is stopped. `ready` follows when `video` has run a while.
    """

    def __init__(self, system_mhz: float) -> None:
        self._step_clocks = ceil(_STEP_US * system_mhz)
        self.fast, self.locked, self.ready = Signal(), Signal(), Signal()
        self._edge, self._reset = Signal(name="edge"), Signal(init=1, name="reset")

    def lane(self, word: Value, pin: Value) -> Instance:
        """The cell that sends `word` to `pin`, bit 0 first."""
        bits: dict[str, Any] = {f"i_D{slot}": word[slot] for slot in range(SLOTS)}
        clocks: dict[str, Any] = {"i_SCLK": ClockSignal("video"), "i_ECLK": self._edge}
        return Instance("ODDR71B", i_RST=self._reset, o_Q=pin, **clocks, **bits)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        locked, stop = Signal(), Signal()
        m.submodules += cdc.FFSynchronizer(self.locked, locked, o_domain="system")
        time = Signal(range(3 * self._step_clocks + 1))
        stopped, released, started = (time >= n * self._step_clocks for n in (1, 2, 3))
        m.d.system += [
            time.eq(time + ~started),
            stop.eq(locked & ~released),
            self._reset.eq(~stopped),
            self.ready.eq(started),
        ]
        with m.If(~locked):
            m.d.system += time.eq(0)
        m.submodules += Instance("ECLKSYNCB", i_ECLKI=self.fast, i_STOP=stop, o_ECLKO=self._edge)
        m.submodules += Instance(
            "CLKDIVF",
            p_DIV=f"{EDGE_RATIO}",
            i_CLKI=self._edge,
            i_RST=self._reset,
            i_ALIGNWD=0,
            o_CDIVX=ClockSignal("video"),
        )
        return m
