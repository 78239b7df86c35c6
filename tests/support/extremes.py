"""Finds both ends of every numeric key's range, and runs a tiny panel with keys set to them."""

import random
import warnings
from contextlib import contextmanager
from functools import partial

import numpy as np

from zonelight import Model, load_panel
from zonelight.boards.export.top import ExportedCore
from zonelight.golden_model.leds.drive import LedDrive
from zonelight.sim.engine.engines import open_engine
from zonelight.sim.leds.waveform import Waveform, open_waveform, with_one_pin
from zonelight.sim.report.words import run_lines
from zonelight.sim.score.viewing import Tally, Viewer
from zonelight.spec.catalogue import all_stages
from zonelight.spec.errors import InputError
from zonelight.spec.panel.loader import sections
from zonelight.spec.panel.schema import Choice, Flag, ListOf, Real, Whole, keys_of
from zonelight.spec.panel.sections.sensors import Points
from zonelight.spec.timing import nominal_timing

_BASE = {"panel.width": 48, "panel.height": 32, "backlight.columns": 4, "backlight.rows": 3}
_HDR = {"video.transfer": "pq", "panel.bits": 10, "panel.peak_nits": 4000}
_LINES = {"video.h_front": 400, "video.h_sync": 40, "video.h_back": 40}

# What makes a key act, by the start of its name, where its stage's `example` is not enough.
_NEEDS = {
    "panel.width": {"backlight.columns": 2},
    "panel.height": {"backlight.rows": 1},
    "backlight.columns": {"panel.width": 2048, "panel.height": 8, "backlight.rows": 1},
    "backlight.rows": {"panel.height": 2048, "panel.width": 8, "backlight.columns": 1},
    "statistics.columns": {"panel.width": 4096, "panel.height": 12},
    "statistics.rows": {"panel.height": 4096, "panel.width": 16},
    "panel.peak_nits": _HDR,
    "video.max_nits": _HDR,
    "video.white_nits": _HDR | {"panel.peak_nits": 10000},
    "backlight.matrix": {"backlight.leds": "rgb"},
    "backlight.spread_far_width": {"backlight.layout": "bottom", "backlight.rows": 1},
    "patterns.": {"dimming.mode": "pattern"},
    "patterns.set": {"patterns.tolerances": [0.02, 0.1, 0.2, 0.4]},
    "patterns.mix": {"patterns.tolerances": [0.02, 0.1, 0.2, 0.4]},
    "patterns.gain": {"patterns.representative": "mean"},
    "patterns.blend": {"patterns.representative": "blend"},
    "temporal.guard": {"dimming.mode": "max"},
    "halo.fringe": {"halo.mode": "regions"},
    "curve.blend": {"curve.figure": "blend"},
    "curve.percentile": {"curve.figure": "percentile"},
    "tone.exp": {"tone.mode": "exp"},
    "tone.log": {"tone.mode": "log"},
    "tone.m": {"tone.mode": "equalise"},
    "grey.bands": {"grey.mode": "columns", "panel.width": 64},
    "calibration.": {"calibration.sensors": "shared"},
    "ambient.": {"ambient.sensor": "opt3001"},
    "thermal.": {"thermal.sensor": "tmp102"},
    "i2c.": {"thermal.sensor": "lm75"},
    "boost.": {"boost.limit": 0.5},
    "driver.pulse_ns": {"driver.chip": "tlc5947"},
    "driver.chains": {"driver.chip": "tlc5955"},
    "driver.chips": {"driver.chip": "tlc5955"},
    "driver.used_channels": {"driver.chip": "lp5860"},
    "driver.sclk_mhz": {"driver.chip": "tlc5955", "video.refresh": 1},
    "driver.vsync_hz": {"video.refresh": 50},
    "driver.current_ma": {"driver.chip": "tlc5955"},
    "driver.flag_ms": {"driver.chip": "tlc5955", "correction.enabled": True},
    "frame_delay.base": {"frame_delay.address_bits": 44},
    "tcon.": {"tcon.enabled": True, **_LINES},
    "frame_delay.": {"frame_delay.enabled": True},
    "lvds.": {"video.input": "lvds", "video.output": "lvds"},
}


