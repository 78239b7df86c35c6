"""The options of `zonelight run`, and the checks that they agree with each other."""

import argparse
import os
from pathlib import Path

from ..sim.media.scenes import SCENES
from ..spec.errors import InputError
from .options import add_colours_option, add_engine_option, add_panel_options, count


def add_run_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "input",
        metavar="INPUT",
        help="a picture or video file, a folder of pictures, or a built-in scene listed below",
    )
    add_panel_options(parser)
    add_engine_option(parser, default="model")
    add_colours_option(parser, "INPUT")
    parser.add_argument(
        "--frames",
        type=count,
        metavar="N",
        help="the number of panel frames to run (default: the whole clip, or for a still picture, "
        "until the backlight has settled)",
    )
    parser.add_argument(
        "--real-time",
        action="store_true",
        help="play a video by its timestamps, at the panel's refresh rate or, with "
        "video.min_refresh, at a variable one (default: show each picture for one frame)",
    )
    parser.add_argument(
        "--frame-ms",
        type=Path,
        metavar="FILE",
        help="a text file with each frame's length in ms, one to a line (default: every frame "
        "lasts as long as video.refresh says)",
    )
    parser.add_argument(
        "--dump",
        type=Path,
        metavar="FILE.npz",
        help="save every frame's input, LCD codes and LED duties, and the LEDs' waveform",
    )
    parser.add_argument(
        "--report",
        type=Path,
        metavar="DIR",
        help="write a report with pictures and scores to DIR/index.html",
    )
    parser.add_argument(
        "--video",
        type=Path,
        metavar="FILE.mp4",
        help="write a video of the simulated display, without and with dimming side by side",
    )
    parser.add_argument(
        "--score",
        action="store_true",
        help="print the error in CIE L*, the cost (mean squared L* error + 0.1 x mean LED duty) "
        "and the number of frames that are worse than undimmed; this is slower, and --report and "
        "--video imply it",
    )
    parser.add_argument(
        "--waveform",
        type=Path,
        metavar="FILE.vcd",
        help="save the RTL's signals for a waveform viewer; the file is large",
    )


def list_scenes() -> str:
    def title(name: str) -> str:
        return name + " (clip)" * (SCENES[name].length > 1)

    scenes = {title(name): scene.summary for name, scene in SCENES.items()}
    scenes["grey-0 to grey-255"] = "A uniform grey of that 8-bit level."
    return "scenes:\n" + "\n".join(f"  {name:24} {words}" for name, words in scenes.items())


def check_run_options(arguments: argparse.Namespace) -> None:
    """Refuse options that conflict, or that would make one file overwrite another."""
    if arguments.waveform and arguments.engine == "model":
        raise InputError("--waveform: the model has no signals; add --engine rtl or --engine both")
    if arguments.frame_ms and arguments.real_time:
        raise InputError("--frame-ms and --real-time both say how long frames last; give only one")
    read = {"INPUT": arguments.input, "--panel": arguments.panel, "--frame-ms": arguments.frame_ms}
    written = {
        "--dump": arguments.dump,
        "--video": arguments.video,
        "--waveform": arguments.waveform,
    }
    # What is only read may share a name, as the scene and the preset `cluster` do.
    used_by = {os.path.realpath(path): name for name, path in read.items() if path}
    for name, path in written.items():
        if path and (first := used_by.setdefault(os.path.realpath(path), name)) != name:
            raise InputError(f"{name} {path}: is also given as {first}; name another file")
