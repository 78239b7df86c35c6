"""`zonelight run`: a picture, a clip or a scene through the model, the RTL or both."""

import argparse
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from statistics import fmean

from ..golden_model.description.errors import InputError, ZonelightError
from ..sim.atomic import atomic_file, atomic_folder
from ..sim.engines import open_engine
from .options import Subparsers, add_engine_option, add_panel_options, advise, count, panel_from

AGREED = "RTL and model agree on every pixel and duty"


def register(subparsers: Subparsers) -> None:
    summary = "dim a picture, a video, a folder of pictures or a built-in scene"
    parser = subparsers.add_parser("run", help=summary, description=summary)
    parser.add_argument("input", metavar="INPUT", help="a file, a folder, or a scene such as night")
    add_panel_options(parser)
    add_engine_option(parser, default="model")
    parser.add_argument(
        "--frames",
        type=count,
        metavar="N",
        help="the length of the run (default: the whole clip, or until a picture has settled)",
    )
    parser.add_argument(
        "--dump",
        type=Path,
        metavar="FILE.npz",
        help="save every frame's input, pixels and duty, and the LEDs' waveform",
    )
    parser.add_argument("--report", type=Path, metavar="DIR", help="write DIR/index.html")
    parser.add_argument(
        "--waveform", type=Path, metavar="FILE.vcd", help="save the RTL's signals; they are large"
    )
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    from ..sim.dump import open_dump
    from ..sim.leds.waveform import open_waveform
    from ..sim.media import open_source
    from ..sim.optics import Optics
    from ..sim.playback import play
    from ..sim.report.page import PAGE, write_page
    from ..sim.report.recording import Recording
    from ..sim.scanned import WorstMoment

    _check_outputs(arguments)
    panel = panel_from(arguments)
    source = open_source(arguments.input, panel, arguments.frames)
    power, recording, append, waveform, leds = [], None, None, None, None
    with ExitStack() as outputs:
        if arguments.report or arguments.dump or arguments.engine == "both":
            leds = outputs.enter_context(open_waveform(arguments.engine, panel))
        if leds and arguments.report:
            folder = outputs.enter_context(atomic_folder(arguments.report))
            recording = Recording(
                Path(arguments.input).absolute().name,
                Optics(panel),
                source,
                WorstMoment(panel, leds.timing),
            )
        if arguments.dump:
            append = outputs.enter_context(open_dump(arguments.dump, ("led_time", "led_duty")))
        if arguments.waveform:
            waveform = outputs.enter_context(_waveform_file(arguments.waveform))
        engine = outputs.enter_context(open_engine(arguments.engine, panel, waveform))
        for frame, shown in play(engine, source):
            power.append(shown.duty.mean())
            if not leds:
                continue
            emitted = leds.step(shown.drive)
            if append:
                append(input=frame, pixels=shown.pixels, duty=shown.duty)
                append(led_time=emitted.time, led_duty=emitted.duty)
            if recording:
                recording.add(frame, shown, emitted)
        if recording:
            write_page(folder, panel, arguments.engine, [recording])

    if leds and leds.refusal:
        print(
            f"note: the LEDs are taken to switch as each frame begins: {leds.refusal}",
            file=sys.stderr,
        )
    else:
        advise(panel)
    print(
        f"frames: {len(power)}" + " (the input ends there)" * (len(power) < (arguments.frames or 0))
    )
    print(f"power: {fmean(power):.1%} on average, {power[-1]:.1%} in the last frame")
    if arguments.engine == "both":
        print(AGREED)
    for path in (arguments.dump, arguments.waveform, arguments.report and arguments.report / PAGE):
        if path:
            print(f"wrote {path}")
    return 0


def _check_outputs(arguments: argparse.Namespace) -> None:
    if arguments.waveform and arguments.engine == "model":
        raise InputError("--waveform: the model has no signals; add --engine rtl or --engine both")
    files = {
        "INPUT": arguments.input,
        "--panel": arguments.panel,
        "--dump": arguments.dump,
        "--waveform": arguments.waveform,
    }
    taken: dict[str, str] = {}
    for name, path in files.items():
        if path and (first := taken.setdefault(os.path.realpath(path), name)) != name:
            raise InputError(f"{name} {path}: is also given as {first}; name another file")


@contextmanager
def _waveform_file(path: Path) -> Iterator[Path]:
    """An atomic file that is also kept after a mismatch, which is when it is wanted most."""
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
