"""When a board takes the receiver's video, and how it changes clocks."""

from itertools import groupby

import pytest
from amaranth.sim import Simulator

from support.video import noise, tiny_panel
from zonelight.boards.top.source import Source
from zonelight.sim.devices.tfp401 import no_signal, transmit
from zonelight.spec.timing import nominal_timing

PANEL = tiny_panel("video.refresh=500", "host.clock_mhz=1", width=32, height=12)
TIMING = nominal_timing(PANEL)


def choices(raster, rate):
    """The states (external, changing) that are gone through, with the receiver at `rate`."""
    dut, seen = Source(PANEL, TIMING), []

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
