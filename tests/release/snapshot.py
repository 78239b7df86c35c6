"""Writes the snapshots of the latest of RELEASES, from a checkout that has it installed:

pip install --no-deps --target CHECKOUT/site CHECKOUT
PYTHONPATH=tests:CHECKOUT/site python tests/release/snapshot.py CHECKOUT

For a new release, add it to RELEASES, and add what it brought to the lists below.
"""

import inspect
import json
import shutil
import sys
from pathlib import Path

import zonelight
from support import release
from support.release import FOLDER, KEYS, RELEASES, TINY, panel_of
from zonelight.cli import main
from zonelight.host.design import register_map
from zonelight.host.retune import retune

*_, COMMIT = RELEASES
STORED = FOLDER / COMMIT

PRESETS = (
    *("1080p", "720p", "360p", "2160p", "small", "edge-lit", "rgb"),
    *("hdr", "2160p120", "wvga", "gowin-kit"),
)
CHIPS = ("tlc5947", "tlc5955", "lp5860", "lp5860t", "spi7001", "as3820 driver.set_ohms=2")
TABLES, HDR, MEASURED = (f"panels/{name}.toml" for name in ("tables", "hdr", "measured"))
EXAMPLES = ("my_panel", "everything", "4k144", "data_sheet", "lean")
FILES = (
    *(TABLES, HDR, MEASURED, "panels/edge.toml"),
    *(f"{COMMIT}/examples/{name}.toml" for name in EXAMPLES),
)
RGB = f"small {TINY} backlight.leds=rgb backlight.matrix=[[1,0,0],[0,1,0],[0,0,1]]"
AHEAD = f"small {TINY} video.look_ahead=true video.pixels_per_clock=2 panel.bits=10"
TAIL = "small backlight.spread_shape=long-tail field.tail=true video.range=limited"

LISTED = (
    *(f"parallel: {words}" for words in (TABLES, HDR, TAIL)),
    f"parallel: {RGB} driver.chip=lp5860 correction.enabled=true",
)
"""Their registers are stored one by one. For other designs the fingerprint stands for them."""

EXPORTS = (
    *LISTED,
    *(f"parallel: {name}" for name in (*PRESETS, *FILES[2:])),
    *(f"{bus}: {AHEAD}" for bus in ("parallel", "axi")),
    f"axi: small {TINY} driver.chip=tlc5947 host.uart=false",
    f"parallel: small {TINY} host.bus=none host.uart=false dimming.mode=max",
    f"parallel: small {TINY} host.bus=axi driver.chip=tlc5955 driver.read_flags=false",
    f"parallel: small {TINY} driver.follow_raster=true halo.mode=nearest dimming.mode=global",
    *(f"parallel: small {TINY} driver.chip={chip}" for chip in CHIPS[3:]),
    "parallel: small video.input=lvds video.output=lvds",
    f"axi: {HDR}",
    f"asic parallel: small {TINY} calibration.sensors=corners",
    f"asic axi: small {TINY} driver.pwm_outputs=3",
)
ELABORATED = (LISTED[0], f"axi: {AHEAD}", f"axi: {HDR}", EXPORTS[-2])
BOARDS = (
    *("ulx3s", "ecpix5", "icebreaker", "tang_primer_20k", "ecpix5_tcon"),
    f"{COMMIT}/examples/my_board.py",
    *(f"ulx3s driver.chip={chip}" for chip in ("pwm", *CHIPS)),
    "ulx3s calibration.sensors=corners",
)
FROM_CSV = (
    *("patterns.drives", "curve.duties", "global.ratios", "global.gains", "grey.corrections"),
    *("halo.leak", "halo.tiles", "halo.ties", "halo.maps", "calibration.outputs", "driver.map"),
)
SDR_KEYS = (
    "dimming.mode=max backlight.power_limit=0.5 temporal.fall=0.25 "
    "panel.gamma=2.4 panel.contrast=2000 backlight.brightness=0.8 backlight.safe_level=0.5 "
    "solver.power_price=0.3 temporal.rise=0.25 temporal.jump=8 temporal.noise=4 temporal.guard=2 "
    "temporal.guard_pixels=8 temporal.cut=0.5 temporal.cut_step=30 temporal.cut_frames=4 "
    "statistics.dark=10 statistics.bright=200 patterns.blend=0.25 compensation.keep_hue=false "
    "compensation.enabled=false halo.pilot=0.002 halo.fade_frames=8 curve.figure=mean "
    "tone.mode=log correction.cap=0.9 driver.delay_ms=1 tcon.inversion=line host.silence_ms=100"
)
RETUNED = {
    TABLES: (
        SDR_KEYS,
        *("temporal.calm=0.25", "temporal.blink=3", "prediction.reach=false"),
        *("prediction.margin=20", "compensation.knee=8", "panel.response_ms=12"),
    ),
    HDR: (
        "video.transfer=hlg video.range=limited",
        "boost.limit=0.5 boost.time_s=4 boost.zone_limit=0.7 boost.zone_time_s=2",
        "frame_delay.run=false frame_delay.retry_frames=60 panel.dither=false",
    ),
}
"""For each panel, the keys of one `zonelight device set` after another."""

