"""For each stage, the registers that make it act whatever the panel file says, and how that shows.

Every stage that a panel builds needs an entry in DEMANDS.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from ...spec.adjust.boost import WARMING, boost_block
from ...spec.adjust.correction import output_tables
from ...spec.colour.colour import ENTRY_SHIFT, EXPONENT_BIAS, FRACTION_BITS, colour_block
from ...spec.formats import DUTY, FACTOR, RATE, Ints, drive_format, to_stops
from ...spec.grid import sub_area_grid
from ...spec.halo.maps import REGION_BITS, Region, map_count
from ...spec.panel import Panel
from ...spec.panel.curves import TONE_MODES
from ...spec.remap.grey import CORRECTION_FRACTION, INTERVALS, table_rows
from ...spec.remap.primaries import MATRIX_SHIFT
from ...spec.remap.range import codes_of
from ...spec.remap.tone import BINS
from .evidence import Evidence, decides, differs, varies
from .script import Writes


class Demand(NamedTuple):
    settings: Writes
    acts: Mapping[str, Evidence]
    """What must act, by name."""


def _range(panel: Panel) -> Demand:
    return Demand({}, {"the expansion": differs("range", {"range.enabled": 0})})


def _colour(panel: Panel) -> Demand:
    """The second bank gets the same video at a quarter of its light."""
    decode = colour_block(panel).table("decode_0").values
    settings: Writes = {
        "colour.bank": 1,
        "colour.decode_1": np.maximum(decode - (2 << FRACTION_BITS), 0),
        **dict.fromkeys(("colour.r_from_g", "colour.gamma"), 1 << ENTRY_SHIFT >> 3),
    }
    acts = {
        "the second bank": differs("colour", {"colour.bank": 0}),
        "the matrix": differs("colour", {"colour.r_from_g": 0}),
        "the gamma": differs("colour", {"colour.gamma": 0}),
    }
    return Demand(settings, acts)


def _grey(panel: Panel) -> Demand:
    most = panel.code(4) << CORRECTION_FRACTION
    table = np.random.default_rng(0).integers(most // 2, most, table_rows(panel) * INTERVALS)
    return Demand({"grey.corrections": table}, {"the table": differs("grey", {"grey.mode": 0})})


def _tone(panel: Panel) -> Demand:
    settings = {
        "tone.mode": TONE_MODES.index("equalise"),
        "tone.strength": RATE.one // 4,
        "tone.clip": 4 * FACTOR.one // BINS,
        "tone.rate": RATE.one * 7 // 8,
    }
    return Demand(settings, {"the curve": differs("tone", {"tone.mode": 0})})


def _primaries(panel: Panel) -> Demand:
    settings = {"primaries.r_from_g": 1 << MATRIX_SHIFT >> 3}
    return Demand(settings, {"the matrix": differs("primaries", {"primaries.r_from_g": 0})})


def _representative(panel: Panel) -> Demand:
    others = ("representative.mean", "representative.minimum")
    settings = {"representative.maximum": RATE.one, **dict.fromkeys(others, RATE.one // 4)}
    return Demand(settings, {"the weighted sum": differs("need", dict.fromkeys(others, 0))})


def _need(panel: Panel) -> Demand:
    no_cuts = {"need.cut_count": sub_area_grid(panel).cells}
    settings = {"need.noise": panel.code(8), "need.eager": 0, "need.cut_step": 1, **no_cuts}
    settings |= {"need.guard": 1, "need.guard_pixels": 1}
    acts = {
        "noise rejection": differs("need", {"need.noise": 0}),
        "the flood": differs("need", {"need.guard": 0}),
        "a scene cut": differs("temporal", no_cuts),
    }
    return Demand(settings, acts)


def _prediction(panel: Panel) -> Demand:
    """Over 32, `highlights` also raises the level of a sub-area that has no brighter neighbour."""
    settings = {"prediction.reach": 1, "prediction.margin": 62}
    settings |= {"prediction.caution": 24, "prediction.highlights": 44}
    acts = {
        "the reach": differs("prediction", {"prediction.reach": 0}),
        "the margin": differs("prediction", {"prediction.margin": 0}),
    }
    if min(sub_area_grid(panel).shape) >= 8:  # else too few lie clear of edge and highlight
        acts["the closed loop"] = differs("prediction", {"prediction.caution": 0})
        acts["the light on black"] = differs("prediction", {"prediction.highlights": 0})
    return Demand(settings, acts)


def _halo(panel: Panel) -> Demand:
    def maps(still: Region, moving: Region) -> Writes:
        regions = [still] + [moving] * (map_count(panel) - 1)
        word = sum(region << REGION_BITS * n for n, region in enumerate(regions))
        return {"halo.maps": np.full(panel.zones, word)}

    settings = {
        "halo.mode": 0,  # until its own pictures come
        "statistics.dark": 0,
        "statistics.bright": panel.code(128),
        "halo.fade_step": RATE.one * 3 // 4,
        "halo.floor": int(to_stops(1 / 16)),
        "halo.fill_lit": 1,
        **maps(Region.I, Region.I),
    }
    acts = {
        "the special frame": differs("halo", {"halo.mode": 0}),
        "the floor": differs("compensation", {"halo.floor": 0}),
    }
    if panel.halo.mode == "motion":
        settings |= {"halo.motion_level": panel.code(128), "halo.motion_margin": 0}
        settings |= {"halo.motion_frames": 1, **maps(Region.J, Region.I)}
        acts["the direction detector"] = differs("halo", maps(Region.J, Region.J))
    return Demand(settings, acts)


def _temporal(panel: Panel) -> Demand:
    rates = ("temporal.rise", "temporal.fall", "temporal.calm")
    settings = {"temporal.cut_frames": 1, "temporal.jump": 0}
    settings |= dict.fromkeys(rates, RATE.one * 3 // 4)
    return Demand(settings, {"smoothing": differs("temporal", dict.fromkeys(rates, RATE.one))})


def _brightness(panel: Panel) -> Demand:
    acts = {"the scale": differs("brightness", {"brightness.white": FACTOR.one})}
    return Demand({"brightness.white": FACTOR.one * 7 // 8}, acts)


def _correction(panel: Panel) -> Demand:
    tables = [f"correction.{name}" for name in output_tables(panel)]
    worn = FACTOR.encode(np.random.default_rng(0).uniform(0.4, 0.8, (len(tables), panel.zones)))
    settings = {
        **dict(zip(tables, worn, strict=True)),
        **{f"correction.{step}": 1 for step in ("scale", "lcd", "neighbours")},
        "correction.cap": DUTY.max,
        "correction.dead_below": 0,
    }
    nominal = dict.fromkeys(tables, np.full(panel.zones, FACTOR.one))
    return Demand(settings, {"the LEDs' outputs": differs("correction", nominal)})


def _boost(panel: Panel) -> Demand:
    """The highlight is decoded to far over the peak, where the least drop shows.

    No limit is raised, since it would then lie far over the heat and hold nothing back.
    """
    full, own = drive_format(panel.driver.drive_bits).one, boost_block(panel).config()
    zone_limit = min(own.get("zone_limit", full), full * 5 // 8)
    decode = np.array(_colour(panel).settings["colour.decode_1"])
    decode[int(codes_of(panel, 0.85)) :] = EXPONENT_BIAS + 4 << FRACTION_BITS
    settings: dict[str, int | Ints] = {"colour.decode_1": decode}
    settings |= {"boost.limit": min(own["limit"], zone_limit * 2 // 5), "boost.rate": WARMING.max}
    acts = {
        "the limit": differs("power", {"boost.limit": full}),
        "the heat": differs("outlook", {"boost.rate": 0}),
        "the lower peak": differs("colour", dict.fromkeys(("boost.limit", "power.limit"), full)),
    }
    if panel.boost.zone_limit:
        settings |= {"boost.zone_limit": zone_limit, "boost.zone_rate": WARMING.max}
        acts["the LEDs' caps"] = differs("boost", {"boost.zone_limit": full})
    return Demand(settings, acts)


def _power(panel: Panel) -> Demand:
    full = drive_format(panel.driver.drive_bits).one
    acts = {"the limit": differs("power", {"power.limit": full})}
    return Demand({"power.limit": full // 2}, acts)


def _compensation(panel: Panel) -> Demand:
    settings = {"compensation.enabled": 1, "compensation.keep_hue": 1, "compensation.knee": 2}
    acts = {
        "the new codes": differs("compensation", {"compensation.enabled": 0}),
        "the knee": differs("compensation", {"compensation.knee": 0}),
    }
    return Demand(settings, acts)


def _dither(panel: Panel) -> Demand:
    return Demand({"dither.enabled": 1}, {"the pattern": differs("dither", {"dither.enabled": 0})})


def _unasked(name: str, evidence: Evidence) -> Callable[[Panel], Demand]:
    """For a stage that needs no settings."""
    return lambda panel: Demand({}, {name: evidence})


DEMANDS: dict[str, Callable[[Panel], Demand]] = {
    "range": _range,
    "colour": _colour,
    "grey": _grey,
    "tone": _tone,
    "primaries": _primaries,
    "statistics": _unasked("the measurement", varies("statistics")),
    "representative": _representative,
    "need": _need,
    "prediction": _prediction,
    "patterns": _unasked("the method", decides("patterns")),
    "solver": _unasked("the method", decides("solver")),
    "curve": _unasked("the method", decides("curve")),
    "global": _unasked("the method", decides("global")),
    "decider": _unasked("the mode", differs("decider", {"decider.mode": 0})),
    "halo": _halo,
    "temporal": _temporal,
    "brightness": _brightness,
    "correction": _correction,
    "boost": _boost,
    "power": _power,
    "field": _unasked("the light", differs("field", {"power.limit": 0})),
    "compensation": _compensation,
    "dither": _dither,
}
