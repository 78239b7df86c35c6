"""The exported core with its frame delay: its files, and its pictures against the model's."""

import logging
import re
from itertools import pairwise

import cocotb
import numpy as np
import pytest
from cocotb.simtime import get_sim_time
from cocotb.triggers import ClockCycles, RisingEdge, Timer
from cocotbext.axi import AxiLiteBus, AxiLiteMaster

from support.cocotb_bench import run_cocotb
from support.memory import Memory
from support.video import put
from support.video_axi import Streams, lines_of
from support.video_export import (
    addresses_of,
    last_set,
    lint,
    ports_of,
    power_up,
    small_panel,
    timing_of,
)
from zonelight import Model, load_panel
from zonelight.boards.export.export import export
from zonelight.cli import main
from zonelight.host.design import register_map
from zonelight.host.retune import retune
from zonelight.sim.devices.tfp401 import PINS, receive, transmit
from zonelight.sim.media.exercise import exercise
from zonelight.spec.errors import InputError
from zonelight.spec.timing import nominal_timing
from zonelight.spec.video.frame_delay import demand_of, ring_of

ON = "frame_delay.enabled=true"
SMALL_RING = [ON, "host.bus=axi", "frame_delay.base=0x40001000", "frame_delay.retry_frames=1"]
SMALL_RING += ["frame_delay.burst_words=4", "frame_delay.fifo_words=32"]


def test_1080p60_needs_what_the_manual_says():
    panel = load_panel("1080p", [ON])
    demand = demand_of(panel, nominal_timing(panel))
    assert ring_of(panel).bytes == 1920 * 1080 * 4
    assert (demand.megabytes_per_second, demand.latency_ns) == (148.5 * 4, 6195)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("base=0x1080", "base: 0x1080 is not a multiple of 4096"),
        ("base=0xFFF00000", "base: 8,294,400 bytes from 0xfff00000 do not fit in the 32 bits"),
        ("data_bits=512 burst_words=128", "burst_words: a burst of 8192 bytes is over 4 KB"),
        ("fifo_words=32", "fifo_words: must hold 4 bursts; allowed: 64 or more"),
        ("clock_mhz=70", "clock_mhz: the video needs 74.25 million words a second"),
        ("data_bits=32 video.pixels_per_clock=2", "data_bits: a word must hold a beat, of 64"),
        ("video.look_ahead=false", "look_ahead: is false, but frame_delay.enabled"),
    ],
)
def test_keys_that_do_not_go_together_are_refused(settings, message):
    keys = [it if "." in it else f"frame_delay.{it}" for it in settings.split()]
    with pytest.raises(InputError, match=f"--set: .*{message}"):
        panel = load_panel("1080p", [ON, *keys])
        demand_of(panel, nominal_timing(panel))


@pytest.mark.parametrize("board", ["ulx3s", "core"])
def test_a_design_with_no_memory_port_refuses_the_frame_delay(board, tmp_path, capsys):
    assert main(["build", board, "--set", ON, "--out", str(tmp_path / "out")]) == 2
    assert re.search("frame_delay.enabled: .* has no memory", capsys.readouterr().err)


def test_the_key_brings_look_ahead_and_the_registers():
    panel = small_panel(ON, "frame_delay.base=0x5000")
    assert panel.video.look_ahead
    assert (board := register_map(panel))["frame_delay.base_page"].member.value == 5
    moved = small_panel(ON, "frame_delay.base=0x9000")
    assert retune(board, moved, ["frame_delay.base"]) == {"frame_delay.base_page": 9}
    assert "frame_delay" not in register_map(small_panel("video.look_ahead=true")).blocks


async def start(dut, panel, timing):
    dut.s_axi_awvalid.value = dut.s_axi_arvalid.value = 0
    leds = await power_up(dut, panel, timing)
    memory = Memory(dut, "m_axi", panel, latency=10, stalls=0.2)
    logging.getLogger(f"cocotb.{dut._name}.s_axi").setLevel(logging.WARNING)
    host = AxiLiteMaster(AxiLiteBus.from_prefix(dut, "s_axi"), dut.system_clk)
    await ClockCycles(dut.memory_clk, 2)
    dut.memory_rst.value = 0
    await Timer(200, "us")
    return leds, memory, host


async def counters(host, addresses):
    names = ("delayed", "late", "errors", "live_frames")
    return [await host.read_dword(addresses[f"frame_delay_{name}"]) for name in names]


async def parallel(dut, panel, timing, addresses, frames):
    """The memory hangs from just after frame 3 has begun until frame 4 has."""
    leds, memory, host = await start(dut, panel, timing)

    async def hang():
        await ClockCycles(dut.video_clk, 3 * timing.frame_clocks + blanking + 50)
        memory.stalls = 1
        await ClockCycles(dut.video_clk, timing.frame_clocks)
        memory.stalls = 0.2

    raster, blanking = transmit(panel, timing, frames), timing.line_clocks * (timing.lines - 16)
    await RisingEdge(dut.video_clk)
    cocotb.start_soon(hang())
    seen = await put(dut, "video_in", raster, [f"video_out_{name}" for name in PINS.names])
    drive = leds.latches[-1][1]
    return raster, np.array(seen, PINS), drive, await counters(host, addresses)