DUMPS = {
    "white": f"small {TINY}",
    "rgb": f"{RGB} panel.bits=10",
    "hdr": f"small {TINY} panel.bits=10 panel.peak_nits=1000 video.transfer=pq",
}


def limits(kind):
    """Values at the ends of what a key allows."""
    match type(kind).__name__:
        case "Whole" | "Real":
            return [kind.low, kind.high]
        case "Flag":
            return [False, True]
        case "Choice":
            return list(kind.options)
        case "ListOf":
            lengths = sorted({kind.shortest, kind.longest})
            lists = ([item] * n for item in limits(kind.item) for n in lengths)
            return list({repr(it): it for it in lists}.values())
    return []


def public(thing):
    """The parameters of a callable, or an object's own attributes with those of its methods."""
    if callable(thing):
        makes = thing is not zonelight.Panel and not (
            isinstance(thing, type) and issubclass(thing, Exception)
        )
        return {"()": release.parameters(thing) if makes else None}
    classes = [it for it in type(thing).__mro__ if it.__module__.startswith("zonelight")]
    names = {name for it in (*classes, thing) for name in getattr(it, "__dict__", ())}
    found = {name: getattr(thing, name) for name in sorted(names) if not name.startswith("_")}
    return {n: release.parameters(it) if inspect.ismethod(it) else None for n, it in found.items()}


def export(design):
    top, registers = release.exported(design)
    return {"ports": release.declared_ports(top), "identity": registers.identity}


def board(design):
    pins, registers = release.board_of(design)
    return {"pins": pins, "identity": registers.identity}


def retuned(words, settings):
    keys = [setting.partition("=")[0] for setting in settings.split()]
    return list(retune(register_map(panel_of(words)), panel_of(f"{words} {settings}"), keys))


def chains(words):
    """None if the release refuses that chip for that panel."""
    try:
        return release.chains(words)
    except zonelight.InputError:
        return None


def snapshots():
    programs = ("zonelight.cli", "zonelight.sim.faults.__main__", "zonelight.sim.mutation.__main__")
    yield "flags", {module: release.flags(module) for module in programs}
    yield "names", {name: public(thing) for name, thing in release.public_objects().items()}
    yield "cores", {words: release.core_members(words) for words in (TABLES, AHEAD, HDR)}
    yield (
        "keys",
        {
            name: {"default": key.default, "limits": limits(key.kind)}
            for name, (_, key) in KEYS.items()
        },
    )
    panels = {name: panel_of(name) for name in (*PRESETS, *FILES)}
    yield "panels", {name: release.values_of(it, it.origins) for name, it in panels.items()}
    tables = register_map(panel_of(TABLES))
    yield "tables", {name: release.checksum(tables[name].member.values) for name in FROM_CSV}
    yield "exports", {design: export(design) for design in EXPORTS}
    yield "netlists", {it: release.netlist_ports(release.exported(it)[0]) for it in ELABORATED}
    yield "registers", {it: release.register_rows(release.exported(it)[1]) for it in LISTED}
    yield "boards", {design: board(design) for design in BOARDS}
    variants = [f"{name} driver.chip={chip}" for name in PRESETS for chip in CHIPS]
    variants += [f"1080p driver.chip={chip} driver.sclk_mhz=0.3" for chip in CHIPS]
    yield "chains", {words: found for words in variants if (found := chains(words))}
    yield (
        "retuned",
        {f"{words}: {it}": retuned(words, it) for words in RETUNED for it in RETUNED[words]},
    )
    yield "dumps", DUMPS


def as_text(value, indent=""):
    """JSON, with each part on one line if it fits."""
    line = json.dumps(value)
    if not isinstance(value, dict) or len(line) < 160:
        return line
    inner = indent + " "
    rows = (f"{inner}{json.dumps(key)}: {as_text(it, inner)}" for key, it in value.items())
    return "{\n" + ",\n".join(rows) + f"\n{indent}}}"


if __name__ == "__main__":
    checkout = Path(sys.argv[1]).resolve()
    if checkout not in Path(zonelight.__file__).resolve().parents or checkout in FOLDER.parents:
        sys.exit(f"this Python has {zonelight.__file__}, which is not the release in {checkout}")
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(checkout / "examples", STORED / "examples", ignore=ignored, dirs_exist_ok=True)
    for name, snapshot in snapshots():
        (STORED / f"{name}.json").write_text(as_text(snapshot) + "\n", encoding="utf-8")
    for name, words in DUMPS.items():
        if main(release.dump_command(words, STORED / f"{name}.npz")):
            sys.exit(f"the dump {name} failed")
