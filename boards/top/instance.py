"""Instantiates the vendor-neutral logic in a top level.

The logic is instantiated from its Verilog file and is not elaborated again, so that the text that
is synthesised is the text that was simulated.
"""

from collections.abc import Iterable
from typing import Any

from amaranth.hdl import ClockSignal, Instance, ResetSignal
from amaranth.lib import wiring

from ...toolchain.verilog import flat_ports
from ..netlist.netlist import LOGIC


def instance_of(logic: wiring.Component, domains: Iterable[str]) -> Instance:
    """An instance of the Verilog of `logic`, connected to the port signals of `logic` itself."""
    ports: dict[str, Any] = {
        f"{'i' if flow == wiring.In else 'o'}_{name}": signal
        for name, (signal, flow) in flat_ports(logic).items()
    }
    for domain in domains:
        ports |= {f"i_{domain}_clk": ClockSignal(domain), f"i_{domain}_rst": ResetSignal(domain)}
    return Instance(LOGIC, **ports)
