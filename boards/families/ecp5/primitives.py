"""The clocks and pins of an ECP5 board, including its DVI and LVDS outputs."""

from collections.abc import Mapping, Sequence
from typing import Any

from amaranth.build import Attrs, DiffPairs, Resource
from amaranth.hdl import ClockSignal, Const, Instance, Module, Signal, Value
from amaranth.lib import io

from ....constraints.board import Board, LvdsPins
from ....spec.errors import InputError
from ....spec.panel import Panel
from ..pll import Dividers, source_clocks
from ..primitives import Primitives, added, balls_of
from .datasheet import DVI_TOLERATED_MHZ, GEARBOX_MHZ, PLL, PLL_COUNTS
from .gearbox import EDGE_RATIO, Gearboxes
from .pads import pads_of, pll_beside
from .pll import PATTERN_TOLERANCE, ecp5_dividers, ecp5_follower, ecp5_pll

_RECEIVER_PLL_MHZ = 90
"""Above this pixel clock, the receiver's data eye leaves little room for an unknown clock delay."""


class Ecp5Primitives(Primitives):
    """Allocates the PLLs, and instantiates the DDR registers and the 7:1 gearboxes.

    The test pattern always takes one PLL. The system clock takes one if it differs from the
    oscillator, and a DVI or LVDS output takes one. On a board with a receiver, a spare PLL goes
    first to sampling a fast video input, and then to cleaning the switched video clock.
    """

    def __init__(
        self, platform: Any, board: Board, panel: Panel, rates: Mapping[str, float]
    ) -> None:
        super().__init__(platform, board, panel, rates)
        self.has_receiver_pll, self._has_video_pll = _allocate_plls(platform, board, rates)
        self._gearboxes = Gearboxes(rates["system"]) if board.lvds else None

    @classmethod
    def slowest_locking_mhz(
        cls, platform: Any, board: Board, panel: Panel, rates: Mapping[str, float]
    ) -> float:
        for_receiver, for_video = _allocate_plls(platform, board, rates)
        try:
            followers = [_receiver_dividers(panel, rates)] if for_receiver else []
            followers += [_video_dividers(board, panel, rates)] if for_video else []
        except InputError:  # The top level refuses this clock. The logic can still be simulated.
            return 0
        return max((dividers.lock_range(PLL)[0] for dividers in followers), default=0)

    def check(self) -> None:
        mhz, grade = self.rates["video"], self.platform.speed
        if self.board.lvds and mhz > (limit := GEARBOX_MHZ[grade] / EDGE_RATIO):
            cause = f"an ECP5 of grade {grade} sends LVDS up to {limit:.4g} MHz"
            self.panel.refuse("video.output", f"the pixel clock is {mhz:g} MHz; {cause}")
        elif self.board.dvi and mhz > (limit := DVI_TOLERATED_MHZ / _dvi_ratio(self.rates)):
            cause = f"an ECP5 sends DVI up to {limit:g} MHz"
            raise InputError(f"{self.panel.name}: the pixel clock is {mhz:g} MHz; {cause}")

    def local_clocks(
        self, m: Module, oscillator: Any, pattern: Signal, pattern_unused: Value | int
    ) -> tuple[Value, Value]:
        mhz, rates, system = self.oscillator_mhz, self.rates, ClockSignal("system")
        m.submodules.oscillator = pin = io.Buffer("i", oscillator)
        dividers = ecp5_dividers(mhz, rates["video"], tolerance=PATTERN_TOLERANCE)
        # The pattern's PLL is held in reset while unused. Otherwise its clock would add jitter to
        # the receiver's clock in the LUT that switches between the two.
        locked = ecp5_pll(m, pin.i, dividers, {1: pattern}, pattern_unused)
        if rates["system"] != mhz:
            dividers = ecp5_dividers(mhz, rates["system"], advice="change host.clock_mhz")
            return ecp5_pll(m, pin.i, dividers, {1: system}), locked
        m.d.comb += system.eq(pin.i)
        return Const(1), locked

    def video_clock(self, m: Module, source: Value, reset: Value) -> Value:
        # nextpnr cannot route the ECP5's own glitch-free clock switch, so `source` may come from a
        # LUT. A PLL that is in reset during a changeover keeps runt pulses from the registers.
        if not self._has_video_pll:
            return super().video_clock(m, source, reset)
        if self.board.lvds:
            return self._lvds_clocks(m, self.board.lvds, source, reset)
        outputs = {1: ClockSignal("video")}
        if self.board.dvi:
            outputs[_dvi_ratio(self.rates)] = ClockSignal("serial")
        dividers = _video_dividers(self.board, self.panel, self.rates)
        return ecp5_pll(m, source, dividers, outputs, reset)

    def _lvds_clocks(self, m: Module, link: LvdsPins, source: Value, reset: Value) -> Value:
        """A PLL generates the gearboxes' edge clock, from which they derive the video clock."""
        assert self._gearboxes
        m.submodules.gearboxes = gearboxes = self._gearboxes
        dividers = _video_dividers(self.board, self.panel, self.rates)
        # The site is fixed, or nextpnr might give the PLL on the link's side to the oscillator.
        (ball,) = balls_of(self.platform, "lvds_clock", link.clock[:1])
        pad = pads_of(self.platform).get(ball)
        site = pll_beside(self.platform, pad) if pad else None
        locked = ecp5_pll(m, source, dividers, {1: gearboxes.fast}, reset, site=site)
        m.d.comb += gearboxes.locked.eq(locked)
        return locked & gearboxes.ready

    def receiver_pll(
        self, m: Module, source: Value, reset: Value, step: Value, earlier: Value
    ) -> Value:
        dividers = _receiver_dividers(self.panel, self.rates)
        return ecp5_pll(m, source, dividers, {1: ClockSignal("receiver")}, reset, (step, earlier))

    def pin_attributes(self, volts: float, pull: str | None) -> dict[str, str]:
        attributes = {"IO_TYPE": f"LVCMOS{volts * 10:.0f}", "SLEWRATE": "FAST"}
        return attributes | ({"PULLMODE": pull} if pull else {})

    def ddr_input(self, m: Module, port: Any) -> list[Value]:
        rising, falling = Signal(len(port)), Signal(len(port))
        for bit in range(len(port)):
            level = added(m, io.Buffer("i", port[bit])).i
            if not self.has_receiver_pll:
                # The delay cell makes the data arrive no earlier than the clock tree's edge does.
                pin, level = level, Signal()
                m.submodules += Instance("DELAYG", p_DEL_MODE="SCLK_ZEROHOLD", i_A=pin, o_Z=level)
            clock = ClockSignal("receiver")
            m.submodules += Instance(
                "IDDRX1F", i_SCLK=clock, i_RST=0, i_D=level, o_Q0=rising[bit], o_Q1=falling[bit]
            )
        return [rising, falling]

    def ddr_output(self, m: Module, port: Any, domain: str, halves: Sequence[Value]) -> None:
        # Amaranth's DDRBuffer would add a timed path from one output-enable register to every pin.
        for bit, inverted in enumerate(port.invert):
            pin = added(m, io.Buffer("o", ~port[bit] if inverted else port[bit]))
            high, low = (half[bit] ^ inverted for half in halves)
            m.submodules += Instance(
                "ODDRX1F", i_SCLK=ClockSignal(domain), i_RST=0, i_D0=high, i_D1=low, o_Q=pin.o
            )

    def lvds_output(
        self, m: Module, name: str, pins: Sequence[str], word: Value, enable: Value
    ) -> None:
        assert self._gearboxes
        pair = DiffPairs(*pins, dir="o")
        self.platform.add_resources([Resource(name, 0, pair, Attrs(IO_TYPE="LVDS"))])
        pin = added(m, io.Buffer("o", self.platform.request(name, dir="-")))
        m.d.comb += pin.oe.eq(enable)
        m.submodules += self._gearboxes.lane(word, pin.o)


