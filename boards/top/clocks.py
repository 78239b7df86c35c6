"""A board's clocks and resets, and the switch between its two sources of the video clock.

The oscillator gives the `system` clock and the test pattern's pixel clock. The `video` clock comes
from the receiver while that has a signal, and otherwise from the test pattern's clock. The FPGA
family supplies the PLLs.
"""

from math import ceil
from typing import Any

from amaranth.hdl import (
    ClockSignal,
    Const,
    DomainRenamer,
    Elaboratable,
    Module,
    Mux,
    ResetSignal,
    Signal,
    Value,
)
from amaranth.lib import cdc

from ..families.primitives import Primitives
from .logic import BoardLogic
from .tracker import PhaseTracker

BOOT_US = 15
"""The length of the power-up reset. An iCE40's block RAM reads as zero just after configuration."""

_LOCK_TIMEOUT_US = 20_000
"""A PLL behind the receiver is restarted if it has not locked within this time."""


class BoardClocks(Elaboratable):
    """Drives the clock and the reset of each clock domain of the board's logic.

    Attributes
    ----------
    oscillator : io.PortLike
        The port of the oscillator's pin.
    receiver : Signal(1)
        Input. The top level drives it from the receiver's clock pin.
    tracker : PhaseTracker | None
        Adjusts the phase of the `receiver` clock, if a PLL generates that clock. The top level
        drives its `de` input.
    """

    def __init__(self, logic: BoardLogic, platform: Any, primitives: Primitives) -> None:
        self.logic, self._primitives = logic, primitives
        self.oscillator = platform.request(platform.default_clk, dir="-")
        self.receiver = Signal()
        self.tracker = PhaseTracker() if primitives.has_receiver_pll else None

    def elaborate(self, platform: Any) -> Module:
        m, logic = Module(), self.logic
        pattern = Signal(name="pattern")
        pattern_unused = logic.choice.external if logic.board.receiver else 0
        system_locked, pattern_locked = self._primitives.local_clocks(
            m, self.oscillator, pattern, pattern_unused
        )
        # The video domain stays in reset until every clock between its source and it is stable.
        clock, reset = pattern, self._system_reset(m, system_locked)
        if logic.board.receiver:
            reset |= logic.choice.changing
            receiver_locked = self._receiver_clock(m)
            m.submodules += cdc.ResetSynchronizer(reset | ~receiver_locked, domain="receiver")
            # This multiplexer can glitch, so it switches only while `changing` holds the reset.
            clock = Mux(logic.choice.external, self.receiver, pattern)
            reset |= ~Mux(logic.choice.external, receiver_locked, pattern_locked)
        else:
            reset |= ~pattern_locked
        if logic.slowest_mhz:
            # A source may change its clock within the range, with no switch to reset this PLL.
            restart = Signal()
            locked = self._primitives.video_clock(m, clock, reset | restart)
            self._restart_if_stuck(m, locked | reset, restart)
        else:
            locked = self._primitives.video_clock(m, clock, reset)
        reset |= ~locked
        m.submodules += cdc.ResetSynchronizer(reset, domain="video")
        return m

    def _system_reset(self, m: Module, locked: Value) -> Value:
        """Hold the system reset until `locked` has been high for BOOT_US. Returns that reset."""
        clocks = ceil(BOOT_US * self.logic.clocks["system"])
        remaining = Signal(range(clocks + 1), init=clocks, reset_less=True)
        locked_sync, booting = Signal(), Signal(init=1, reset_less=True)
        m.submodules += cdc.FFSynchronizer(locked, locked_sync, o_domain="system")
        m.d.system += [
            remaining.eq(Mux(locked_sync, remaining - (remaining != 0), clocks)),
            booting.eq(remaining != 0),
        ]
        m.d.comb += ResetSignal("system").eq(booting)
        return booting

    def _receiver_clock(self, m: Module) -> Value:
        """Drive the `receiver` clock. Returns its PLL's lock signal, or 1 if it has no PLL."""
        if not (tracker := self.tracker):
            m.d.comb += ClockSignal("receiver").eq(self.receiver)
            return Const(1)
        m.submodules.tracker = DomainRenamer("receiver")(tracker)
        restart = Signal()
        locked = self._primitives.receiver_pll(
            m, self.receiver, restart, tracker.step, tracker.earlier
        )
        self._restart_if_stuck(m, locked, restart)
        return locked

    def _restart_if_stuck(self, m: Module, locked: Value, restart: Signal) -> None:
        """Pulse `restart` each time that `locked` has been low for _LOCK_TIMEOUT_US."""
        clocks = ceil(_LOCK_TIMEOUT_US * self.logic.clocks["system"])
        locked_sync, waited = Signal(), Signal(range(clocks + 1))
        m.submodules += cdc.FFSynchronizer(locked, locked_sync, o_domain="system")
        m.d.system += [
            waited.eq(Mux(locked_sync | restart, 0, waited + 1)),
            restart.eq(waited == clocks),
        ]
