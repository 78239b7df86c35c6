"""A board's top level, which connects the vendor-neutral logic to the FPGA's clocks and pins."""

from collections.abc import Sequence
from functools import reduce
from itertools import groupby
from operator import add
from typing import Any

from amaranth.build import Attrs, Pins, Resource
from amaranth.hdl import Cat, ClockDomain, Const, Elaboratable, Module
from amaranth.lib import io

from ..families import family_of
from ..families.primitives import added
from ..netlist.netlist import LOGIC
from .clocks import BoardClocks
from .instance import instance_of
from .logic import BoardLogic
from .wiring import Wire, volts


class BoardTop(Elaboratable):
    """The module that is synthesised for a board. It has no ports but the platform's pins.

    The constructor requests the oscillator from `platform`, so the top level must be elaborated
    with that same platform object.
    """

    def __init__(self, logic: BoardLogic, wires: Sequence[Wire], platform: Any) -> None:
        self.logic, self.wires = logic, wires
        family = family_of(platform)
        self.primitives = family.primitives(platform, logic.board, logic.panel, logic.clocks)
        self.clocks = BoardClocks(logic, platform, self.primitives)

    def elaborate(self, platform: Any) -> Module:
        m, logic = Module(), self.logic
        m.domains += [ClockDomain(name) for name in logic.clocks]
        m.submodules[LOGIC] = instance_of(logic, logic.clocks)
        m.submodules.clocks = self.clocks
        for wire in self.wires:
            if wire.pair:  # An LVDS lane floats while the power sequence forbids a signal.
                name = f"wire_{wire.name}"
                self.primitives.lvds_output(m, name, wire.pins, wire.value, logic.power.signal)
            else:
                self._connect(m, platform, wire)
        if logic.board.pulled_up:
            wire = Wire("pulled_up", "i", list(logic.board.pulled_up), None, pull="UP")
            added(m, io.Buffer("i", self._request(platform, wire)))
        if logic.panel.host.uart:
            uart = platform.request("uart", dir="-")
            m.d.comb += [
                logic.uart.rx.eq(added(m, io.Buffer("i", uart.rx)).i),
                added(m, io.Buffer("o", uart.tx)).o.eq(logic.uart.tx),
            ]
        if logic.board.dvi:
            connector = platform.request(logic.board.dvi, dir="-")
            halves = [Cat(pair[n] for pair in logic.dvi) for n in range(2)]
            self.primitives.ddr_output(m, connector.d + connector.clk, "serial", halves)
        return m

    def _request(self, platform: Any, wire: Wire) -> Any:
        """Request a wire's pins as one port, giving each pin the I/O standard of its bank."""
        ports = []
        levels = zip(wire.pins, volts(self.logic.board.banks, platform, wire), strict=True)
        for number, (level, run) in enumerate(groupby(levels, lambda pair: pair[1])):
            attributes = Attrs(**self.primitives.pin_attributes(level, wire.pull))
            pins = Pins(" ".join(pin for pin, _ in run), dir=wire.direction)
            name = f"wire_{wire.name}"
            platform.add_resources([Resource(name, number, pins, attributes)])
            ports.append(platform.request(name, number, dir="-"))
        return reduce(add, ports)

    def _connect(self, m: Module, platform: Any, wire: Wire) -> None:
        """Connect a single-ended wire. Video uses DDR registers, which serve either clock edge."""
        port = self._request(platform, wire)
        board, group = self.logic.board, wire.name.partition("_")[0]
        if group == "receiver" and board.receiver:
            if wire.value is None:
                m.d.comb += self.clocks.receiver.eq(added(m, io.Buffer("i", port)).i)
                return
            # A phase tracker moves the rising edge into the data eye, whatever the port's `edge`.
            tracker = self.clocks.tracker
            halves = self.primitives.ddr_input(m, port)
            m.d.comb += wire.value.eq(halves[not tracker and board.receiver.edge == "falling"])
            if tracker and wire.name == "receiver_de":
                m.d.comb += tracker.de.eq(Cat(halves))
        elif group == "lcd" and board.lcd:
            # The clock is forwarded through a DDR register too, so that its delay equals the
            # data's. Its polarity puts the panel's sampling edge in the middle of each pixel.
            clock = [Const(board.lcd.edge == edge) for edge in ("falling", "rising")]
            halves = clock if wire.value is None else [wire.value] * 2
            self.primitives.ddr_output(m, port, "video", halves)
        elif wire.direction == "io":
            (level, pulls), pad = wire.value, added(m, io.Buffer("io", port))
            m.d.comb += [pad.o.eq(0), pad.oe.eq(pulls), level.eq(pad.i)]
        elif wire.direction == "i":
            m.d.comb += wire.value.eq(added(m, io.Buffer("i", port)).i)
        else:
            m.d.comb += added(m, io.Buffer("o", port)).o.eq(wire.value)
