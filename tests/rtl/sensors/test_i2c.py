"""The I2C controller against a target that others wrote: cocotbext-i2c's memory."""

import cocotb
import pytest
from cocotb.triggers import RisingEdge

from support.cocotb_bench import run_cocotb
from zonelight.rtl.sensors.i2c import ANSWER, TRANSFER, I2cController
from zonelight.spec.sensors.chips import Fault


class _Pull:
    """One device's pull on an open-drain line, which the target takes for a signal."""

    def __init__(self, level, controller):
        self._level, self._controller, self._released = level, controller, 1

    def update(self):
        self._level.value = int(self._released and not self._controller.value)

    def setimmediatevalue(self, released):
        self._released = int(released)
        self.update()

    value = property(lambda self: self._released, setimmediatevalue)

    async def follow(self):
        while True:
            await self._controller.value_change
            self.update()


async def transfers(dut):
    from cocotbext.i2c import I2cMemory

    scl, sda = _Pull(dut.pins_scl_i, dut.pins_scl_oe), _Pull(dut.pins_sda_i, dut.pins_sda_oe)
    memory = I2cMemory(dut.pins_sda_i, sda, dut.pins_scl_i, scl, addr=0x44, size=256)
    memory.write_mem(0x7E, b"\x54\x49")
    for line in (scl, sda):
        cocotb.start_soon(line.follow())

    async def transfer(address, pointer, word=None, wide=1):
        fields = {"address": address, "pointer": pointer, "wide": wide, "word": word or 0}
        dut.i_payload.value = TRANSFER.const(fields | {"writes": word is not None}).as_bits()
        dut.i_valid.value = 1
        await RisingEdge(dut.o_valid)
        await RisingEdge(dut.clk)
        answer = ANSWER.from_bits(int(dut.o_payload.value))
        return answer.fault, answer.word

    assert await transfer(0x44, 0x7E) == (Fault.NONE, 0x5449)
    assert await transfer(0x44, 0x7F, wide=0) == (Fault.NONE, 0x4900)
    assert (await transfer(0x45, 0))[0] == Fault.MISSING
    assert (await transfer(0x44, 1, 0xC410))[0] == Fault.NONE
    assert (await transfer(0x44, 3, 0xA5FF, wide=0))[0] == Fault.NONE
    assert memory.read_mem(0, 5) == b"\x00\xc4\x10\xa5\x00"


@pytest.mark.slow
def test_it_reads_and_writes_a_third_partys_target():
    run_cocotb(I2cController(4, 400), transfers, clocks={"sync": 250})
