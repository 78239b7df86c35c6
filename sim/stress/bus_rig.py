"""A small register file with one of everything behind it, and every bus in front."""

from typing import Any

import numpy as np
from amaranth.hdl import Cat, DomainRenamer, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from ...rtl.bus.axi_lite import AXI_LITE, AxiLitePort
from ...rtl.bus.register_file import RegisterFile
from ...rtl.bus.uart_bridge import UART, UartBridge
from ...rtl.bus.wishbone import WISHBONE, WishbonePort
from ...rtl.lib.pipeline import delay
from ...rtl.lib.ram import READ_CLOCKS, look_up
from ...rtl.ports import READING_CLOCKS
from ...spec.blocks import Addresses, Block, Command, Member, Reading, Setting, Table
from ...spec.panel import load_panel
from ...spec.register_map import RegisterMap

BIT_CLOCKS, QUIET_CLOCKS, TIMEOUT_CLOCKS, DEPTH = 4, 100, 200, 11
NEAR, FAR = "driver", "power"
"""The names of the block on the system clock and of the one on the video clock."""


def _block(name: str, base: int) -> Block:
    members: list[Member] = [
        Setting("wide", 32, 0x12345678, ""),
        Setting("signed", 5, -3, "", signed=True),
        Table("table", 20, np.arange(100, 100 + DEPTH), ""),
        Reading("copy", 20, "The table.", DEPTH),
        Command("go", ""),
        Reading("gone", 8, "Clocks for which `go` has been high."),
    ]
    offsets = {member.name: 4 * n for n, member in enumerate(members)}
    return Block(name, "", members, addresses=Addresses(base, 0x20, offsets))


MAP = RegisterMap(load_panel("small"), [_block(NEAR, 0x0300)], [_block(FAR, 0x1600)])


class Rig(wiring.Component):
    """`active` is the two settings that the video side sees."""

    def __init__(self) -> None:
        buses = {"axi": In(AXI_LITE), "wishbone": In(WISHBONE), "uart": Out(UART)}
        super().__init__({**buses, "boundary": In(1), "idle": In(1), "active": Out(37)})

    def elaborate(self, platform: Any) -> Module:
        m, video = Module(), Module()
        m.submodules.video = DomainRenamer("video")(video)
        m.submodules.axi = axi = AxiLitePort()
        m.submodules.wishbone = wishbone = WishbonePort()
        m.submodules.uart = bridge = UartBridge(BIT_CLOCKS, QUIET_CLOCKS)
        hosts = (axi.port, wishbone.port, bridge.port)
        m.submodules.registers = registers = RegisterFile(MAP, len(hosts), TIMEOUT_CLOCKS)
        for host, bus in ((axi, self.axi), (wishbone, self.wishbone)):
            connect(m, flipped(bus), host.bus)
            m.d.comb += host.index.eq(registers.index)
        connect(m, flipped(self.uart), bridge.pins)
        m.d.comb += registers.uart_errors.eq(bridge.errors)
        for own, port in zip(hosts, registers.ports, strict=True):
            connect(m, own, port)

        for module, name in ((m, NEAR), (video, FAR)):
            port, gone = getattr(registers.control, name), Signal(8)
            entry = look_up(module, MAP.blocks[name].table("table"), port.table, port.copy.addr)
            module.d.comb += port.copy.data.eq(delay(module, entry, READING_CLOCKS - READ_CLOCKS))
            module.d.comb += port.gone.eq(gone)
            module.d.sync += gone.eq(gone + port.go)
        far = getattr(registers.control, FAR)
        m.d.comb += [registers.boundary.eq(self.boundary), registers.idle.eq(self.idle)]
        m.d.comb += self.active.eq(Cat(far.wide, far.signed))
        return m
