import numpy as np
import pytest

from support.simulate import collector, send, simulate
from zonelight.rtl.lib.reducer import Max, Reducer, Sum
from zonelight.rtl.ports import LINE_GAP
from zonelight.spec.grid import Cuts, Grid


def test_a_pixel_belongs_to_the_part_that_holds_its_centre():
    assert Cuts(1080, 16).sizes.tolist() == [67, 68] * 8
    assert Cuts(40, 4, offset=True).sizes.tolist() == [5, 10, 10, 10, 5]


@pytest.mark.parametrize("lanes", [1, 2, 4])
@pytest.mark.parametrize(
    "grid",
    [
        Grid(Cuts(7, 2), Cuts(28, 5)),
        Grid(Cuts(3, 1), Cuts(8, 1)),
        Grid(Cuts(2, 2), Cuts(16, 4)),
        Grid(Cuts(9, 2, offset=True), Cuts(28, 3, offset=True)),
    ],
)
def test_totals_are_exact(grid, lanes):
    check(grid, lanes)


@pytest.mark.parametrize("cuts", [Cuts(16, 2), Cuts(40, 2), Cuts(56, 6), Cuts(56, 3, offset=True)])
def test_so_they_are_at_eight_pixels_per_clock(cuts):
    check(Grid(Cuts(3, 2), cuts), 8)


def check(grid, lanes):
    rng = np.random.default_rng(1)
    frames = rng.integers(0, 256, (2, grid.y.pixels, grid.x.pixels))
    frames[1, :, 3:] = 255  # a run of equal pixels, at the top of every range
    dut, totals = Reducer(grid, lanes, {"peak": Max(255), "total": Sum(255)}), []

    async def bench(ctx):
        for index, line in enumerate(np.concatenate(frames)):
            beats = line.reshape(-1, lanes).tolist()
            payloads = [[{"peak": v, "total": v} for v in beat] for beat in beats]
            await send(ctx, dut.i, payloads, rng if index % 2 else None)
            await ctx.tick().repeat(LINE_GAP)

    simulate(dut, bench, background=[collector(dut.o, totals)])
    cells = [
        frame[np.ix_(grid.y.index == row, grid.x.index == column)]
        for frame in frames
        for row, column in np.ndindex(grid.shape)
    ]
    assert [(t.peak, t.total) for t in totals] == [(c.max(), c.sum()) for c in cells]
    assert [t.total for t in totals[: grid.cells]] == list(grid.reduce(np.add, frames[0]).flat)
