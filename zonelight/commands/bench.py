"""`zonelight bench`: benchmarks the simulators' speed, picture quality and DisplayHDR results."""

import argparse
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from ..sim.lib.atomic import atomic_folder
from ..spec.errors import InputError
from ..spec.formats import Ints
from ..spec.panel import Panel, load_panel
from .options import (
    Subparsers,
    add_colours_option,
    add_engine_option,
    add_panel_options,
    count,
    print_notes,
)

_PANELS = {"speed": "1080p", "quality": "360p", "clips": "360p", "scan": "360p"}
"""The benchmarks that run if none is named, each with its default panel."""

_EVERY_PART = _PANELS | {"refresh": "360p", "displayhdr": "hdr"}

_RANGE = ("video.refresh=144", "video.min_refresh=48")
"""The keys that `refresh` adds to its default panel."""

_CLIP_FRAMES = 120
"""The length of the shortest standard clip, in pictures."""


def register(subparsers: Subparsers) -> None:
    summary = "measure the speed of the simulators and the picture quality of every dimming mode"
    defaults = ", ".join(f"{panel} for {part}" for part, panel in _EVERY_PART.items())
    parser = subparsers.add_parser(
        "bench", help=summary, description=f"{summary}; the panel defaults to {defaults}"
    )
    parser.add_argument(
        "part",
        nargs="?",
        choices=list(_EVERY_PART),
        help="the benchmark: simulation speed, quality on stills, quality on real video, "
        "transient errors during the raster scan, variable refresh and the strobe, or the "
        "DisplayHDR tests (default: all but the last two)",
    )
    add_panel_options(parser, default=None)
    parser.add_argument(
        "--picture",
        action="append",
        default=[],
        metavar="INPUT",
        help="quality: score this picture or scene instead of the usual set; may be repeated",
    )
    parser.add_argument(
        "--clip",
        action="append",
        default=[],
        metavar="INPUT",
        help="clips: score this video, folder or scene instead of the usual set; may be repeated",
    )
    add_colours_option(parser, "each --picture and --clip")
    parser.add_argument(
        "--frames",
        type=count,
        default=_CLIP_FRAMES,
        metavar="N",
        help="clips: play at most N pictures of each clip (default: %(default)s)",
    )
    parser.add_argument(
        "--vdp",
        action="store_true",
        help="clips: score with ColorVideoVDP too, which is slow and needs `pip install cvvdp`",
    )
    add_engine_option(parser, default="model")
    parser.add_argument(
        "--sweep",
        action="store_true",
        help="displayhdr: also find the native contrast that each tier needs with fewer and with "
        "more zones",
    )
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("zonelight-bench"),
        metavar="DIR",
        help="the folder for the tables and the plot (default: %(default)s)",
    )
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    from threadpoolctl import threadpool_limits

    from ..sim.benchmarks.vdp import require_vdp

    parts = [arguments.part] if arguments.part else _PANELS
    if arguments.sweep and arguments.part != "displayhdr":
        raise InputError("--sweep is for `zonelight bench displayhdr` alone")
    if arguments.engine != "model" and arguments.part not in ("refresh", "displayhdr"):
        raise InputError("--engine is for `zonelight bench refresh` and `displayhdr` alone")
    if arguments.colours and not (arguments.picture or arguments.clip):
        raise InputError("--colours is for your own inputs; name them with --picture or --clip")
    if arguments.vdp:
        if "clips" not in parts:
            raise InputError("--vdp is for `zonelight bench clips`")
        require_vdp()  # fail now, before the other benchmarks have run for minutes
    keys = [*_RANGE * (arguments.part == "refresh" and not arguments.panel), *arguments.set]
    panels = {it: load_panel(arguments.panel or _EVERY_PART[it], keys) for it in parts}
    results = [f"{part}.md" for part in parts]
    results += [f"{part}.png" for part in ("quality", "refresh") if part in parts]
    with atomic_folder(arguments.out, results) as folder, threadpool_limits(1):
        if "quality" in panels:
            _quality(panels["quality"], arguments, folder)
        if "clips" in panels:
            _clips(panels["clips"], arguments, folder)
        if "scan" in panels:
            _scan(panels["scan"], folder)
        if "refresh" in panels:
            _refresh(panels["refresh"], arguments.engine, folder)
        if "speed" in panels:
            _speed(panels["speed"], folder)
        if "displayhdr" in panels:
            _displayhdr(panels["displayhdr"], arguments, folder)
        names = sorted(path.name for path in folder.iterdir())
    print(f"wrote {', '.join(names)} in {arguments.out}")
    return 0


def _quality(panel: Panel, arguments: argparse.Namespace, folder: Path) -> None:
    from ..sim.benchmarks.figures import plot_quality, quality_tables
    from ..sim.benchmarks.material import photographs
    from ..sim.benchmarks.quality import measure_quality
    from ..sim.media import open_source
    from ..sim.report.words import COST

    sources = [open_source(name, panel, colours=arguments.colours) for name in arguments.picture]
    pictures = [next(source.frames) for source in sources]
    print_notes(note for source in sources for note in source.notes())
    print(f"Picture quality on {panel.name}\n{COST}")
    print("A cost ratio is a method's cost over the offline optimiser's.\n", flush=True)
    if not pictures and not photographs():
        print("Scoring the scenes only. For the photographs: pip install scikit-image\n")
    groups = measure_quality(panel, pictures)
    print(tables := quality_tables(groups))
    (folder / "quality.md").write_text(tables, encoding="utf-8")
    plot_quality(groups, folder / "quality.png")


