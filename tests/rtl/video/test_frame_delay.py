"""The frame delay against an AXI4 RAM: what it shows, what it counts, and how it recovers."""

import re

import cocotb
import numpy as np
import pytest
from cocotb.clock import Clock
from cocotb.triggers import Timer

from support.cocotb_bench import run_cocotb
from support.frame_delay import VIDEO_MHZ, Rig
from support.video import tiny_panel
from zonelight.rtl.video.delay.frame_delay import FrameDelay
from zonelight.spec.timing import Timing
from zonelight.spec.video.frame_delay import demand_of

pytestmark = pytest.mark.slow

BASE = 0x8000_3000
COUNTERS = ("late", "errors", "live_frames")
slow = pytest.mark.slow


def delay_panel(lanes=2, bits=8, width=36, height=11, **keys):
    """Its frames end in the middle of a burst."""
    usual = {"enabled": "true", "base": BASE, "burst_words": 4, "fifo_words": 32}
    keys = usual | {"retry_frames": 2, "clock_mhz": 137} | keys
    settings = [f"frame_delay.{key}={value}" for key, value in keys.items()]
    return tiny_panel(*settings, lanes=lanes, bits=bits, width=width, height=height)


def run(bench, panel=None, **options):
    panel = panel or delay_panel()
    return run_cocotb(FrameDelay(panel), bench, clocks={}, panel=panel, **options)


async def with_midway(rig, action, clocks=100):
    """One frame, during which `action` is called."""
    frame = cocotb.start_soon(rig.play())
    await rig.rest(clocks)
    action()
    return await frame


async def steady(dut, panel):
    rig = await Rig(dut, panel).start(latency=3 * panel.frame_delay.burst_words, stalls=0.15)
    assert await rig.play(4) == "LDDD"
    assert rig.read("delayed", *COUNTERS) == (1, 0, 0, 1)
    assert min(rig.memory.most_outstanding.values()) > 1


@pytest.mark.parametrize(
    "keys",
    [
        {},
        pytest.param({"lanes": 1, "bits": 10, "data_bits": 32, "clock_mhz": 310}, marks=slow),
        pytest.param({"lanes": 8, "bits": 10, "width": 253, "height": 15}, marks=slow),
        # A frame ends within a word, every burst fills a page, and the memory's clock is slow.
        pytest.param(
            {"lanes": 4, "width": 257, "height": 31, "data_bits": 512, "clock_mhz": 61}
            | {"burst_words": 64, "fifo_words": 256},
            marks=slow,
        ),
    ],
)
def test_every_frame_but_the_first_is_the_one_before(keys):
    run(steady, delay_panel(**keys))


async def varying(dut, panel):
    rig = await Rig(dut, panel).start(latency=8, stalls=0.1)
    shown = await rig.play()
    for porch, slowdown in ((700, 1), (0, 1), (0, 3), (300, 2), (0, 1)):
        await rig.rest(1 + porch)
        rig.clocks["video"].stop()
        period = round(1e6 / VIDEO_MHZ) * slowdown
        rig.clocks["video"] = Clock(dut.video_clk, period, "ps", impl="gpi")
        rig.clocks["video"].start()
        shown += await rig.play()
    assert shown == "LDDDDD"
    assert rig.read(*COUNTERS) == (0, 0, 1)


def test_it_follows_any_porch_and_a_changing_pixel_clock():
    run(varying)


async def failing(dut, panel):
    rig = await Rig(dut, panel).start()
    memory = rig.memory
    assert await rig.play(2) == "LD"

    # It hangs. Then one frame to fill it, and two on trial.
    assert await with_midway(rig, lambda: setattr(memory, "stalls", 1)) + await rig.play() == "TL"
    assert rig.read("delayed", *COUNTERS) == (0, 1, 0, 2)
    memory.stalls = 0
    await rig.rest(80)
    assert await rig.play(4) == "LLLD"

    # Only the writes wait, for longer than their FIFO lasts.
    memory.stalls = [0, 1, 0, 0, 0]
    assert await with_midway(rig, lambda: setattr(memory, "stalls", 0), clocks=110) == "T"
    assert await rig.play(4) == "LLLD"

    for errors, kind in enumerate(("read", "write"), 1):
        assert await with_midway(rig, lambda kind=kind: setattr(memory, "failing", kind)) == "T"
        assert await rig.play(4) == "LLLD"
        assert rig.read("late", "errors") == (2, errors)

    # A memory that gets only two frames in three right stays out of the picture.
    shown = ""
    for _ in range(3):
        shown += await with_midway(rig, lambda: setattr(memory, "failing", "read"))
        shown += await rig.play(2)
    assert shown + await rig.play(2) == "TLLLLLLLLLD"


