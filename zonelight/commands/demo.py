"""`zonelight demo`: runs built-in scenes through the RTL and the model, and writes a report."""

import argparse
from pathlib import Path

from ..sim.engine.engines import open_engine
from ..sim.lib.atomic import atomic_folder
from ..spec.panel import Panel, load_panel
from .options import Subparsers, add_engine_option, add_panel_options, panel_from, print_notes

_SCENES = {"night": 12, "subtitles": 12, "moving-box": 24}
"""The SDR scenes, each with the number of frames to run."""

_HDR_SCENE, _HDR_FRAMES = "sunset", 12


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
        help="write the report to DIR/index.html (default: %(default)s)",
    )
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    from ..sim.engine.playback import play
    from ..sim.leds.waveform import open_waveform
    from ..sim.media import scene_source
    from ..sim.media.scenes import SCENES
    from ..sim.report import words
    from ..sim.report.page import PAGE, write_page
    from ..sim.report.recording import Recording
    from ..sim.score.scanned import WorstMoment
    from ..sim.score.viewing import Viewer, saving

    panel = panel_from(arguments)
    viewer, recordings = Viewer(panel), []
    runs = [(name, length, viewer) for name, length in _SCENES.items()]
    runs.append((_HDR_SCENE, _HDR_FRAMES, viewer if panel.hdr else Viewer(_as_hdr(panel))))
    with atomic_folder(arguments.report, [PAGE]) as folder:
        for name, length, viewer in runs:
            panel = viewer.panel
            source = scene_source(SCENES[name], panel, length)
            with (
                open_engine(arguments.engine, panel) as engine,
                open_waveform(arguments.engine, panel) as leds,
            ):
                worst = WorstMoment(panel, leds.timing)
                recording = Recording(
                    name, viewer, source, worst, SCENES[name].summary, refusal=leds.refusal
                )
                for frame, shown in play(engine, source):
                    seen = viewer.see(frame, shown)
                    if not source.still:
                        recording.tally.add(seen)
                    worst.add(shown, leds.show(shown))
                    recording.add(seen)
            recordings.append(recording)
            if source.still:
                saved = saving(seen.power, seen.undimmed.power)
            else:
                saved = saving(recording.tally.mean.power, recording.tally.mean_undimmed_power)
            print(f"{name:12}{length:3} frames, {saved:z.0%} of the undimmed power saved")
        write_page(folder, arguments.engine, recordings, lifted=True)
    refusals = {recording.title: recording.refusal for recording in recordings}
    print_notes(words.stand_in(refusal) for refusal in dict.fromkeys(refusals.values()) if refusal)
    if arguments.engine == "both":
        print(words.verdict(refusals))
    print(f"open {(arguments.report / PAGE).absolute()}")
    return 0


def _as_hdr(panel: Panel) -> Panel:
    """Return the preset `hdr`, resized to this panel's resolution and zones."""
    lcd, backlight = panel.lcd, panel.backlight
    keys = {"panel.width": lcd.width, "panel.height": lcd.height}
    zones = {"backlight.columns": backlight.columns, "backlight.rows": backlight.rows}
    return load_panel("hdr", keys | zones)