def _ends(kind):
    """The lowest and the highest value of a kind, or nothing if it is not numeric."""
    if isinstance(kind, Whole | Real):
        return [kind.low, kind.high]
    if isinstance(kind, Choice) and all(isinstance(option, int) for option in kind.options):
        return [min(kind.options), max(kind.options)]
    if isinstance(kind, Points):
        low, high = _ends(kind.y)
        xs = np.linspace(*_ends(kind.x), kind.longest).tolist()
        rising = list(zip(xs, np.linspace(low, high, kind.longest).tolist(), strict=True))
        return [[(xs[0], low)], [(xs[-1], high)], rising]
    if isinstance(kind, ListOf):
        lengths = sorted({max(kind.shortest, 1), kind.longest})
        return [[end] * length for end in _ends(kind.item) for length in lengths]
    return []


KEYS = {f"{name}.{key.name}": key for _, name, cls in sections() for key in keys_of(cls)}
ENDS = {name: ends for name, key in KEYS.items() if (ends := _ends(key.kind))}
_CHOICES = {
    name: key.kind.options if isinstance(key.kind, Choice) else (False, True)
    for name, key in KEYS.items()
    if isinstance(key.kind, Choice | Flag) and name not in ENDS
}
# The largest sizes are tried only one at a time, since their product would take minutes.
_SIZES = ("width", "height", "columns", "rows", "leds_per_zone")
_COMBINED = [name for name in ENDS if name.partition(".")[2] not in _SIZES]


def needs(name):
    """The keys that build the stage or the chip to which a key belongs."""
    section, keys = name.partition(".")[0], {}
    for stage in all_stages():
        if stage.name.partition("_")[0] == section:
            keys |= stage.example
    if section == "driver":  # its description begins with the chips to which it applies
        for chip in KEYS["driver.chip"].kind.options:
            if f"`{chip}`" in KEYS[name].doc:
                keys = {"driver.chip": chip} | ({"driver.set_ohms": 10} if chip == "as3820" else {})
    for start, needed in _NEEDS.items():
        if name.startswith(start):
            keys |= needed
    return keys


def panel_with(extremes):
    needed = {key: value for name in extremes for key, value in needs(name).items()}
    return load_panel("small", _BASE | needed | extremes)


def frames(panel):
    """Black, then a highlight on noise, white, and black again: the largest steps there are."""
    shape = panel.lcd.height, panel.lcd.width, 3
    noise = np.random.default_rng(0).integers(0, panel.max_code // 4, shape, np.uint16)
    noise[:4, :4] = panel.max_code
    black = np.zeros(shape, np.uint16)
    return [black, noise, black + panel.max_code, black]


@contextmanager
def _no_warnings():
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        yield


@_no_warnings()
def run(panel):
    """Play, drive the LEDs and score, as `zonelight run` does. A warning or a NaN fails."""
    model, viewer, tally, timing = Model(panel), Viewer(panel), Tally(), nominal_timing(panel)
    leds = Waveform(panel, LedDrive(with_one_pin(panel), timing), timing)
    for frame in frames(panel):
        seen = viewer.see(frame, model.step(frame, frame))
        tally.add(seen)
        assert np.isfinite(leds.show(seen.shown).duty).all()
        assert np.isfinite(seen.light).all()
    assert np.isfinite(tally.summaries).all()
    assert not {"nan", "inf"} & set(" ".join(run_lines(tally.power, seen, tally)).split())


@_no_warnings()
def build(panel):
    """Make the tables, schedule and register map of all the RTL that an export holds."""
    return ExportedCore(panel, "parallel")


def combination(seed, count=20):
    """Run and build a panel with many extremes, and any values of some flags and choices.

    Keys that contradict the others are dropped as they are refused. Returns those that remain.
    """
    chance = random.Random(seed)
    drawn = [(name, ENDS[name]) for name in chance.sample(_COMBINED, count)]
    drawn += chance.sample(sorted(_CHOICES.items()), count // 2)
    keys = {name: chance.choice(values) for name, values in drawn}
    while True:
        try:
            build(panel := panel_with(keys))
            run(panel)
        except InputError as error:
            del keys[max(keys, key=partial(_blame, str(error)))]
        else:
            return keys


def _blame(message, name):
    """How directly a refusal points at a key: by its name, by what it needs, or by its section."""
    needed = any(other in message for other in needs(name))
    return name in message, needed, f"{name.partition('.')[0]}." in message


@_no_warnings()
def compare(panel):
    """Play the frames through the model and the RTL, of the core and of the LED drive."""
    with open_engine("both", panel) as engine, open_waveform("both", panel) as leds:
        assert not leds.refusal
        for frame in frames(panel):
            leds.show(engine.step(frame, frame))
