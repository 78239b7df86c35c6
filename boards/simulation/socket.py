"""Wires a whole chip's balls to the ports of its board's logic, as a test socket would."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any, NamedTuple

from amaranth.lib import wiring

from ...toolchain.verilog import flat_ports
from ..netlist.netlist import LOGIC
from ..top.logic import BoardLogic
from ..top.wiring import balls as balls_of
from ..top.wiring import board_wires

CHIP = "chip"
"""The name of the module that sits in the socket. It has a port `pin_N` for its ball N."""


class Contact(NamedTuple):
    """The bit of the logic's port that a ball carries, and its direction, `i`, `o` or `io`."""

    signal: str
    direction: str


class Socket:
    """The connections of one board. `platform` must have been prepared with the board's top level.

    Attributes
    ----------
    balls : dict[str, str]
        The ball of each bit of the top level's ports, by the name `port` or `port[n]`.
    contacts : dict[str, Contact]
        What each single-ended ball of the logic carries, by the name of the chip's port.
    """

    def __init__(self, logic: BoardLogic, platform: Any) -> None:
        self.balls = {port: ball for port, ball, _ in platform.iter_port_constraints_bits()}
        self._ports = {name: (len(bits), flow) for name, (bits, flow) in flat_ports(logic).items()}
        self._lcd_edge = logic.board.lcd and logic.board.lcd.edge
        self.contacts: dict[str, Contact] = {}
        for wire in board_wires(logic):
            for bit, ball in enumerate([] if wire.pair else balls_of(platform, wire), wire.low):
                signal = {"receiver_clock": "receiver_clk", "lcd_clock": "lcd_clock"}.get(wire.name)
                signal = f"{wire.name}_oe" if wire.direction == "io" else signal
                if signal or wire.name in self._ports:
                    contact = Contact(signal or f"{wire.name}[{bit}]", wire.direction)
                    self.contacts[f"pin_{ball}"] = contact
        for pin, direction in (("rx", "i"), ("tx", "o")):
            if (port := f"uart_0__{pin}__io") in self.balls:
                self.contacts[f"pin_{self.balls[port]}"] = Contact(f"uart_{pin}[0]", direction)

    def verilog(self, chip_ports: Collection[str], clocks: Mapping[str, float]) -> str:
        """The module LOGIC around an instance of CHIP, which has the ports `chip_ports`.

        A port of the chip that is no ball connects to the logic's port of the same name. The resets
        are left open, because the chip makes its own.
        """
        ports = [f"input {domain}_{pin}" for domain in clocks for pin in ("clk", "rst")]
        ports += [
            f"{'input' if flow == wiring.In else 'output'} [{bits - 1}:0] {name}"
            for name, (bits, flow) in self._ports.items()
        ]
        open_drain = [pin for pin, contact in self.contacts.items() if contact.direction == "io"]
        lines = [
            f"{'tri1' if name in open_drain else 'wire'} {name};"
            for name in sorted({*chip_ports, *self.contacts})
            if "pin_" in name
        ]
        lines += self._connections()
        lines += [f"{CHIP} {CHIP}({', '.join(f'.{name}({name})' for name in chip_ports)});"]
        return "\n    ".join([f"module {LOGIC}({', '.join(ports)});", *lines]) + "\nendmodule\n"

    def _connections(self) -> Iterator[str]:
        """The LCD's pins are sampled on its clock pin's edge, as the panel samples them."""
        edge = {"rising": "posedge", "falling": "negedge"}.get(self._lcd_edge or "")
        yield "wire lcd_clock;"
        for pin, (signal, direction) in self.contacts.items():
            if direction == "i":
                yield f"assign {pin} = {signal};"
            elif direction == "io":  # only its pull-up is on the line
                yield f"assign {signal} = !{pin};"
            elif signal.startswith("lcd_") and signal != "lcd_clock":
                yield f"reg seen_{pin} = 0;"
                yield f"always @({edge} lcd_clock) seen_{pin} <= {pin};"
                yield f"assign {signal} = seen_{pin};"
            else:
                yield f"assign {signal} = {pin};"
