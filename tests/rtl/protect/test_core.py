"""Protected regions in the whole core and controller. The stress test has a design of them too."""

import zlib

import numpy as np
import pytest
from cocotb.triggers import ClockCycles, RisingEdge

from support.cocotb_bench import run_cocotb
from support.panels import hdr_panel, panel_of
from support.registers import AxiHost, reset, start_video
from support.shaped import shaped_keys
from zonelight import ZonelightError
from zonelight.boards.catalogue import board_panel, find_board
from zonelight.boards.netlist.netlist import LOGIC
from zonelight.boards.top.logic import BoardLogic
from zonelight.boards.top.wiring import board_wires
from zonelight.host.design import register_map
from zonelight.rtl.ports import beat
from zonelight.rtl.top import Controller
from zonelight.sim import stress
from zonelight.sim.engine.harness import Harness
from zonelight.sim.engine.simulator import Simulator
from zonelight.sim.verify.board import BoardCheck
from zonelight.toolchain.verilog import to_verilog

pytestmark = pytest.mark.slow

REGIONS = [[20, 15, 17, 9], [30, 18, 9, 12]]


def test_a_shaped_panel_with_boost_correction_look_ahead_and_fades_through_faults(tmp_path):
    keys = {"boost__limit": 0.4, "boost__zone_limit": 0.6, "boost__time_s": 1}
    keys |= {"correction__enabled": True, "video__look_ahead": True, "dimming__mode": "pattern"}
    keys |= shaped_keys(tmp_path, 64, 40) | {"dimmer__rise_ms": 60, "dimmer__fall_ms": 90}
    panel = hdr_panel(64, 40, 6, 5, protect__regions=REGIONS, protect__tolerance=0.5, **keys)
    harness = Harness(panel, probed=True)
    blocks = "protect", "power", "crc", "brightness"
    script = stress.write_script(harness.core, 200, blocks=blocks)
    stress.check_core(Simulator(harness), script)
    assert {
        it.shown.taps["short"].item() for it in script if it.shown and "short" in it.shown.taps
    } == {0, 1}


KEYS = {"host__bus": "axi", "host__uart": False, "host__clock_mhz": 12.5, "host__silence_ms": 0}
KEYS |= {"video__refresh": 500, "dimming__mode": "max", "protect__hold_fault": False}
FRAME = np.random.default_rng(0).integers(256, size=(8, 16, 3), dtype=np.uint8)
PANEL = panel_of(
    *(16, 8, 2, 1),
    protect__regions=[3, 2, 5, 4],
    protect__crcs=zlib.crc32(FRAME[2:6, 3:8].tobytes()),
    **KEYS,
)
MISMATCH, SHORT, UNCHECKED = 1, 1 << 16, 1 << 17


async def mishaps(dut):
    """After each event: the pin, the faults that are present, and those latched since the last."""
    clock = await start_video(dut, 50)
    host, states = AxiHost(dut, dut.system_clk, dut.system_rst, register_map(PANEL)), {}

    async def until_ready():
        dut.i.value = 0
        await ClockCycles(dut.video_clk, 4)
        while not dut.ready.value:
            await RisingEdge(dut.video_clk)

    async def show(*frames):
        for frame in frames:
            for y, line in enumerate(frame.tolist()):
                await until_ready()
                for x, pixel in enumerate(line):
                    marks = {"valid": 1, "first": x == y == 0, "last": x == len(line) - 1}
                    dut.i.value = beat(PANEL).const({"pixels": [pixel], **marks}).as_bits()
                    await RisingEdge(dut.video_clk)
        await until_ready()

    async def note(event):
        await ClockCycles(dut.system_clk, 30)
        flags = [await host.read(f"alarm.{name}") for name in ("present", "latched")]
        states[event] = int(dut.alarm_fault_n.value), *flags
        assert await host.write("alarm.seen", flags[1])
        assert await host.write("alarm.clear", 1)

    await ClockCycles(dut.video_clk, 100)
    await show(FRAME)
    await note("the first frame")
    await show(FRAME)
    await note("the second")
    wrong = FRAME.copy()
    wrong[5, 7, 2] ^= 1
    await show(wrong, FRAME)
    await note("one wrong bit, a frame ago")
    await show(FRAME[:1, :9])
    await note("a short line")
    await show(FRAME, FRAME)
    await note("recovered")
    clock.stop()
    await ClockCycles(dut.system_clk, 2000)
    await note("no clock")
    clock.start()
    await ClockCycles(dut.video_clk, 100)
    await note("the clock is back")
    await show(FRAME, FRAME)
    await reset(dut.video_clk, dut.video_rst)
    await note("a reset of the video")
    assert await host.write("power.limit", 100)
    assert await host.write("host.apply", 1)
    await ClockCycles(dut.video_clk, 100)
    await show(FRAME, FRAME)
    await note("a low limit")
    return states


def test_the_pin_and_the_flags_through_each_mishap():
    verilog = to_verilog(Controller(PANEL), "top")
    assert run_cocotb(verilog, mishaps, clocks={"system": 80}) == {
        "the first frame": (0, UNCHECKED, 1 << 18),
        "the second": (1, 0, 0),
        "one wrong bit, a frame ago": (1, 0, MISMATCH),
        "a short line": (0, UNCHECKED, UNCHECKED),
        "recovered": (1, 0, UNCHECKED),
        "no clock": (0, UNCHECKED, UNCHECKED),
        "the clock is back": (0, UNCHECKED, UNCHECKED),
        "a reset of the video": (0, UNCHECKED, UNCHECKED),
        "a low limit": (0, SHORT, SHORT | UNCHECKED),
    }


def test_the_check_of_a_board_takes_in_the_fault_pin():
    keys = ["panel.width=48", "panel.height=32", "backlight.columns=2", "backlight.rows=2"]
    keys += ["video.refresh=200", "dimming.mode=max", "protect.regions=[3, 2, 5, 4]"]
    logic = BoardLogic(board := find_board("ulx3s"), board_panel(board, None, keys))
    assert "alarm_fault_n" in [wire.name for wire in board_wires(logic)]
    check = BoardCheck(logic, LOGIC, logic.clocks, logic.panel, logic.timing)
    rasters, clips = check._script()
    pattern, received = check.play(rasters, 2)
    assert not pattern.pins["alarm_fault_n"].any()
    check.compare(received, *clips[1])
    assert np.count_nonzero(np.diff(received.pins["alarm_fault_n"])) == 1
    received.pins["alarm_fault_n"][:] = 0
    with pytest.raises(ZonelightError, match="fault pin in frame 3: model 1"):
        check.compare(received, *clips[1])
