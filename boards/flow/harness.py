"""Placing logic on its own, on any ECP5, with a register on every port."""

from collections.abc import Collection
from typing import Any

from amaranth.build import Pins, Resource
from amaranth.hdl import ClockDomain, ClockSignal, Elaboratable, Instance, Module, Signal, Value
from amaranth.lib import io, wiring
from amaranth.vendor import LatticeECP5Platform

from ...spec.errors import InputError
from ...toolchain.verilog import flat_ports
from ..netlist.netlist import LOGIC
from .flow import instance_of

# Every ECP5 comes in the 381-ball package, where these are inputs of the clock tree.
_CLOCK_BALLS = {"video": "B11", "system": "A10"}


def bare_ecp5(device: str) -> Any:
    """A platform that has nothing but the two clock pins of a Harness."""
    devices = LatticeECP5Platform._nextpnr_device_options
    if device.upper() not in devices:
        raise InputError(f"--device {device}: no such ECP5; allowed: {', '.join(devices)}")
    pins = [Resource(name, 0, Pins(ball, dir="i")) for name, ball in _CLOCK_BALLS.items()]
    facts = {"device": device.upper(), "package": "BG381", "speed": "8"}
    return type("Chip", (LatticeECP5Platform,), {**facts, "resources": pins, "connectors": []})()


class Harness(Elaboratable):
    """`logic` between registers: on the clock `video` for `video_members`, else on `system`.

    Only the clocks have pins, so any number of ports fits, and they cost no LUT. The registers
    are primitives, which Yosys keeps and cannot see through. An input's register feeds itself.
    """

    def __init__(self, logic: wiring.Component, video_members: Collection[str]) -> None:
        if unknown := set(video_members) - set(logic.signature.members):
            raise NameError(f"{type(logic).__name__} has no member {min(unknown)}")
        self.logic, self.video_members = logic, video_members

    def elaborate(self, platform: Any) -> Module:
        m = Module()

        def register(domain: str, d: Value, q: Value) -> None:
            clock = ClockSignal(domain)
            m.submodules += Instance("TRELLIS_FF", a_keep=1, i_CLK=clock, i_LSR=0, i_DI=d, o_Q=q)

        for name in _CLOCK_BALLS:
            m.domains += (domain := ClockDomain(name))
            m.submodules += (pin := io.Buffer("i", platform.request(name, dir="-")))
            m.d.comb += domain.clk.eq(pin.i)
            register(name, domain.rst, domain.rst)
        m.submodules[LOGIC] = instance_of(self.logic, _CLOCK_BALLS)
        for name, (signal, flow) in flat_ports(self.logic).items():
            on_video = any(f"{name}_".startswith(f"{member}_") for member in self.video_members)
            clock = "video" if on_video else "system"
            for bit in signal:
                register(clock, bit, bit if flow == wiring.In else Signal())
        return m
