"""Each board's logic, from its video pins to its LCD and LED pins, against the model.

The panels are shrunk. With ZONELIGHT_FULL_SIZE=1 they are the boards' own, which takes minutes.
"""

import os

import numpy as np
import pytest

from support.board_bench import BoardBench
from zonelight.boards.catalogue import board_panel, find_board
from zonelight.golden_model.core import Model
from zonelight.golden_model.video.generator import generated_frame
from zonelight.sim.devices.tfp401 import no_signal, transmit
from zonelight.sim.exercise import exercise

SHRUNK = ["panel.width=96", "panel.height=64", "backlight.columns=6", "backlight.rows=5"]
SHRUNK += ["video.refresh=200"]


def bench_of(name, *settings):
    size = [] if os.environ.get("ZONELIGHT_FULL_SIZE") else SHRUNK
    board = find_board(name)
    return BoardBench(board, board_panel(board, None, [*size, *settings]))


def check(bench, seen, frames, at_least):
    """`seen` is what a new model makes of `frames`, and the backlight was really dimmed."""
    model, leds = Model(bench.panel), bench.panel.driver.pwm_outputs
    assert len(seen) >= at_least
    for (pixels, drive), frame in zip(seen, frames[: len(seen)], strict=True):
        shown = model.step(frame)
        np.testing.assert_array_equal(pixels, shown.pixels)
        np.testing.assert_array_equal(drive.ravel()[:leds], shown.drive.ravel()[:leds])
    assert not np.array_equal(seen[-1].drive, seen[0].drive)
    assert not bench.leds.violations


def pattern(bench, count):
    return [generated_frame(bench.panel, index) for index in range(count)]


@pytest.mark.parametrize(
    "choice",
    [
        ["ulx3s"],
        pytest.param(["ulx3s", "driver.chip=pwm", "host.uart=false"], marks=pytest.mark.slow),
        pytest.param(["ecpix5"], marks=pytest.mark.slow),
    ],
    ids=" ".join,
)
def test_the_pattern_gives_way_to_the_receiver_and_comes_back(choice, tmp_path):
    bench = bench_of(*choice)
    clip = list(exercise(bench.panel, 6))
    raster = [
        no_signal(bench.timing.frame_clocks),
        bench.unplugged(1),
        transmit(bench.panel, bench.timing, clip),
        bench.unplugged(5),
    ]
    before, received, after = bench.run(np.concatenate(raster), tmp_path)

    check(bench, before, pattern(bench, 4), at_least=2)
    first = next(n for n, frame in enumerate(clip) if np.array_equal(frame, received[0].pixels))
    check(bench, received, clip[first:], at_least=3)
    check(bench, after, pattern(bench, 5), at_least=2)


@pytest.mark.slow
def test_the_icebreaker_shows_the_pattern(tmp_path):
    bench = bench_of("icebreaker")
    (seen,) = bench.run(bench.unplugged(5), tmp_path)
    check(bench, seen, pattern(bench, 5), at_least=4)
