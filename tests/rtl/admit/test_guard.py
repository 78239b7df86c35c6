import pytest

from support.panels import panel_of
from support.simulate import simulate
from support.stages import wait
from zonelight.rtl.admit.guard import Guard
from zonelight.rtl.schedule import Schedule

WIDTH, HEIGHT = 8, 4
SCHEDULE = Schedule(line_clocks=20, slowest="", tail=15, blank_clocks=40, recovery=6)


def frame(widths=(WIDTH,) * HEIGHT, gap=12, blank=40, first=True):
    """Beats, and the blanking after them."""
    beats = []
    for line, width in enumerate(widths):
        beats += [
            {"valid": 1, "first": first and not line + x, "last": x == width - 1}
            for x in range(width)
        ]
        beats += [{}] * (blank if line == len(widths) - 1 else gap)
    return beats


def changed(beats, index, **fields):
    return [beat | fields if n == index else beat for n, beat in enumerate(beats)]


def run(beats):
    """The guard's counters, and the beats that it admitted after its last restart."""
    dut, admitted, counters = Guard(panel_of(WIDTH, HEIGHT, 1, 1), SCHEDULE), [], {}

    async def bench(ctx):
        for beat in [{}] * 8 + beats:
            ctx.set(dut.i, beat)
            admitted.extend([beat] * ctx.get(dut.o.valid))
            if ctx.get(dut.restart):
                admitted.clear()
            await ctx.tick()
        for name in ("frames", "line_faults", "frame_faults", "rate_faults", "lit"):
            counters[name] = ctx.get(getattr(dut.control, name))

    simulate(dut, bench)
    return {name: value for name, value in counters.items() if value}, len(admitted)


def test_the_tightest_timing_is_admitted():
    assert run(frame() * 3) == ({"frames": 3, "lit": 1}, 3 * WIDTH * HEIGHT)


FAULTS = {
    "short line": (frame((8, 7, 8, 8), gap=13), "line_faults"),
    "long line": (frame((8, 8, 9, 8)), "line_faults"),
    "short frame": (frame((8, 8, 8)) + frame(), "frame_faults"),
    "missing sync": (frame(first=False), "frame_faults"),
    "doubled sync": (changed(frame(), 40, first=1), "frame_faults"),
    "sync in mid-frame": (changed(frame(), 30, vsync=1), "frame_faults"),
    "lines too fast": (frame(gap=11), "rate_faults"),
}


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_is_counted_once_and_the_next_frame_is_taken(name):
    beats, counter = FAULTS[name]
    assert run(frame() + beats + frame()) == ({"frames": 2, counter: 1, "lit": 1}, WIDTH * HEIGHT)


def test_too_little_blanking_and_a_long_frame():
    assert run(frame(blank=39) + frame())[0] == {"frames": 1, "rate_faults": 1}
    assert run(frame((8,) * 5))[0] == {"frame_faults": 1}


def test_a_source_that_follows_ready_is_never_at_fault():
    dut = Guard(panel_of(WIDTH, HEIGHT, 1, 1), SCHEDULE)

    async def bench(ctx):
        clocks = 0
        for beat in filter(None, frame() * 3):
            while not ctx.get(dut.ready):
                clocks += 1
                await ctx.tick()
            ctx.set(dut.i, beat)
            await ctx.tick()
            ctx.set(dut.i, {})
        await wait(ctx, SCHEDULE.blank_clocks)
        assert (ctx.get(dut.control.frames), ctx.get(dut.control.rate_faults)) == (3, 0)
        assert clocks < 3 * (3 * 12 + 40)

    simulate(dut, bench)
