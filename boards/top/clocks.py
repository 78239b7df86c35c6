"""A board's clocks and resets: its PLLs, and the switch between the two sources of video."""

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
from amaranth.lib import cdc, io

from ...constraints.ratings import DVI_TOLERATED_MHZ, ECP5_PLL, ECP5_PLLS, GEARBOX_MHZ
from ...spec.errors import InputError
from ..families import ECP5, ICE40, family_of
from ..families.ecp5.gearbox import EDGE_RATIO, Gearboxes
from ..families.ecp5.pads import pads_of, pll_beside
from ..families.gowin.pll import gowin_pll
from ..families.pll import PATTERN_TOLERANCE, ecp5_dividers, ecp5_pll, ice40_pll
from .logic import BoardLogic
from .serialiser import RATIO
from .tracker import PhaseTracker
from .wiring import Wire, balls

_BOOT_US = 15
"""The first reset lasts this long: an iCE40's block RAM reads as zero just after configuration."""

_LOCK_US = 20_000
"""The receiver's PLL is started afresh when it has not locked for this long."""

_TRACKED_MHZ = 90
"""Above this, a receiver's eye leaves little room for a clock's unknown delay."""


class BoardClocks(Elaboratable):
    """Drives the clock and the reset of each of the logic's domains.

    Attributes
    ----------
    receiver : to be driven by the receiver's clock pin.
    tracker : if a PLL makes the clock `receiver`, what steers it. It must be given DE.
    gearboxes : with LVDS out.
    """

    def __init__(self, logic: BoardLogic, platform: Any) -> None:
        self.logic, board, rates = logic, logic.board, logic.clocks
        self.oscillator = platform.request(platform.default_clk, dir="-")
        self.oscillator_mhz = platform.default_clk_frequency / 1e6
        self.receiver = Signal()
        self._check(platform)

        self._on_ecp5, serial = family_of(platform) is ECP5, bool(board.dvi or board.lvds)
        spare = 0
        if self._on_ecp5 and board.receiver and rates["video"] > 2 * ECP5_PLL.detector[0]:
            needed = 1 + (rates["system"] != self.oscillator_mhz) + serial
            spare = ECP5_PLLS[platform.device[-3:]] - needed
        tracks = spare > 0 and rates["video"] > _TRACKED_MHZ
        self._video_has_pll = serial or spare > tracks
        self.tracker = PhaseTracker() if tracks else None
        self.gearboxes = Gearboxes(rates["system"]) if board.lvds else None

    def _check(self, platform: Any) -> None:
        board, panel, mhz = self.logic.board, self.logic.panel, self.logic.clocks["video"]
        if family_of(platform) is not ECP5:
            if self.logic.clocks["system"] != self.oscillator_mhz:
                cause = f"must be {self.oscillator_mhz:g}, the board's oscillator"
                panel.refuse("host.clock_mhz", cause)
            asked = {"DVI output": board.dvi, "LVDS output": board.lvds}
            for what, used in (asked | {"pulled_up": board.pulled_up}).items():
                if used:
                    raise InputError(f"{type(platform).__name__}: {what} needs an ECP5")
        elif board.lvds and mhz > (most := GEARBOX_MHZ[platform.speed] / EDGE_RATIO):
            cause = f"an ECP5 of grade {platform.speed} sends LVDS up to {most:.4g} MHz"
            panel.refuse("video.output", f"the pixel clock is {mhz:g} MHz; {cause}")
        elif board.dvi and mhz > (most := DVI_TOLERATED_MHZ / RATIO):
            cause = f"an ECP5 sends DVI up to {most:g} MHz"
            raise InputError(f"{panel.name}: the pixel clock is {mhz:g} MHz; {cause}")

    def elaborate(self, platform: Any) -> Module:
        m, logic = Module(), self.logic
        pattern = Signal(name="pattern")
        system_steady, pattern_steady = self._own_clocks(m, platform, pattern)
        clock, reset = pattern, self._boot(m, system_steady)
        if logic.board.receiver:
            reset |= logic.choice.changing
            received_steady = self._receiver_clock(m)
            m.submodules += cdc.ResetSynchronizer(reset | ~received_steady, domain="receiver")
            # nextpnr cannot route the ECP5's own clock switch. This one feeds a PLL if there is one
            # to spare, which is in reset during a change, so no register sees a short pulse.
            clock = Mux(logic.choice.external, self.receiver, pattern)
            reset |= ~Mux(logic.choice.external, received_steady, pattern_steady)
        else:
            reset |= ~pattern_steady
        reset |= ~self._video_clock(m, platform, clock, reset)
        m.submodules += cdc.ResetSynchronizer(reset, domain="video")
        return m

    def _own_clocks(self, m: Module, platform: Any, pattern: Signal) -> tuple[Value, Value]:
        """Drive `system` and the test pattern's clock. Returns whether each is steady."""
        mhz, rates, system = self.oscillator_mhz, self.logic.clocks, ClockSignal("system")
        if family_of(platform) is ICE40:  # the oscillator's pad is the PLL's, which passes it on
            locked = ice40_pll(m, self.oscillator.io, mhz, rates["video"], system, pattern)
            return locked, locked

        m.submodules.oscillator = pin = io.Buffer("i", self.oscillator)
        if not self._on_ecp5:
            m.d.comb += system.eq(pin.i)
            return Const(1), gowin_pll(m, platform, pin.i, mhz, rates["video"], pattern)
        dividers = ecp5_dividers(mhz, rates["video"], tolerance=PATTERN_TOLERANCE)
        # While it is not chosen it is stopped, or it would add jitter to the other in the switch.
        unused = self.logic.choice.external if self.logic.board.receiver else 0
        locked = ecp5_pll(m, pin.i, dividers, {1: pattern}, unused)
        if rates["system"] != mhz:
            dividers = ecp5_dividers(mhz, rates["system"], advice="change host.clock_mhz")
            return ecp5_pll(m, pin.i, dividers, {1: system}), locked
        m.d.comb += system.eq(pin.i)
        return Const(1), locked

    def _boot(self, m: Module, steady: Value) -> Value:
        """Drive the system reset, and return it."""
        clocks = ceil(_BOOT_US * self.logic.clocks["system"])
        left = Signal(range(clocks + 1), init=clocks, reset_less=True)
        settled, booting = Signal(), Signal(init=1, reset_less=True)
        m.submodules += cdc.FFSynchronizer(steady, settled, o_domain="system")
        m.d.system += [left.eq(Mux(settled, left - (left != 0), clocks)), booting.eq(left != 0)]
        m.d.comb += ResetSignal("system").eq(booting)
        return booting

    def _receiver_clock(self, m: Module) -> Value:
        """Drive `receiver`. Returns whether it is steady, as far as is known here."""
        if not self.tracker:
            m.d.comb += ClockSignal("receiver").eq(self.receiver)
            return Const(1)
        m.submodules.tracker = DomainRenamer("receiver")(self.tracker)
        mhz, restart = self.logic.clocks["receiver"], Signal()
        dividers, outputs = ecp5_dividers(mhz, mhz, tolerance=0), {1: ClockSignal("receiver")}
        steering = self.tracker.step, self.tracker.earlier
        locked = ecp5_pll(m, self.receiver, dividers, outputs, restart, steering)

        clocks = ceil(_LOCK_US * self.logic.clocks["system"])
        seen, waited = Signal(), Signal(range(clocks + 1))
        m.submodules += cdc.FFSynchronizer(locked, seen, o_domain="system")
        m.d.system += [waited.eq(Mux(seen | restart, 0, waited + 1)), restart.eq(waited == clocks)]
        return locked

    def _video_clock(self, m: Module, platform: Any, source: Value, reset: Value) -> Value:
        """Drive `video`, and the serialisers' clocks. Returns whether they are steady."""
        mhz, outputs = self.logic.clocks["video"], {1: ClockSignal("video")}
        if not self._video_has_pll:
            m.d.comb += outputs[1].eq(source)
            return Const(1)
        if (gearboxes := self.gearboxes) and (link := self.logic.board.lvds):
            m.submodules.gearboxes = gearboxes
            dividers = ecp5_dividers(mhz, mhz * EDGE_RATIO, tolerance=0)
            # nextpnr would give the PLL on the link's side to the oscillator, if that is near it.
            (ball,) = balls(platform, Wire("lvds_clock", "o", [link.clock[0]], None))
            pad = pads_of(platform).get(ball)
            site = pll_beside(platform, pad) if pad else None
            locked = ecp5_pll(m, source, dividers, {1: gearboxes.fast}, reset, site=site)
            m.d.comb += gearboxes.locked.eq(locked)
            return locked & gearboxes.ready
        if self.logic.board.dvi:
            outputs[RATIO] = ClockSignal("serial")
        dividers = ecp5_dividers(mhz, mhz, max(outputs), tolerance=0)
        return ecp5_pll(m, source, dividers, outputs, reset)
