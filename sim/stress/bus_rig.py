"""The hardware for the bus tests: a small register file with all three buses in front of it.

Behind the register file are two identical blocks, one in each clock domain. Each block has every
kind of register.
"""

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
SYSTEM_BLOCK, VIDEO_BLOCK = "driver", "power"
"""The names of the two register blocks, one in each clock domain."""


def _block(name: str, base: int) -> Block:
    """Return a test block. `copy` reads back `table`, and `gone` counts the pulses of `go`."""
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


MAP = RegisterMap(
    load_panel("small"), [_block(SYSTEM_BLOCK, 0x0300)], [_block(VIDEO_BLOCK, 0x1600)]
)


class Rig(wiring.Component):
    """The register file for MAP, its three bus ports, and the logic of the two test blocks.

    Members
    -------
    axi : In(AXI_LITE)
        The AXI4-Lite port.
    wishbone : In(WISHBONE)
        The Wishbone port.
    uart : Out(UART)
        The UART's pins.
    boundary : In(1)
        Stands in for the core's frame boundary, at which applied settings take effect.
    idle : In(1)
        Stands in for an idle core, which takes applied settings without a frame boundary.
    active : Out(37)
        VIDEO_BLOCK's settings as the video domain sees them: `wide`, then `signed` above it.
    """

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
        for host_port, port in zip(hosts, registers.ports, strict=True):
            connect(m, host_port, port)

        for module, name in ((m, SYSTEM_BLOCK), (video, VIDEO_BLOCK)):
            port, gone = getattr(registers.control, name), Signal(8)
            entry = look_up(module, MAP.blocks[name].table("table"), port.table, port.copy.addr)
            module.d.comb += port.copy.data.eq(delay(module, entry, READING_CLOCKS - READ_CLOCKS))
            module.d.comb += port.gone.eq(gone)
            module.d.sync += gone.eq(gone + port.go)
        video_block = getattr(registers.control, VIDEO_BLOCK)
        m.d.comb += [registers.boundary.eq(self.boundary), registers.idle.eq(self.idle)]
        m.d.comb += self.active.eq(Cat(video_block.wide, video_block.signed))
        return m
