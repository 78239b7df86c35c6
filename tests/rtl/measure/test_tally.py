import numpy as np
import pytest

from support.simulate import collector, send, simulate
from support.stages import numbers, wait
from zonelight.rtl.measure.tally import Tally
from zonelight.rtl.ports import LINE_GAP, READING_CLOCKS
from zonelight.spec.grid import Cuts, Grid

COUNTS = 15


@pytest.mark.parametrize(("lanes", "width"), [(1, 19), (2, 38)])
def test_the_host_reads_in_time_between_the_turns_of_the_narrowest_zones(lanes, width):
    """A zone lasts six clocks, and takes three turns. Every frame is the same."""
    grid = Grid(Cuts(7, 2), Cuts(width, 3))
    assert Tally.fits(grid, lanes, COUNTS)
    assert not Tally.fits(Grid(grid.y, Cuts(17 * lanes, 3)), lanes, COUNTS)
    rng = np.random.default_rng(lanes)
    marks = rng.random((7, width, COUNTS)) < np.linspace(0, 1, COUNTS)
    expected = np.stack([grid.count(marks[..., n].copy()) for n in range(COUNTS)], axis=-1)
    words = np.pad(expected, [(0, 0), (0, 0), (0, 1)]).ravel()
    beats = (marks << np.arange(COUNTS)).sum(axis=2).reshape(7, -1, lanes).tolist()
    dut, found = Tally(grid, lanes, COUNTS), []

    async def video(ctx):
        for line in beats * 4:
            await send(ctx, dut.i, line)
            await wait(ctx, LINE_GAP)
        await wait(ctx, 8)

    async def host(ctx):
        await wait(ctx, 8 * (width // lanes + LINE_GAP))
        for word in rng.permutation(len(words)).tolist():
            ctx.set(dut.host.addr, word)
            await wait(ctx, READING_CLOCKS)
            assert ctx.get(dut.host.data) == words[word]

    simulate(dut, video, host, background=[collector(dut.o, found)])
    assert numbers(found) == list(expected.flat) * 4