def _clips(panel: Panel, arguments: argparse.Namespace, folder: Path) -> None:
    from ..sim.benchmarks.clips import measure_clips
    from ..sim.benchmarks.figures import clips_table, jod_table
    from ..sim.benchmarks.material import played, real_clips
    from ..sim.report.words import COST

    sources = {}

    def frames_of(name: str) -> Iterator[Ints]:
        sources[name] = played(name, panel, arguments.frames, arguments.colours)
        return sources[name].frames

    titles = [Path(name).absolute().name for name in arguments.clip]
    named_clips = {
        title if titles.count(title) == 1 else name: partial(frames_of, name)
        for title, name in zip(titles, arguments.clip, strict=True)
    }
    for clip in named_clips.values():
        clip()  # refuses a bad name before any clip is scored
    if not (clips := named_clips or real_clips(panel, arguments.frames)):
        advice = "name one with --clip, or for the standard ones: pip install scikit-video"
        if arguments.part:
            raise InputError(f"there are no clips; {advice}")
        print(f"Scoring no real clips; {advice}\n")
        return
    print(f"Real clips on {panel.name}, in real time\n{COST}")
    print("A cost ratio is a method's cost over that of the better baseline.\n", flush=True)
    results = measure_clips(panel, clips, arguments.vdp)
    print_notes(note for source in sources.values() for note in source.notes())
    print(figures := clips_table(results) + ("\n" + jod_table(results) if arguments.vdp else ""))
    (folder / "clips.md").write_text(figures, encoding="utf-8")


def _scan(panel: Panel, folder: Path) -> None:
    from ..sim.benchmarks.scan import drivers, measure_scan, scan_table

    print(f"Transient error of a still grey during the scan of {panel.name}, in L*\n", flush=True)
    print(figures := scan_table(measure_scan(drivers(panel))))
    (folder / "scan.md").write_text(figures, encoding="utf-8")


def _refresh(panel: Panel, engine: str, folder: Path) -> None:
    from ..sim.benchmarks import refresh
    from ..sim.benchmarks.scan import drive_refusal, scan_table
    from ..spec.leds.strobe import STROBE_ADVICE

    if refusal := drive_refusal(panel):
        raise InputError(refusal)
    (steady, strobed), paragraphs = refresh.without_and_with_strobe(panel), list[str]()
    say = partial(_say, paragraphs)
    say(f"Transient error of a still grey on {panel.name} in steady light, in L*")
    say(scan_table(refresh.measure_grey(steady, engine), "Frames"))
    if refusal := drive_refusal(strobed):
        print_notes([f"no strobe was measured: {refusal}"])
    else:
        say(f"The same with strobe.share = {strobed.strobe.share:g}; a {STROBE_ADVICE}")
        say(scan_table(refresh.measure_grey(strobed, engine), "Strobed frames"))
        say("The light of a flat grey under that strobe")
        say(refresh.strobe_table(results := refresh.measure_strobe(strobed, engine)))
        refresh.plot_light(results, folder / "refresh.png")
    (folder / "refresh.md").write_text("\n".join(paragraphs), encoding="utf-8")


def _say(paragraphs: list[str], text: str) -> None:
    """Print a paragraph at once, and keep it for the benchmark's file."""
    paragraphs.append(text.rstrip("\n") + "\n")
    print(paragraphs[-1], flush=True)


def _displayhdr(panel: Panel, arguments: argparse.Namespace, folder: Path) -> None:
    from ..sim.displayhdr.figures import measure
    from ..sim.displayhdr.meter import as_tested
    from ..sim.displayhdr.sweep import enough_contrast, with_other_zones
    from ..sim.displayhdr.tables import CONTRAST_TITLE, NOTICE, contrast_table, results_text

    panel, paragraphs = as_tested(panel), list[str]()
    variants = list(with_other_zones(panel)) if arguments.sweep else [panel]
    say = partial(_say, paragraphs)
    lcd = f"{panel.peak:,.0f} cd/m2, native contrast {panel.lcd.contrast:,.0f}"
    say(f"DisplayHDR on {panel.name}: {panel.zones:,} zones, {lcd}\n{NOTICE}")
    say(results_text(panel, results := measure(panel, arguments.engine)))
    say(CONTRAST_TITLE + "\n--sweep tries other numbers of zones." * (not arguments.sweep))
    measured = [
        (it, enough_contrast(it, arguments.engine, results.blacks if it is panel else None))
        for it in variants
    ]
    say(contrast_table(measured))
    (folder / "displayhdr.md").write_text("\n".join(paragraphs), encoding="utf-8")


def _speed(panel: Panel, folder: Path) -> None:
    from ..sim.benchmarks.speed import measure_speed
    from ..toolchain.markdown import table

    print(f"Speed on {panel.name}, in processor time on one core\n", flush=True)
    print(figures := table(("Figure", "Measured"), measure_speed(panel), figures=True))
    (folder / "speed.md").write_text(figures, encoding="utf-8")
