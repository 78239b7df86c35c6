"""AXI4-Lite and Wishbone bus masters that access a register file by name, in cocotb."""

from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, RisingEdge
from cocotbext.axi import AxiLiteBus, AxiLiteMaster, AxiResp

from zonelight.sim.stress.bus_rig import MAP


async def start_video(dut, period=7):
    """Start the video clock and reset its domain. Returns the clock, so that a test can stop it."""
    clock = Clock(dut.video_clk, period, "ns")
    clock.start()
    await reset(dut.video_clk, dut.video_rst)
    return clock


async def reset(clock, line, clocks=3):
    line.value = 1
    await ClockCycles(clock, clocks)
    line.value = 0


class _Host:
    """Accesses registers by name. On a bus error, `read` returns None and `write` returns False."""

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
        """Run one bus cycle. Returns None on an error, or after `patience` clocks with no reply."""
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
