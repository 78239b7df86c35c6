"""A board's top level: its logic, with the pins and clocks that need the vendor's cells."""

from collections.abc import Sequence
from functools import reduce
from itertools import groupby
from operator import add
from typing import Any

from amaranth.build import Attrs, DiffPairs, Pins, Resource
from amaranth.hdl import (
    Cat,
    ClockDomain,
    ClockSignal,
    Const,
    Elaboratable,
    Instance,
    Module,
    Signal,
    Value,
)
from amaranth.lib import io

from ..families import ECP5, family_of
from ..flow.flow import instance_of
from ..netlist.netlist import LOGIC
from .clocks import BoardClocks
from .logic import BoardLogic
from .wiring import Wire, volts


class BoardTop(Elaboratable):
    """For `platform` alone, whose oscillator it takes."""

    def __init__(self, logic: BoardLogic, wires: Sequence[Wire], platform: Any) -> None:
        self.logic, self.wires, self.clocks = logic, wires, BoardClocks(logic, platform)

    def elaborate(self, platform: Any) -> Module:
        m, logic = Module(), self.logic
        m.domains += [ClockDomain(name) for name in logic.clocks]
        m.submodules[LOGIC] = instance_of(logic, logic.clocks)
        m.submodules.clocks = self.clocks
        for wire in self.wires:
            (self._pair if wire.pair else self._wire)(m, platform, wire)
        if logic.board.pulled_up:
            wire = Wire("pulled_up", "i", list(logic.board.pulled_up), None, pull="UP")
            _buffer(m, io.Buffer("i", self._request(platform, wire)))
        if logic.panel.host.uart:
            uart = platform.request("uart", dir="-")
            m.d.comb += [
                logic.uart.rx.eq(_buffer(m, io.Buffer("i", uart.rx)).i),
                _buffer(m, io.Buffer("o", uart.tx)).o.eq(logic.uart.tx),
            ]
        if logic.board.dvi:
            connector = platform.request(logic.board.dvi, dir="-")
            halves = [Cat(pair[n] for pair in logic.dvi) for n in range(2)]
            _drive_halves(m, platform, connector.d + connector.clk, "serial", halves)
        return m

    def _request(self, platform: Any, wire: Wire) -> Any:
        """The wire's pins, each with the standard of its bank."""
        ports = []
        levels = zip(wire.pins, volts(self.logic.board.banks, platform, wire), strict=True)
        for number, (level, run) in enumerate(groupby(levels, lambda pair: pair[1])):
            attributes = dict(family_of(platform).pin_attributes)
            if family_of(platform) is ECP5:
                attributes["IO_TYPE"] = f"LVCMOS{level * 10:.0f}"
                attributes |= {"PULLMODE": wire.pull} if wire.pull else {}
            pins = Pins(" ".join(pin for pin, _ in run), dir=wire.direction)
            name = f"wire_{wire.name}"
            platform.add_resources([Resource(name, number, pins, Attrs(**attributes))])
            ports.append(platform.request(name, number, dir="-"))
        return reduce(add, ports)

    def _wire(self, m: Module, platform: Any, wire: Wire) -> None:
        """Video goes through the pins' double-data-rate registers, which serve either edge."""
        port = self._request(platform, wire)
        board, group = self.logic.board, wire.name.partition("_")[0]
        if group == "receiver" and board.receiver:
            if wire.value is None:
                m.d.comb += self.clocks.receiver.eq(_buffer(m, io.Buffer("i", port)).i)
                return
            tracker = self.clocks.tracker
            halves = _sample_halves(m, platform, port, delayed=not tracker)
            m.d.comb += wire.value.eq(halves[not tracker and board.receiver.edge == "falling"])
            if tracker and wire.name == "receiver_de":
                m.d.comb += tracker.de.eq(Cat(halves))
        elif group == "lcd" and board.lcd:
            clock = [Const(board.lcd.edge == edge) for edge in ("falling", "rising")]
            halves = clock if wire.value is None else [wire.value] * 2
            _drive_halves(m, platform, port, "video", halves)
        elif wire.direction == "i":
            m.d.comb += wire.value.eq(_buffer(m, io.Buffer("i", port)).i)
        else:
            m.d.comb += _buffer(m, io.Buffer("o", port)).o.eq(wire.value)

    def _pair(self, m: Module, platform: Any, wire: Wire) -> None:
        """An LVDS lane. It floats while the panel must have no signal."""
        assert self.clocks.gearboxes
        name, pair = f"wire_{wire.name}", DiffPairs(*wire.pins, dir="o")
        platform.add_resources([Resource(name, 0, pair, Attrs(IO_TYPE="LVDS"))])
        pin = _buffer(m, io.Buffer("o", platform.request(name, dir="-")))
        m.d.comb += pin.oe.eq(self.logic.power.signal)
        m.submodules += self.clocks.gearboxes.lane(wire.value, pin.o)


def _sample_halves(m: Module, platform: Any, port: Any, delayed: bool) -> list[Value]:
    """`port` at a rising edge of `receiver`, and at the falling edge after it.

    A `delayed` pin reaches its register no sooner than a clock from the pin beside it does.
    """
    if family_of(platform) is not ECP5:
        return list(_buffer(m, io.DDRBuffer("i", port, i_domain="receiver")).i)
    rising, falling = Signal(len(port)), Signal(len(port))
    for bit in range(len(port)):
        level = _buffer(m, io.Buffer("i", port[bit])).i
        if delayed:
            pin, level = level, Signal()
            m.submodules += Instance("DELAYG", p_DEL_MODE="SCLK_ZEROHOLD", i_A=pin, o_Z=level)
        clock = ClockSignal("receiver")
        m.submodules += Instance(
            "IDDRX1F", i_SCLK=clock, i_RST=0, i_D=level, o_Q0=rising[bit], o_Q1=falling[bit]
        )
    return [rising, falling]


def _drive_halves(m: Module, platform: Any, port: Any, domain: str, halves: list[Value]) -> None:
    """Put one value on `port` while the clock is high, and the other while it is low."""
    if family_of(platform) is not ECP5:
        m.d.comb += _buffer(m, io.DDRBuffer("o", port, o_domain=domain)).o.eq(Cat(halves))
        return
    # On ECP5, a DDRBuffer would time a path from one output-enable register to all of its pins.
    for bit, inverted in enumerate(port.invert):
        pin = _buffer(m, io.Buffer("o", ~port[bit] if inverted else port[bit]))
        high, low = (half[bit] ^ inverted for half in halves)
        m.submodules += Instance(
            "ODDRX1F", i_SCLK=ClockSignal(domain), i_RST=0, i_D0=high, i_D1=low, o_Q=pin.o
        )


def _buffer(m: Module, buffer: Any) -> Any:
    m.submodules += buffer
    return buffer
