"""The register file through AXI4-Lite and Wishbone, on two unrelated clocks."""

import random

import cocotb
from cocotb.triggers import ClockCycles, Timer

from support.cocotb_bench import run_cocotb
from support.registers import AxiHost, WishboneHost, reset, start_video
from zonelight.sim.stress.bus_rig import DEPTH, MAP, SYSTEM_BLOCK, VIDEO_BLOCK, Rig

DEFAULTS = 0x12345678 | 0b11101 << 32


async def reach_everything(host):
    assert await host.read("host.id") == 0x5A4F4E45
    assert await host.read("host.columns") == 6
    for block in (SYSTEM_BLOCK, VIDEO_BLOCK):
        assert await host.write(f"{block}.wide", 0xFEDCBA98)
        assert await host.write(f"{block}.signed", -16)
        assert await host.read(f"{block}.wide") == 0xFEDCBA98
        assert await host.read(f"{block}.signed") == 0b10000

        values = random.sample(range(1 << 20), DEPTH)
        for entry, value in enumerate(values):
            assert await host.write(f"{block}.table", value, entry)
        assert not await host.write(f"{block}.table", 0, DEPTH)
        assert not await host.write(f"{block}.table", 0, 16)  # the RAM would take it as entry 0
        assert [await host.read(f"{block}.copy", n) for n in range(DEPTH + 1)] == [*values, None]

        before = await host.read(f"{block}.gone")
        assert await host.write(f"{block}.go", 0)
        assert await host.read(f"{block}.go") is None
        assert await host.read(f"{block}.table", 0) is None
        assert not await host.write(f"{block}.gone", 0)
        assert await host.read(f"{block}.gone") == before + 1

        assert await host.access(MAP[f"{block}.wide"].address, 0, size=2) is None
        assert await host.access(MAP[f"{block}.gone"].address + 4) is None
        assert await host.read(f"{block}.wide") == 0xFEDCBA98


async def every_register(dut):
    await start_video(dut)
    axi, wishbone = AxiHost(dut, dut.clk, dut.rst), WishboneHost(dut)
    await reach_everything(wishbone)
    await reach_everything(axi)

    write, read = axi.master.write_if, axi.master.read_if
    for channel in (write.aw_channel, write.w_channel, write.b_channel, read.ar_channel):
        channel.set_pause_generator(iter(lambda: random.random() < 0.7, None))
    read.r_channel.set_pause_generator(iter(lambda: random.random() < 0.7, None))

    async def hammer(host, name, bits):
        for _ in range(15):
            value = random.getrandbits(bits)
            assert await host.write(name, value)
            assert await host.read(name) == value

    jobs = [
        (axi, f"{SYSTEM_BLOCK}.wide", 32),
        (axi, f"{VIDEO_BLOCK}.signed", 5),
        (wishbone, f"{VIDEO_BLOCK}.wide", 32),
    ]
    for task in [cocotb.start_soon(hammer(*job)) for job in jobs]:
        await task

    for patience in range(1, 30):  # a reply that was given up on must not end the next cycle
        await wishbone.access(MAP[f"{VIDEO_BLOCK}.gone"].address, patience=patience)
        await ClockCycles(dut.clk, 1)
        assert await wishbone.read("host.id") == 0x5A4F4E45


def test_both_buses_reach_every_kind_of_register_also_at_once():
    run_cocotb(Rig(), every_register)


async def settings(dut):
    clock = await start_video(dut)
    host = WishboneHost(dut)

    async def boundary():
        await ClockCycles(dut.video_clk, 10)
        await reset(dut.video_clk, dut.boundary, 1)
        await ClockCycles(dut.video_clk, 2)
        return int(dut.active.value)

    await host.write(f"{VIDEO_BLOCK}.wide", 1)
    await host.write(f"{VIDEO_BLOCK}.signed", 2)
    assert await boundary() == DEFAULTS, "nothing changes without an apply"
    await host.write("host.apply", 1)
    await host.write(f"{VIDEO_BLOCK}.wide", 3)
    await ClockCycles(dut.clk, 50)
    assert (await host.read("host.pending"), dut.active.value) == (1, DEFAULTS)
    assert await boundary() == 1 | 2 << 32, "all at once, as they stood at the apply"
    assert await host.read("host.pending") == 0

    await reset(dut.video_clk, dut.video_rst)
    assert await boundary() == 1 | 2 << 32, "they outlast a reset of the video"

    clock.stop()
    assert await host.write("host.apply", 1)
    assert await host.read(f"{VIDEO_BLOCK}.wide") == 3
    assert await host.read(f"{VIDEO_BLOCK}.gone") is None
    assert await host.read("host.pending") == 1
    dut.idle.value = 1
    clock.start()
    await ClockCycles(dut.clk, 10)
    assert dut.active.value == 3 | 2 << 32, "an idle core needs no boundary"

    await reset(dut.clk, dut.rst)
    await ClockCycles(dut.clk, 10)
    assert dut.active.value == DEFAULTS


def test_settings_take_effect_together_at_a_boundary():
    run_cocotb(Rig(), settings)


async def upsets(dut):
    """Entry n of the table holds 100 + n, so a reply to another request would show."""
    host, outcomes = WishboneHost(dut), []
    for period in (3, 7, 29):
        clock = await start_video(dut, period)
        for _ in range(80):
            entry = random.randrange(DEPTH)
            await host.write("host.index", entry)
            address = MAP[f"{VIDEO_BLOCK}.copy"].address
            access = cocotb.start_soon(host.access(address, patience=210))
            await Timer(random.randrange(1, 30 * period), "ns")
            match random.randrange(3):
                case 0:
                    clock.stop()
                    await Timer(random.randrange(1, 3500), "ns")
                    clock.start()
                case 1:
                    await reset(dut.video_clk, dut.video_rst, random.randrange(1, 9))
                case 2:
                    access.cancel()
                    dut.wishbone_cyc.value = 0
                    await reset(dut.clk, dut.rst, 2)
                    await host.write("host.index", entry)
                    access = cocotb.start_soon(host.access(address))
            outcomes.append(await access)
            assert outcomes[-1] in (100 + entry, None)
            assert (
                await host.read(f"{VIDEO_BLOCK}.copy", (entry + 1) % DEPTH)
                == 100 + (entry + 1) % DEPTH
            )
        clock.stop()
    return outcomes


def test_a_stopped_clock_or_a_reset_fails_one_access_at_most_and_never_mixes_up_replies():
    outcomes = run_cocotb(Rig(), upsets)
    assert 30 < outcomes.count(None) < len(outcomes) - 30