def _allocate_plls(platform: Any, board: Board, rates: Mapping[str, float]) -> tuple[bool, bool]:
    """Whether a PLL makes the `receiver` clock, and whether one makes the `video` clock."""
    has_serial_output, spare = bool(board.dvi or board.lvds), 0
    if board.receiver and rates["video"] > 2 * PLL.detector[0]:
        needed = 1 + (rates["system"] != platform.default_clk_frequency / 1e6) + has_serial_output
        spare = PLL_COUNTS[platform.device[-3:]] - needed
    for_receiver = spare > 0 and rates["video"] > _RECEIVER_PLL_MHZ
    return for_receiver, has_serial_output or spare > for_receiver


def _dvi_ratio(rates: Mapping[str, float]) -> int:
    """The frequency of the DVI serialiser's clock divided by that of the video clock."""
    return round(rates["serial"] / rates["video"])


def _receiver_dividers(panel: Panel, rates: Mapping[str, float]) -> Dividers:
    return ecp5_follower(rates["receiver"], source_clocks(panel, rates["receiver"]))


def _video_dividers(board: Board, panel: Panel, rates: Mapping[str, float]) -> Dividers:
    """The dividers for the LVDS gearboxes' edge clock, or else for the video clock itself."""
    mhz = rates["video"]
    inputs = source_clocks(panel, mhz) if board.receiver else (mhz, mhz)
    if board.lvds:
        return ecp5_follower(mhz, inputs, ratio=EDGE_RATIO)
    return ecp5_follower(mhz, inputs, multiple=_dvi_ratio(rates) if board.dvi else 1)
