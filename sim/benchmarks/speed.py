"""Measures the speed and the memory use of the golden model and the RTL simulators.

Times are processor time on one core, so other work on the machine affects them little. The
exception is the RTL split into two halves, which runs on two cores and is timed in wall time.
"""

import multiprocessing
import resource
import sys
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from time import perf_counter, process_time
from typing import Any

from amaranth.sim import Simulator

from ...golden_model.core import Model
from ...rtl.core import Core
from ...spec.formats import Ints
from ...spec.panel import Panel
from ..engine.beats import padded
from ..engine.engines import Engine
from ..engine.playback import play
from ..engine.rtl_engine import RtlEngine
from ..media import scene_source
from ..media.exercise import exercise
from ..media.scenes import SCENES

_CLIP = 8
"""The number of frames on which the model is timed, and in the shorter memory measurement."""


def measure_speed(panel: Panel) -> Iterator[tuple[str, str]]:
    """Yield the name and the formatted value of each measurement."""
    first, *frames = exercise(panel, _CLIP + 1)  # the first passes through, which is less work
    model = Model(panel)
    model.step(first)
    yield "Model", f"{len(frames) / _seconds(model, frames):.1f} frames/s"

    with closing(RtlEngine(panel)) as rtl:
        rtl.step(first)
        before, seconds = rtl.clocks, _seconds(rtl, frames[:2])
        rate = (rtl.clocks - before) / seconds
    yield "RTL under Verilator", f"{rate / 1e6:.2f} M clocks/s, {seconds / 2:.2f} s a frame"
    with closing(RtlEngine(panel, whole=False)) as rtl:
        rtl.step(first)
        seconds = _seconds(rtl, frames, perf_counter)
    yield "The same, as `--engine rtl` runs it", f"{seconds / len(frames):.2f} s a frame"

    slow_rate, latency = _in_amaranth(panel, first[0])
    yield "RTL in Amaranth's simulator", f"{slow_rate:,.0f} clocks/s"
    yield "Verilator over Amaranth's simulator", f"{rate / slow_rate:,.0f} times"
    yield "Pixel latency", f"{latency} clocks"

    # A process forked from this one would inherit its peak memory, so a fork server is used.
    for length in (_CLIP, 10 * _CLIP):
        with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
            peak = pool.submit(_peak_bytes, panel, length).result()
        yield f"Peak memory of the model, {length} frames", f"{peak / 1e6:.0f} MB"


def _seconds(
    engine: Engine, frames: list[Ints], clock: Callable[[], float] = process_time
) -> float:
    start = clock()
    for frame in frames:
        engine.step(frame)
    return clock() - start


def _in_amaranth(panel: Panel, line: Ints) -> tuple[float, int]:
    """Run one line in Amaranth's simulator, and return clocks per second and pixel latency.

    The first line of a frame leaves most of the core idle, which favours this simulator.
    """
    core, figures = Core(panel), []
    groups = padded(panel, line[None]).reshape(-1, panel.lanes, 3).tolist()
    beats = [
        {"pixels": pixels, "valid": 1, "first": n == 0, "last": n == len(groups) - 1}
        for n, pixels in enumerate(groups)
    ]
    words = [core.i.shape().const(beat).as_bits() for beat in beats] + [0] * 2 * core.latency

    async def bench(ctx: Any) -> None:
        await ctx.tick().until(core.ready)
        start, valid = process_time(), []
        for word in words:
            ctx.set(core.i.as_value(), word)
            *_, out = await ctx.tick().sample(core.o.valid)
            valid.append(out)
        figures.append((len(valid) / (process_time() - start), valid.index(1)))

    simulator = Simulator(core)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()
    return figures[0]


def _peak_bytes(panel: Panel, length: int) -> int:
    deque(play(Model(panel), scene_source(SCENES["fade"], panel, length)), maxlen=0)
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit
