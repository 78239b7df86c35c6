"""All of a board's logic except its PLLs and I/O cells. It is vendor-neutral, and is simulated."""

from collections.abc import Iterator
from typing import Any

from amaranth.hdl import DomainRenamer, Module, ResetSignal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...constraints.board import Board
from ...rtl.ports import members_of
from ...rtl.top import Controller
from ...rtl.video.generator import VideoGenerator
from ...rtl.video.lvds import LvdsOut, lvds_words
from ...rtl.video.panel_power import POWER, PanelPower
from ...rtl.video.parallel import ParallelOut, parallel_pins
from ...rtl.video.tmds import CLOCK_SYMBOL, DviEncoder
from ...spec.panel import Panel
from ...spec.video.lvds import output_format
from ..catalogue import board_platforms
from ..families import family_of
from .serialiser import RATIO, Serialiser
from .source import CHOICE, Source

_DVI_LANES = 4

TCON_ADVICE = "; the board ecpix5_tcon gives its pins to source and gate drivers"


class BoardLogic(wiring.Component):
    """Connects the controller between a video source and the board's video outputs.

    A member exists only if the board and the panel have that feature. Video flows at one beat per
    `video` clock.

    Members
    -------
    receiver : In(parallel_pins(panel))
        The video receiver's pins, in the `receiver` domain.
    choice : Out(CHOICE)
        With a receiver, the source of the video clock that the top level must select.
    lcd : Out(parallel_pins(panel, panel.output_bits))
        The parallel RGB output.
    dvi : Out(ArrayLayout(2, 4))
        Two bits per `serial` clock for each of the blue, green, red and clock pairs.
    lvds : Out(lvds_words(...))
        One 7-bit word per `video` clock for each LVDS pair.
    power : Out(POWER)
        The power sequence of an LVDS panel, in the `system` domain.
    leds, adc, i2c, tcon, alarm, uart : as in `Controller`
        The controller's own ports, passed through.

    Attributes
    ----------
    clocks : dict[str, float]
        The frequency of each clock domain that the top level must supply, in MHz.
    slowest_mhz : float
        On a panel with a range, the slowest clock from the receiver that the board's PLLs follow.
        It is 0 if none of them limits it.
    free_pin_members : Sequence[str]
        The members that are connected to the board's free pins, in order.
    """

    def __init__(self, board: Board, panel: Panel) -> None:
        for key, cause in board_misfits(board, panel):
            panel.refuse(key, cause)
        board = board.wired_for(panel.video.output)
        self.board, self.panel, self.controller = board, panel, Controller(panel)
        self.timing = self.controller.timing

        self.clocks = {"video": self.timing.clock_mhz, "system": panel.host.clock_mhz}
        self.free_pin_members = self.controller.peripherals
        self._passed_through = [*self.free_pin_members, *["uart"] * panel.host.uart]
        members = {name: self.controller.signature.members[name] for name in self._passed_through}
        if board.receiver:
            members |= {"receiver": In(parallel_pins(panel)), "choice": Out(CHOICE)}
            self.clocks["receiver"] = self.timing.clock_mhz
        if board.lcd:
            members["lcd"] = Out(parallel_pins(panel, panel.output_bits))
        if board.dvi:
            members["dvi"] = Out(data.ArrayLayout(2, _DVI_LANES))
            self.clocks["serial"] = RATIO * self.timing.clock_mhz
        if board.lvds:
            members |= {"lvds": Out(lvds_words(output_format(panel))), "power": Out(POWER)}
        self.slowest_mhz = 0.0
        if board.receiver and panel.video.min_refresh:
            # The logic is the same for each of the board's FPGAs, so it must suit them all.
            self.slowest_mhz = max(
                family_of(it).primitives.slowest_locking_mhz(it, board, panel, self.clocks)
                for it in board_platforms(board)
            )
        super().__init__(members)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        panel, on_video = self.panel, DomainRenamer("video")
        m.submodules.controller = controller = self.controller
        inner, outer = members_of(controller), members_of(self)
        for name in self._passed_through:
            wiring.connect(m, inner[name], wiring.flipped(outer[name]))

        if self.board.receiver:
            m.submodules.source = source = Source(panel, self.timing, self.slowest_mhz)
            wiring.connect(m, wiring.flipped(self.receiver), source.pins)
            wiring.connect(m, source.choice, wiring.flipped(self.choice))
            if panel.protect.regions:  # the test pattern is good video, but shows no warning
                m.d.comb += controller.substitute.eq(~source.choice.external)
        else:
            m.submodules.source = source = on_video(VideoGenerator(panel, self.timing))
        m.d.comb += controller.i.eq(source.o)

        if self.board.lcd:
            m.submodules.lcd = lcd = on_video(ParallelOut(panel))
            m.d.comb += lcd.i.eq(controller.o)
            wiring.connect(m, lcd.pins, wiring.flipped(self.lcd))
        if self.board.dvi:
            m.submodules.encoder = encoder = on_video(DviEncoder(panel))
            m.submodules.serialiser = serialiser = Serialiser(_DVI_LANES)
            m.d.comb += [
                encoder.i.eq(controller.o),
                serialiser.words[:-1].eq(encoder.symbols),
                serialiser.words[-1].eq(CLOCK_SYMBOL),
                self.dvi.eq(serialiser.pairs),
            ]
        if self.board.lvds:
            power = PanelPower(panel.lvds, panel.host.clock_mhz)
            m.submodules.lvds = lvds = on_video(LvdsOut(panel))
            m.submodules.power = DomainRenamer("system")(power)
            m.d.comb += [lvds.i.eq(controller.o), power.steady.eq(~ResetSignal("video"))]
            wiring.connect(m, lvds.pins, wiring.flipped(self.lvds))
            wiring.connect(m, power.pins, wiring.flipped(self.power))
        return m


def board_misfits(board: Board, panel: Panel) -> Iterator[tuple[str, str]]:
    """Each panel key that needs something the board lacks, with the reason."""
    board = board.wired_for(panel.video.output)
    if panel.lanes != 1 and (board.receiver or board.lcd or board.dvi or board.lvds):
        cause = "must be 1: the board's video ports carry one pixel"
        yield "video.pixels_per_clock", cause + TCON_ADVICE * panel.tcon.enabled
    if panel.frame_delay.enabled:
        yield "frame_delay.enabled", "a board has no memory; it is for `zonelight export`"
    if panel.video.look_ahead:
        yield "video.look_ahead", "a board has no second video input"
    if panel.video.input == "lvds":
        yield "video.input", "no board receives LVDS; it is for `zonelight export`"
    if panel.video.output == "lvds" and not board.lvds:
        yield "video.output", "the board has no pins for LVDS; ulx3s has"
    if board.lvds and panel.output_bits > 2 * len(board.lvds.lanes):
        yield "panel.output_bits", f"the board's LVDS link carries {2 * len(board.lvds.lanes)} bits"
    if panel.host.bus != "none":
        yield "host.bus", "a board has no pins for a bus; its registers are on the UART"
    if (pins := board.receiver) and {len(pins.red), len(pins.green), len(pins.blue)} != {
        panel.lcd.bits
    }:
        yield "panel.bits", f"the board's video input has {len(pins.red)} pins per colour"
