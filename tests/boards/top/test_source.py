"""When a board takes the receiver's video, and how it changes clocks."""

from dataclasses import replace
from itertools import groupby

import pytest
from amaranth.sim import Simulator

from support.video import noise, tiny_panel
from zonelight.boards.top.source import Source
from zonelight.sim.devices.tfp401 import no_signal, transmit
from zonelight.spec.timing import nominal_timing

PANEL = tiny_panel("video.refresh=500", "host.clock_mhz=1", width=32, height=12)
TIMING = nominal_timing(PANEL)
RANGED = replace(PANEL, video=replace(PANEL.video, min_refresh=250))


def choices(raster, rate, panel=PANEL, slowest_mhz=0):
    """The states (external, changing) that are gone through, with the receiver at `rate`."""
    dut, seen = Source(panel, TIMING, slowest_mhz), []

    async def play(ctx):
        for record in raster:
            for name in ("de", "hsync", "vsync"):
                ctx.set(getattr(dut.pins, name), int(record[name]))
            await ctx.tick("receiver")
            seen.append((ctx.get(dut.choice.external), ctx.get(dut.choice.changing)))

    simulator = Simulator(dut)
    simulator.add_clock(1e-6, domain="system")
    simulator.add_clock(1e-6 / TIMING.clock_mhz / rate, domain="receiver")
    simulator.add_testbench(play)
    simulator.run()
    return [state for state, _ in groupby(seen)]


def test_the_clock_changes_only_under_reset():
    video = transmit(PANEL, TIMING, noise(PANEL, 2))
    silence = no_signal(5 * TIMING.frame_clocks // 2)
    assert choices([*video, *silence], 1.01) == [
        *[(0, 0), (0, 1), (1, 1)],
        *[(1, 0), (1, 1), (0, 1), (0, 0)],
    ]


@pytest.mark.parametrize("rate", [0.45, 0.96, 1.04, 2])
def test_video_on_another_clock_counts_as_no_signal(rate):
    assert choices(transmit(PANEL, TIMING, noise(PANEL, 3)), rate) == [(0, 0)]


TAKEN = [(0, 0), (0, 1), (1, 1), (1, 0)]


def test_a_range_keeps_the_source_through_long_porches_and_not_through_silence():
    """The longest frame is two of the shortest, and the board waits for four of those."""
    frame = transmit(PANEL, TIMING, noise(PANEL, 1))
    video = [*frame, *frame[-1:].repeat(len(frame)), *frame]
    assert choices(video, 1)[:5] == [*TAKEN, (1, 1)]
    assert choices(video, 1, RANGED) == TAKEN
    assert choices([*frame, *no_signal(10 * len(frame))], 1, RANGED)[4:] == [(1, 1), (0, 1), (0, 0)]


@pytest.mark.parametrize(
    ("rate", "locks_from", "taken"),
    [(0.27, 0, True), (0.23, 0, False), (1.04, 0, False), (0.56, 0.54, True), (0.52, 0.54, False)],
)
def test_a_range_takes_each_clock_that_can_give_its_rates_and_locks(rate, locks_from, taken):
    """Half of this mode is blanking, so 250 Hz needs at least 0.25 of its clock."""
    video = transmit(PANEL, TIMING, noise(PANEL, 1))
    found = choices(video, rate, RANGED, locks_from * TIMING.clock_mhz)
    assert found == (TAKEN if taken else [(0, 0)])
