"""The ECP5's 7:1 output gearboxes for LVDS, and the clocks that they share."""

from math import ceil
from typing import Any

from amaranth.hdl import ClockSignal, Elaboratable, Instance, Module, Signal, Value
from amaranth.lib import cdc

from ....spec.video.lvds import SLOTS

EDGE_RATIO = SLOTS / 2
"""The edge clock's frequency divided by the video clock's. Both of its edges send a bit."""

_STEP_US = 2
"""The length of each step of the start-up sequence."""


class Gearboxes(Elaboratable):
    """Generates the `video` clock from the edge clock, and starts all the gearboxes in phase.

    The clock divider and each gearbox count edges separately, and a reset reaches them at different
    times. The reset is therefore released while the edge clock is stopped. After the PLL locks, the
    sequence has three steps:

    1. The edge clock is stopped, with the reset held.
    2. The reset is released, with the edge clock still stopped.
    3. The edge clock runs. `ready` rises at the end of this step.

    Attributes
    ----------
    fast : Signal(1)
        Input. The PLL's clock, at EDGE_RATIO times the frequency of the video clock.
    locked : Signal(1)
        Input. The PLL's lock signal. The sequence restarts whenever it falls.
    ready : Signal(1)
        Output, in the `system` domain. High once the video clock is running.
    """

    def __init__(self, system_mhz: float) -> None:
        self._step_clocks = ceil(_STEP_US * system_mhz)
        self.fast, self.locked, self.ready = Signal(), Signal(), Signal()
        self._edge, self._reset = Signal(name="edge"), Signal(init=1, name="reset")

    def lane(self, word: Value, pin: Value) -> Instance:
        """A gearbox cell that sends the seven bits of `word` to `pin`, bit 0 first."""
        bits: dict[str, Any] = {f"i_D{slot}": word[slot] for slot in range(SLOTS)}
        clocks: dict[str, Any] = {"i_SCLK": ClockSignal("video"), "i_ECLK": self._edge}
        return Instance("ODDR71B", i_RST=self._reset, o_Q=pin, **clocks, **bits)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        locked, stop = Signal(), Signal()
        m.submodules += cdc.FFSynchronizer(self.locked, locked, o_domain="system")
        elapsed = Signal(range(3 * self._step_clocks + 1))
        stopped, released, started = (elapsed >= n * self._step_clocks for n in (1, 2, 3))
        m.d.system += [
            elapsed.eq(elapsed + ~started),
            stop.eq(locked & ~released),
            self._reset.eq(~stopped),
            self.ready.eq(started),
        ]
        with m.If(~locked):
            m.d.system += elapsed.eq(0)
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