async def streamed(dut, panel, timing, addresses, frames):
    """Three frames with stalls on both sides; one with a long line; three at full rate."""
    dut.s_axis_tvalid.value = 0
    leds, _, host = await start(dut, panel, timing)
    streams = Streams(dut, dut.video_clk)
    streams.pause(0.2, 0.4)
    await streams.send(lines_of(panel, frames[:3]))
    await Timer(300, "us")
    before, drive = streams.received(), leds.drive(get_sim_time("ns"))

    streams.pause(0, 0)
    (first, top), *rest = lines_of(panel, frames[3:4])
    await streams.send([(first, [*top, 0]), *rest, *lines_of(panel, frames[4:])])
    await Timer(300, "us")
    after = streams.received()[panel.lcd.height :]
    return before, drive, after, await counters(host, addresses)


def simulate(bench, panel, files, frames, **options):
    verilog = "".join(text for name, text in files.items() if name.endswith(".v"))
    timing, addresses = timing_of(panel, files["ports.md"])[0], addresses_of(files["zonelight.h"])
    arguments = {"panel": panel, "timing": timing, "addresses": addresses, "frames": frames}
    return run_cocotb(verilog, bench, top="zonelight", clocks={}, **arguments, **options)


def delayed(model, frames):
    """The first frame is shown live, and then once more from the memory."""
    return [model.step(frame, ahead) for frame, ahead in pairwise([frames[0], *frames])]


@pytest.mark.slow
def test_parallel_video_matches_the_model_before_during_and_after_a_hang(tmp_path):
    panel = small_panel(*SMALL_RING, "frame_delay.clock_mhz=3.1")
    files, frames = export(panel, "parallel"), list(exercise(panel, 14))[5:]
    assert "%Warning" not in lint(files, tmp_path)
    ports = ports_of(files["zonelight.v"])
    listed = re.findall(r"\| `(\w+)` \| (\w+) \| (\d+) ", files["ports.md"])
    assert {name: (direction, int(bits)) for name, direction, bits in listed} == ports
    assert (ports["m_axi_wdata"], ports["memory_clk"]) == (("out", 64), ("in", 1))
    assert not any("ahead" in name for name in ports)
    assert "#define ZONELIGHT_FRAME_DELAY_BYTES 2048u" in files["zonelight.h"]
    assert "2,048 bytes from 0x40001000" in files["ports.md"]

    sent, seen, drive, counted = simulate(parallel, panel, files, frames)
    latency, shown = timing_of(panel, files["ports.md"])[1], receive(panel, seen)
    for name in ("de", "hsync", "vsync"):
        assert np.array_equal(seen[name][latency:], sent[name][:-latency])

    def after_three():
        delayed(model := Model(panel), frames[:3])
        return model

    # Frame 3 is the stored one down to some pixel, and live from there.
    whole = after_three().step(frames[2], frames[3]).pixels
    tear = np.flatnonzero((shown[3] != whole).any(axis=-1))[0]
    assert 0 < tear < 256
    torn = frames[3].copy()
    torn.reshape(-1, 3)[:tear] = frames[2].reshape(-1, 3)[:tear]

    # Frame 4 finds the memory hanging, 5 fills it, and 6 is its trial.
    pictures = [frames[0], *frames[:2], torn, *frames[4:7], *frames[6:8]]
    model = Model(panel)
    wanted = [model.step(*pair) for pair in zip(pictures, frames, strict=True)]
    assert np.array_equal(shown, [frame.pixels for frame in wanted])
    assert not np.array_equal(shown[-1], pictures[-1])
    assert np.array_equal(drive, last_set(panel, timing_of(panel, files["ports.md"])[0], wanted))
    assert counted == [1, 1, 0, 4]


@pytest.mark.slow
def test_an_asic_with_axi_video_matches_the_model_from_a_random_state(tmp_path):
    wide = ["video.pixels_per_clock=4", "panel.bits=10", "frame_delay.data_bits=128"]
    panel = small_panel(*SMALL_RING, *wide, "frame_delay.clock_mhz=3.7", "dimming.mode=max")
    files, frames = export(panel, "axi", asic=True), list(exercise(panel, 12))[5:]
    assert "%Warning" not in lint(files, tmp_path)
    assert re.search(r"zonelight_ram_32x120_two_clocks` \| 32 \| 120 \| 2 ", files["memories.md"])

    before, drive, after, counted = simulate(streamed, panel, files, frames, random_state=True)
    wanted = delayed(Model(panel), frames[:3])
    assert before == lines_of(panel, [frame.pixels for frame in wanted])
    assert np.array_equal(drive, last_set(panel, timing_of(panel, files["ports.md"])[0], wanted))
    assert after == lines_of(panel, [frame.pixels for frame in delayed(Model(panel), frames[4:])])
    assert counted == [1, 0, 0, 2]
