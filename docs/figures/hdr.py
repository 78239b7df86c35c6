"""Writes the tables of docs/theory/hdr.md. Needs colour-science, which the tests install."""

from collections import defaultdict
from collections.abc import Iterator
from statistics import geometric_mean

import colour
import numpy as np
from figure import IMAGES, put

from zonelight import load_panel
from zonelight.sim.benchmarks.material import filling, photographs
from zonelight.sim.benchmarks.quality import score_shown
from zonelight.sim.benchmarks.yardsticks import yardsticks
from zonelight.sim.engine.settling import hold
from zonelight.sim.score.optics import Optics
from zonelight.spec.colour.curves import pq_nits, pq_signal
from zonelight.spec.formats import Ints
from zonelight.toolchain.markdown import table

PQ = {"panel.bits": 10, "panel.peak_nits": 1000, "panel.primaries": "p3", "video.transfer": "pq"}
PANEL = load_panel("360p", PQ)
MODES = {
    "`optimal`": PANEL,
    "`optimal`, with `compensation.keep_hue = false`": load_panel(
        "360p", PQ | {"compensation.keep_hue": False}
    ),
}
OPTICS = Optics(PANEL)
P3, BT2020 = (colour.RGB_COLOURSPACES[name] for name in ("P3-D65", "ITU-R BT.2020"))


def graded() -> Iterator[Ints]:
    """SDR photographs, with their highlights stretched to the peak."""
    for path in photographs():
        light = pq_nits(next(filling(path, PANEL)) / 1023) / 203
        light *= 203 + 790 * light.max(axis=2, keepdims=True) ** 3
        yield np.rint(1023 * pq_signal(light)).astype(np.uint16)


def costs() -> str:
    ratios = defaultdict(list)
    for frame in graded():
        marks = yardsticks(OPTICS, frame)
        scores = {n: score_shown(OPTICS, frame, hold(it, frame).shown) for n, it in MODES.items()}
        for name, score in (scores | marks.rules | {"undimmed": marks.undimmed}).items():
            ratios[name].append(score.cost / marks.optimiser.cost)
    rows = sorted((geometric_mean(own), max(own), name) for name, own in ratios.items())
    shown = [row for place, row in enumerate(rows) if place <= len(MODES) or row[2] == "undimmed"]
    head = ("Method", "Cost over the optimiser's", "On the worst picture")
    return table(head, ((name, f"{mean:.2f}", f"{most:.2f}") for mean, most, name in shown))


def colours() -> str:
    """Patches of two zones each, in random colours of the panel, among others about as bright."""
    rng, rows = np.random.default_rng(1), []
    for nits in (0.1, 1, 10, 100, 1000):
        light = colour.RGB_to_RGB(nits * rng.uniform(0.1, 1, (9, 16, 3)) ** 2, P3, BT2020)
        codes = np.rint(1023 * colour.models.eotf_inverse_ST2084(light)).astype(np.uint16)
        shown = hold(PANEL, codes.repeat(40, 0).repeat(40, 1)).shown
        seen = 1000 * OPTICS.shown(shown.duty, shown.pixels)[20::40, 20::40]
        pair = colour.RGB_to_RGB(seen, P3, BT2020), colour.models.eotf_ST2084(codes / 1023)
        errors = colour.delta_E(*map(colour.RGB_to_ICtCp, pair), method="ITP")
        rows.append((f"{nits:,}", f"{errors.mean():.2f}", f"{errors.max():.2f}"))
    return table(("Channels up to, cd/m²", "Delta E ITP", "At worst"), rows)


put(IMAGES.parent / "theory/hdr.md", "costs", costs())
put(IMAGES.parent / "theory/hdr.md", "colours", colours())