def test_a_memory_that_hangs_or_errs_is_counted_and_left_out_until_it_has_proven_itself():
    run(failing)


async def bad_video(dut, panel):
    rig = await Rig(dut, panel).start(latency=8, stalls=0.1)
    assert await rig.play(2) == "LD"
    beats, *rest = rig.lines
    for lines in ([beats, beats - 1, *rest[1:]], [beats + 1, *rest], [beats, beats, *rest]):
        assert await rig.play(lines=lines) + await rig.play(2) == "TLD"
    assert await rig.play(lines=rest) + await rig.play(3) == "DLLD"

    dut.idle.value = 1
    await rig.rest(80)
    dut.idle.value = 0
    assert await rig.play(2) == "LD"

    frame = cocotb.start_soon(rig.play())
    await rig.rest(100)
    rig.clocks["video"].stop()
    await Timer(2, "us")
    assert rig.memory.at_rest
    rig.clocks["video"].start(start_high=False)
    assert await frame + await rig.play() == "DD"
    assert rig.read("late", "errors") == (0, 0)


def test_bad_video_is_shown_live_and_no_burst_waits_for_the_video():
    run(bad_video)


async def hosted(dut, panel):
    rig = await Rig(dut, panel).start(latency=8)
    assert await rig.play(2) == "LD"
    dut.control_run.value = 0
    await rig.rest(60)
    assert (rig.read("busy"), rig.memory.at_rest) == ((0,), True)
    bursts = rig.memory.bursts
    assert (await rig.play(), rig.memory.bursts) == ("L", bursts)

    rig.memory.base, dut.control_base_page.value, dut.control_run.value = 0x5000, 5, 1
    await rig.rest(40)
    assert await rig.play(2) == "LD"
    dut.control_base_page.value, rig.memory.base = 0xFFFFF, 0xFFFF_F000
    await rig.rest(40)
    assert await rig.play(2) == "LD"
    assert rig.read("busy", "late", "errors") == (1, 0, 0)


def test_a_host_stops_it_and_moves_it():
    run(hosted)


async def latent(dut, panel, latency):
    rig = await Rig(dut, panel).start(latency=latency)
    assert await rig.play(3, line_gap=0) == "LDD"
    rig.memory.latency = 2 * latency
    assert re.fullmatch("TL+", await rig.play(3, line_gap=0))


@slow
def test_the_latency_that_is_promised_is_borne_and_twice_that_is_not():
    panel = delay_panel(width=128, height=16, fifo_words=128, burst_words=16)
    timing = Timing(1000, 0, 0, 0, 1000, 0, 0, 0, VIDEO_MHZ, True, True, computed=False)
    demand = demand_of(panel, timing)
    run(latent, panel, latency=int(demand.latency_ns * demand.clock_mhz / 1000))


async def upset(dut, panel):
    rig, random = await Rig(dut, panel).start(stalls=0.1), np.random.default_rng(1)
    memory, dut.control_retry_frames.value = rig.memory, 0

    async def reset_memory():
        await rig.reset("memory", int(random.integers(1, 40)))

    async def stop_memory():
        rig.clocks["memory"].stop()
        await rig.rest(int(random.integers(1, 200)))
        rig.clocks["memory"].start(start_high=False)

    async def err():
        memory.failing = random.choice(["read", "write"])
        await rig.rest(30)
        memory.failing = None

    async def reset_video():
        await rig.reset("video", int(random.integers(1, 8)))

    async def after_a_while(action):
        await rig.rest(int(random.integers(1, 280)))
        await action()

    shown = ""
    for _ in range(25):
        memory.latency = int(random.integers(16))
        actions = random.choice([reset_memory, stop_memory, err, reset_video], 2, replace=False)
        tasks = [cocotb.start_soon(after_a_while(action)) for action in actions]
        shown += await rig.play()
        for task in tasks:
            await task
        await rig.rest(100)
        assert memory.at_rest
        assert re.fullmatch("[LD]D", await rig.play(2))
    assert shown.count("T") > 12


@slow
def test_resets_errors_and_a_stopped_clock_at_any_moment_leave_no_garbage_and_no_hang():
    run(upset)
