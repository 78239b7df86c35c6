"""`zonelight demo`: built-in scenes through the RTL and the model, and a report of them."""

import argparse
from pathlib import Path

from ..sim.atomic import atomic_folder
from ..sim.engines import open_engine
from .options import Subparsers, add_engine_option, add_panel_options, panel_from
from .run import AGREED

_SCENES = {"night": 12, "subtitles": 12, "moving-box": 24}
"""With the frames to run of each."""


def register(subparsers: Subparsers) -> None:
    summary = "run built-in scenes through the RTL and the model, and write a report"
    parser = subparsers.add_parser("demo", help=summary, description=summary)
    add_panel_options(parser, default="360p")
    add_engine_option(parser, default="both")
    parser.add_argument(
        "--report",
        type=Path,
        default=Path("zonelight-demo"),
        metavar="DIR",
        help="write DIR/index.html (default: %(default)s)",
    )
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    from ..sim.leds.waveform import open_waveform
    from ..sim.media import scene_source
    from ..sim.optics import Optics
    from ..sim.playback import play
    from ..sim.report.page import PAGE, write_page
    from ..sim.report.recording import Recording
    from ..sim.scanned import WorstMoment
    from ..sim.scenes import SCENES

    panel = panel_from(arguments)
    optics, recordings = Optics(panel), []
    with atomic_folder(arguments.report) as folder:
        for name, length in _SCENES.items():
            source = scene_source(SCENES[name], panel, length)
            with (
                open_engine(arguments.engine, panel) as engine,
                open_waveform(arguments.engine, panel) as leds,
            ):
                worst = WorstMoment(panel, leds.timing)
                recording = Recording(name, optics, source, worst, SCENES[name].summary)
                for frame, shown in play(engine, source):
                    recording.add(frame, shown, leds.step(shown.drive))
            recordings.append(recording)
            print(f"{name:12}{length:3} frames, {1 - recording.power[-1]:.0%} of the power saved")
        write_page(folder, panel, arguments.engine, recordings, lifted=True)
    if arguments.engine == "both":
        print(AGREED)
    print(f"open {(arguments.report / PAGE).absolute()}")
    return 0
