"""A small register file with one of everything behind it, and hosts to reach it in cocotb."""

from amaranth.hdl import Cat, DomainRenamer, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out, connect, flipped
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, RisingEdge
from cocotbext.axi import AxiLiteBus, AxiLiteMaster, AxiResp

from zonelight.golden_model.description.blocks import Block, Command, Reading, Setting, Table
from zonelight.golden_model.description.panel import load_panel
from zonelight.golden_model.description.register_map import RegisterMap
from zonelight.rtl.bus.axi_lite import AXI_LITE, AxiLitePort
from zonelight.rtl.bus.register_file import RegisterFile
from zonelight.rtl.bus.uart_bridge import UART, UartBridge
from zonelight.rtl.bus.wishbone import WISHBONE, WishbonePort
from zonelight.rtl.lib.pipeline import delay
from zonelight.rtl.lib.ram import READ_CLOCKS, look_up
from zonelight.rtl.ports import READING_CLOCKS

BIT_CLOCKS, QUIET_CLOCKS, DEPTH = 4, 100, 11
NEAR, FAR = "driver", "power"
"""The names of the block on the system clock and of the one on the video clock."""


def _block(name):
    members = [
        Setting("wide", 32, 0x12345678, ""),
        Setting("signed", 5, -3, "", signed=True),
        Table("table", 20, range(100, 100 + DEPTH), ""),
        Reading("copy", 20, "The table.", DEPTH),
        Command("go", ""),
        Reading("gone", 8, "Clocks for which `go` has been high."),
    ]
    return Block(name, "", members)


MAP = RegisterMap(load_panel("small"), [_block(NEAR)], [_block(FAR)])


class Rig(wiring.Component):
    """`active` is the two settings that the video side sees."""

    def __init__(self):
        buses = {"axi": In(AXI_LITE), "wishbone": In(WISHBONE), "uart": Out(UART)}
        super().__init__({**buses, "boundary": In(1), "idle": In(1), "active": Out(37)})

    def elaborate(self, platform):
        m, video = Module(), Module()
        m.submodules.video = DomainRenamer("video")(video)
        *buses, bridge = hosts = [
            AxiLitePort(),
            WishbonePort(),
            UartBridge(BIT_CLOCKS, QUIET_CLOCKS),
        ]
        m.submodules.registers = registers = RegisterFile(MAP, len(hosts), timeout=200)
        for host, bus in zip(buses, (self.axi, self.wishbone), strict=True):
            connect(m, flipped(bus), host.bus)
            m.d.comb += host.index.eq(registers.index)
        connect(m, flipped(self.uart), bridge.pins)
        m.d.comb += registers.uart_errors.eq(bridge.errors)
        for host, port in zip(hosts, registers.ports, strict=True):
            m.submodules += host
            connect(m, host.port, port)

        for module, name in ((m, NEAR), (video, FAR)):
            port, gone = getattr(registers.control, name), Signal(8)
            entry = look_up(module, MAP[f"{name}.table"].member, port.table, port.copy.addr)
            module.d.comb += port.copy.data.eq(delay(module, entry, READING_CLOCKS - READ_CLOCKS))
            module.d.comb += port.gone.eq(gone)
            module.d.sync += gone.eq(gone + port.go)
        far = getattr(registers.control, FAR)
        m.d.comb += [registers.boundary.eq(self.boundary), registers.idle.eq(self.idle)]
        m.d.comb += self.active.eq(Cat(far.wide, far.signed))
        return m


async def start_video(dut, period=7):
    """Start the video clock and reset its domain. Returns the clock, which can be stopped."""
    clock = Clock(dut.video_clk, period, "ns")
    clock.start()
    await reset(dut.video_clk, dut.video_rst)
    return clock


async def reset(clock, line, clocks=3):
    line.value = 1
    await ClockCycles(clock, clocks)
    line.value = 0


class _Host:
    """Accesses by name. `read` gives None, and `write` False, if the bus reports an error."""

    async def read(self, name, entry=None):
        await self._choose(entry)
        return await self.access(self.map[name].address)

    async def write(self, name, value, entry=None):
        await self._choose(entry)
        return await self.access(self.map[name].address, value % (1 << 32)) is not None

    async def _choose(self, entry):
        assert entry is None or await self.write("host.index", entry)


class AxiHost(_Host):
    def __init__(self, dut, clock, reset_line, registers=MAP):
        self.map = registers
        self.master = AxiLiteMaster(AxiLiteBus.from_prefix(dut, "axi"), clock, reset_line)
        for side in (self.master.write_if, self.master.read_if):
            side.log.setLevel("WARNING")

    async def access(self, address, data=None, size=4):
        if data is None:
            reply = await self.master.read(address, 4)
            return int.from_bytes(reply.data, "little") if reply.resp == AxiResp.OKAY else None
        reply = await self.master.write(address, data.to_bytes(size, "little"))
        return 0 if reply.resp == AxiResp.OKAY else None


class WishboneHost(_Host):
    def __init__(self, dut):
        self.map, self._dut = MAP, dut

    async def access(self, address, data=None, size=4, patience=10_000):
        """Gives up after `patience` clocks."""
        dut, result = self._dut, None
        dut.wishbone_adr.value, dut.wishbone_sel.value = address // 4, (1 << size) - 1
        dut.wishbone_we.value, dut.wishbone_dat_w.value = data is not None, data or 0
        dut.wishbone_cyc.value = dut.wishbone_stb.value = 1
        for _ in range(patience):
            await RisingEdge(dut.clk)
            if dut.wishbone_ack.value or dut.wishbone_err.value:
                result = int(dut.wishbone_dat_r.value) if dut.wishbone_ack.value else None
                break
        dut.wishbone_cyc.value = dut.wishbone_stb.value = 0
        return result
