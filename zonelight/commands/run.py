"""`zonelight run`: passes a picture, a clip or a scene through the model, the RTL or both."""

import argparse
from array import array
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from math import inf
from pathlib import Path

from ..sim.engine.engines import open_engine
from ..sim.lib.atomic import atomic_file, atomic_folder
from ..sim.media import Source, open_source, still_source
from ..spec.errors import InputError, ZonelightError
from ..spec.panel import Panel
from ..spec.sensors.conditions import assumed_in_words
from ..spec.timing import FrameTime, lowest_refresh, nominal_timing
from .options import Subparsers, advise, panel_from, print_notes
from .run_options import add_run_options, check_run_options, list_scenes

_STILL_REPORT_FRAMES = 16
"""How many frames of a still are searched for the worst moment, if only a report needs them."""

_WORTH_A_PROCESS = 20e6
"""The pixels in a clip above which a worker process saves more than its start-up time."""

_EXTRA_QUEUE = 4
"""Extra frames that may queue for the worker, while it starts or while its core is busy."""


def register(subparsers: Subparsers) -> None:
    summary = "simulate local dimming on a picture, a video, a folder of pictures or a scene"
    parser = subparsers.add_parser(
        "run",
        help=summary,
        description=summary,
        epilog=list_scenes(),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add_run_options(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    import numpy as np
    from threadpoolctl import threadpool_limits

    from ..sim.engine.dump import open_dump
    from ..sim.engine.playback import in_each_mode, play, progress
    from ..sim.engine.settling import Held, StillModel, hold_in_modes
    from ..sim.leds.waveform import Emitted, open_waveform
    from ..sim.lib.background import in_background
    from ..sim.lib.heap import keep_freed_memory
    from ..sim.report import words
    from ..sim.report.film import open_film
    from ..sim.report.page import PAGE, write_page
    from ..sim.report.recording import Recording
    from ..sim.score.extremes import Extremes
    from ..sim.score.scanned import WorstMoment
    from ..sim.score.viewing import Tally, ViewedFrame, Viewer
    from ..sim.score.worker import worker_viewer

    check_run_options(arguments)
    keep_freed_memory()
    panel = panel_from(arguments)
    refresh, source = nominal_timing(panel).refresh, _open_input(arguments, panel)
    viewer, tally, extremes, power = Viewer(panel), Tally(), Extremes(), array("d")
    scored = arguments.score or arguments.report or arguments.video
    held = recording = append = film = waveform = leds = None
    in_modes: dict[str, Held] = {}
    with ExitStack() as outputs:
        outputs.enter_context(threadpool_limits(1))  # idle BLAS threads would spin on a busy core
        pixels = (source.length or inf) * panel.lcd.width * panel.lcd.height
        use_worker = scored and not (source.still or arguments.video) and pixels > _WORTH_A_PROCESS
        if use_worker:
            viewer = outputs.enter_context(worker_viewer(panel))
        if arguments.report or arguments.dump or arguments.engine == "both":
            leds = outputs.enter_context(open_waveform(arguments.engine, panel))
        elif panel.strobes:  # this refuses a strobe that cannot be built
            outputs.enter_context(open_waveform("model", panel))
        if arguments.report:
            folder = outputs.enter_context(atomic_folder(arguments.report, [PAGE]))
        if arguments.dump:
            append = outputs.enter_context(open_dump(arguments.dump, ("led_time", "led_duty")))
        if arguments.video:
            rate = None if source.times is not None else source.rate or refresh
            film = outputs.enter_context(open_film(arguments.video, rate))
        if arguments.waveform:
            waveform = outputs.enter_context(_waveform_file(arguments.waveform))
        engine = (
            StillModel(panel)
            if source.still and arguments.engine == "model"
            else outputs.enter_context(
                open_engine(arguments.engine, panel, waveform, one_core=use_worker)
            )
        )

        if source.still and source.length is None:
            frame = next(source.frames)
            panels = (in_each_mode(panel) if arguments.report else {}) | {panel.dimming.mode: panel}
            with progress("settling", "frames") as bar:
                in_modes = hold_in_modes(panels, frame, bar.update)
            held = in_modes[panel.dimming.mode]
            needs_every_frame = append or film or arguments.engine != "model"
            length = (
                len(held.power)
                if needs_every_frame
                else _STILL_REPORT_FRAMES
                if arguments.report
                else 1
            )
            frames = still_source(frame, min(length, len(held.power)))
            source = replace(frames, notes=source.notes)
        if leds and arguments.report:
            title, worst = Path(arguments.input).absolute().name, WorstMoment(panel, leds.timing)
            recording = Recording(
                title, viewer, source, worst, tally=tally, held=in_modes, refusal=leds.refusal
            )

        def record(
            index: int, seen: ViewedFrame, emitted: Emitted | None, time: FrameTime | None
        ) -> None:
            ms = time.ms if time else None
            if scored:
                extremes.add(index, seen)
            if scored and not source.still:
                tally.add(seen, ms)
            if film:
                film(seen, ms)
            if append and emitted:
                append(input=seen.frame, pixels=seen.shown.pixels, duty=seen.shown.duty)
                append(led_time=emitted.time, led_duty=emitted.duty)
                if ms:
                    append(frame_ms=np.array(ms))
            if recording:
                recording.add(seen)

        with in_background(record, _EXTRA_QUEUE if use_worker else 0) as record_later:
            for frame, shown in play(engine, source):
                seen, time = viewer.see(frame, shown), source.time(len(power))
                power.append(seen.power)
                emitted = leds.show(shown, time) if leds else None
                record_later(len(power) - 1, seen, emitted, time)
                if recording and emitted:
                    recording.worst.add(shown, emitted, time)
        if held and len(power) < len(held.power):  # `hold` has already run the remaining frames
            seen, power = viewer.see(frame, held.shown), array("d", held.power)
            if scored:
                extremes.add(len(power) - 1, seen)
            if recording:
                recording.skip_to(len(power) - 1, seen)
        if recording:
            write_page(folder, arguments.engine, [recording])

    print_notes(source.notes())
    if leds and leds.refusal:
        print_notes([words.stand_in(leds.refusal)])
    else:
        advise(panel)
    ending = " (the input ends there)" * (len(power) < (arguments.frames or 0))
    if held and held.warning:
        ending = f" (the picture {held.warning})"
    print(f"frames: {len(power)}{ending}")
    if lengths := source.lengths(len(power)):
        print(f"time: {words.duration(lengths)}")
    if panel.has_sensors:
        print(f"sensors: {assumed_in_words(panel)}")
    print(*words.run_lines(power, seen, tally if scored else None, lengths), sep="\n")
    for line in words.extreme_lines(panel, extremes):
        print(line)
    if leds and arguments.engine == "both":
        print(words.verdict({arguments.input: leds.refusal}))
    page = arguments.report and arguments.report / PAGE
    for path in filter(None, (arguments.dump, arguments.waveform, arguments.video, page)):
        print(f"wrote {path}")
    return 0


def _open_input(arguments: argparse.Namespace, panel: Panel) -> Source:
    """Open INPUT, with its frames timed as the options say."""
    from ..sim.engine.frame_times import read_frame_times

    opened = partial(
        open_source, arguments.input, panel, arguments.frames, colours=arguments.colours
    )
    if arguments.frame_ms:
        return read_frame_times(arguments.frame_ms, panel).apply(opened(retimed=True))
    if not arguments.real_time:
        return opened()
    lowest = lowest_refresh(panel) if panel.video.min_refresh else None
    return opened(nominal_timing(panel).refresh, lowest=lowest)


@contextmanager
def _waveform_file(path: Path) -> Iterator[Path]:
    """Write the waveform atomically, but keep it after a mismatch, which it helps to debug."""
    mismatch = None
    with atomic_file(path) as scratch:
        try:
            yield scratch
        except ZonelightError as error:
            if isinstance(error, InputError) or not scratch.exists():
                raise
            mismatch = ZonelightError(f"{error}; the signals up to there are in {path}")
    if mismatch:
        raise mismatch
