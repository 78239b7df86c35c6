import numpy as np
import pytest
from amaranth.hdl import Module, ResetInserter, Signal

from support.halo import black, counts_of, dots, halo_panel
from support.simulate import collector, send, simulate
from zonelight.golden_model.halo.halo import Halo as Model
from zonelight.rtl.halo.halo import Halo
from zonelight.rtl.ports import LINE_GAP
from zonelight.sim.engine.engines import open_engine
from zonelight.sim.media.scenes import SCENES
from zonelight.spec.grid import zone_grid
from zonelight.spec.halo.maps import Direction

RESET = "reset"


async def idle(ctx, clocks):
    if clocks > 0:
        await ctx.tick().repeat(int(clocks))


async def stream(ctx, dut, frame, rng):
    """One frame and its counts, with no more time between lines than the stage asks for."""
    panel, grid = dut.panel, zone_grid(dut.panel)
    counts = counts_of(panel, frame)
    ends = {
        (y, x // panel.lanes): (row, column)
        for row, y in enumerate(np.cumsum(grid.y.sizes) - 1)
        for column, x in enumerate(np.cumsum(grid.x.sizes) - 1)
    }
    for y, line in enumerate(frame.reshape(len(frame), -1, panel.lanes, 3).tolist()):
        if y:
            await idle(ctx, max(LINE_GAP, dut.line_clocks - len(line)))
        for x, beat in enumerate(line):
            await idle(ctx, rng.random() < 0.05)
            if zone := ends.get((y, x)):
                ctx.set(dut.counts.payload.middle, int(counts.middle[zone]))
                ctx.set(dut.counts.payload.bright, int(counts.bright[zone]))
                ctx.set(dut.counts.valid, 1)
            await send(ctx, dut.video, [beat])
            ctx.set(dut.counts.valid, 0)


async def write(ctx, dut, model, name, value):
    model.config[name], port = value, getattr(dut.control, name)
    if np.isscalar(value):
        return ctx.set(port, value)
    for address, entry in enumerate(value.tolist()):
        ctx.set(port.addr, address)
        ctx.set(port.data, entry)
        ctx.set(port.en, 1)
        await ctx.tick()
    ctx.set(port.en, 0)


def compare(panel, script):
    """Run frames, writes (dicts) and resets through both. Returns what the frames brought about."""
    rng, dut, reset = np.random.default_rng(2), Halo(panel), Signal()
    top = Module()
    top.submodules.dut = ResetInserter(reset)(dut)
    floors, duties, history = [], [], []
    shape = (panel.backlight.rows, panel.backlight.columns, panel.colours)

    async def bench(ctx):
        model, measured = Model(panel), False
        for item in script:
            if isinstance(item, dict):
                for name, value in item.items():
                    await write(ctx, dut, model, name, value)
                continue
            if item is RESET:
                await send(ctx, dut.video, [dut.video.payload.shape().from_bits(0)] * 3)
                ctx.set(reset, 1)
                await ctx.tick()
                ctx.set(reset, 0)
                config, model, measured = model.config, Model(panel), False
                model.config = config
                continue
            if measured:
                asked = rng.choice([0, 1, 300, 40000, 0xFFFF], shape)
                await ctx.tick()
                gaps = rng if len(history) % 2 else None
                await send(ctx, dut.i, asked.reshape(panel.zones, -1).tolist(), gaps)
                await idle(ctx, dut.cycles + dut.setup)
                assert np.array_equal(np.reshape(duties, shape), model.apply(asked))
                assert ctx.get(dut.control.special) == model.white_on_black
                duties.clear()
            floor = model.floor()
            floors.clear()
            await stream(ctx, dut, item, rng)
            await idle(ctx, dut.tail)
            shown = np.reshape([[lane[0] for lane in beat] for beat in floors], item.shape[:2])
            assert np.array_equal(shown, np.zeros_like(shown) if floor is None else floor)
            model.measure(item, counts_of(panel, item))
            measured = True
            if panel.halo.mode == "motion":
                assert ctx.get(dut.control.direction) == model.direction
            history.append((model.white_on_black, floor is not None, model.direction))

    simulate(top, bench, background=[collector(dut.floor, floors), collector(dut.o, duties)])
    return [list(column) for column in zip(*history, strict=True)]


def random_tables(panel, seed):
    """Every table filled with noise, so that no symmetry can hide a wrong index."""
    rng, block = np.random.default_rng(seed), Model(panel).block
    tables = {name: block.table(name) for name in ("tiles", "ties", "leak", "fade")}
    noise = {name: rng.integers(0, 1 << t.bits, t.depth) for name, t in tables.items()}
    return noise | {"leak": noise["leak"] >> 7}


@pytest.mark.parametrize(
    ("size", "zones", "keys"),
    [
        ((13, 32), (3, 7), {"video__pixels_per_clock": 4}),
        ((18, 26), (4, 5), {"video__pixels_per_clock": 2, "reach": 2, "backlight__leds": "rgb"}),
        ((5, 27), (1, 6), {"panel__bits": 10}),
        ((23, 8), (5, 1), {"reach": 1}),
    ],
)
def test_nearest_matches_the_model(size, zones, keys):
    panel = halo_panel("nearest", size, zones, fade_frames=2, **keys)
    last = (zones[0] - 1, zones[1] - 1)
    spoilt = dots(panel, last)
    spoilt[:4, :4] = panel.code(128)
    script = [
        dots(panel, (0, 0)),
        random_tables(panel, 3) | {"pilot": 1000},
        dots(panel, (0, 0), (last[0] // 2 * 2, last[1] // 2 * 2)),
        dots(panel, (last[0] // 2, last[1] // 2)),
        {"fill_lit": 1},
        spoilt,
        black(panel),
    ]
    white_on_black, floored, _ = compare(panel, script)
    assert white_on_black == [False, True, True, True, False]
    assert floored[:4] == white_on_black[:4]


def test_one_zone_and_a_reset_in_mid_line():
    panel = halo_panel("motion", (4, 8), (1, 1))
    frame = dots(panel, (0, 0))
    _, floored, _ = compare(panel, [frame, frame, frame, RESET, frame, frame])
    assert floored == [False, True, True, False, True]


def test_the_bilevel_limit_follows_each_size_of_zone():
    panel = halo_panel("nearest", (9, 11), (2, 2), reach=1, bilevel=0.75)
    grid, limits = zone_grid(panel), [[5, 6], [6, 7]]
    assert grid.areas.tolist() == [[20, 24], [25, 30]]
    script = []
    for over in [None, *np.ndindex(2, 2), None]:
        frame = black(panel)
        for zone in np.ndindex(2, 2):
            y, x = np.nonzero(np.outer(grid.y.index == zone[0], grid.x.index == zone[1]))
            middle = limits[zone[0]][zone[1]] + (zone == over)
            frame[y[:middle], x[:middle]] = 100
        script.append(frame)
    assert compare(panel, script)[0] == [False, True, False, False, False, False]


@pytest.mark.parametrize(
    ("lanes", "width"), [(1, 20), (4, 20), pytest.param(8, 24, marks=pytest.mark.slow)]
)
def test_motion_and_changes_of_mode_match_the_model(lanes, width):
    keys = {"motion_frames": 2, "still_frames": 2, "motion_margin": 1, "fade_frames": 3}
    panel = halo_panel(
        "motion", (17, width), (4, 3), reach=1, video__pixels_per_clock=lanes, **keys
    )

    def box(y, x):
        frame, x = black(panel), x * width // 20
        frame[y : y + 3, x : x + 3, lanes % 3] = 255
        return frame

    # Region I is the middle column when still or rolling, and the bottom row for a ticker.
    rolling, ticker = np.tile([1, 2, 0], (4, 1)), np.tile([[0], [1], [1], [2]], 3)
    script = [
        {"maps": (rolling | rolling << 2 | ticker << 4).ravel()},
        *(box(y, 8) for y in (3, 7, 11, 14)),
        *(box(14, x) for x in (10, 12, 15, 17, 0)),
        {"mode": 2},
        box(14, 0),
        {"mode": 1},
        box(14, 0),
        {"mode": 0},
        box(14, 0),
    ]
    white_on_black, _, direction = compare(panel, script)
    still, vertical, horizontal = Direction
    assert direction == [still] * 2 + [vertical] * 5 + [horizontal] * 3 + [still] * 2
    assert white_on_black == [False] + [True] * 5 + [False] * 2 + [True, False, True, False]


@pytest.mark.slow
def test_the_whole_core_matches_the_model_in_every_mode_at_the_least_blanking():
    keys = {"video__pixels_per_clock": 2, "dimming__mode": "max", "fade_frames": 4}
    panel = halo_panel("motion", (90, 158), (9, 13), **keys)
    rng = np.random.default_rng(4)

    with open_engine("both", panel, tight=True) as engine:

        def floored(scene, frames):
            """Whether the LCD is open behind black at the top left, and just above the ticker."""
            for index in range(frames):
                shown = engine.step(SCENES[scene].frame(panel, index))
            return (shown.pixels[(0, 58), 0, 0] > 0).tolist()

        assert floored("credits", 12) == [True, True]
        assert floored("ticker", 16) == [False, True]
        engine.write("halo.mode", 2)
        assert floored("ticker", 6) == [False, False]
        engine.write("halo.mode", 1)
        for name, table in random_tables(panel, 5).items():
            engine.write(f"halo.{name}", table)
        for _ in range(30):
            engine.step(dots(panel, *rng.integers((9, 13), size=(rng.integers(1, 6), 2))))
