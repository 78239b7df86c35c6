"""A run that is worked out once with the model, and can then be played to any number of designs."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import closing
from copy import deepcopy
from dataclasses import dataclass, field
from itertools import islice, pairwise

import numpy as np
from numpy.typing import ArrayLike

from ...golden_model.core import Model, Shown, check_frame
from ...rtl.core import Core
from ...spec.blocks import Setting, Table
from ...spec.compensate.dither import DITHER_STAGE
from ...spec.errors import ZonelightError
from ...spec.formats import Ints
from ...spec.measure.statistics import words_per_zone
from ...spec.panel import Panel, load_panel
from ..engine.beats import padded
from ..engine.engines import compare_frame
from ..engine.simulator import Bench, Played, Simulator
from .stimuli import new_value, pictures
from .timeline import FAULT_CLOCKS, FAULTS, Timeline

FRAMES = 600

_CALM, _STORM = 40, 60
"""Frames without a fault, and frames with many, take turns."""

_FAULT_CHANCES = (0.1, 0.6, 0.4)
"""In a storm, by the frames since the last fault."""

_BEFORE_POWER = ("boost", "correction", "brightness")


def small_panel(keys: Mapping[str, object] | None = None) -> Panel:
    """The default stages, with zones that do not divide the picture, in few clocks a frame."""
    size = {"panel.width": 67, "panel.height": 50, "backlight.columns": 4, "backlight.rows": 3}
    return load_panel("small", {**size, "solver.steps": 3, "field.reach": 2, **(keys or {})})


@dataclass
class Take:
    """A frame and what must come of it; then a host's reads and writes."""

    timeline: Timeline
    frame: Ints
    ahead: Ints
    shown: Shown | None = None
    """None if the frame ends in a fault."""
    passed: Ints | None = None
    """Then the frame as it is to leave undimmed."""
    readings: dict[str, ArrayLike] = field(default_factory=dict)
    writes: dict[str, Ints] = field(default_factory=dict)


class _Writer:
    """Keeps the model, and the guard's counters, in step with the takes that it makes."""

    def __init__(self, core: Core, seed: int, blocks: Collection[str]) -> None:
        self._core, self._panel, self.rng = core, core.panel, np.random.default_rng(seed)
        self._written: dict[str, Ints] = {}
        self._counters = dict.fromkeys(("frames", *filter(None, FAULTS.values())), 0)
        self._new = Model(self._panel)
        self._restart()
        self._writable = [
            (f"{block.name}.{member.name}", member)
            for block in self._model.blocks
            for member in block.members
            if isinstance(member, Setting | Table) and (block.name in blocks or not blocks)
        ]

    def _copy(self, model: Model) -> Model:
        return deepcopy(model, {id(self._panel): self._panel})

    def _restart(self) -> None:
        self._model, self._frames = self._copy(self._new), 0
        for name, value in self._written.items():
            self._model.write(name, value)

    def take(self, frame: Ints, ahead: Ints, storm: bool) -> Take:
        rng, host = self.rng, self.rng.random() < 0.5
        take = Take(Timeline(self._core, rng, self._frames, host), frame, ahead)
        self._counters["frames"] += self._frames > 0
        if storm and rng.random() < _FAULT_CHANCES[min(self._frames, 2)]:
            fault = rng.choice([*FAULTS, "lost", "lost"])
            counted = take.timeline.spoil(fault)
            if counter := FAULTS[fault]:
                self._counters[counter] += counted
            else:
                self._counters = dict.fromkeys(self._counters, 0)
            self._restart()
            take.passed = self._copy(self._model).step(frame, ahead).pixels
        else:
            take.shown = self._model.step(frame, ahead, trace=True)
            self._frames += 1
        if host:
            take.readings = self._readings(take.shown)
            for index in rng.integers(len(self._writable), size=rng.integers(20)):
                name, member = self._writable[index]
                take.writes[name] = new_value(self._panel, name, member, rng)
                self._model.write(name, take.writes[name])
            self._written |= take.writes
        return take

    def _readings(self, shown: Shown | None) -> dict[str, ArrayLike]:
        lit = self._frames > 1
        readings: dict[str, ArrayLike] = {f"guard.{k}": v for k, v in self._counters.items()}
        readings |= {"guard.lit": lit, "need.age": 0, "power.demand": 0, "power.total": 0}
        if shown and self._panel.statistics.histograms:
            counts = np.delete(shown.taps["counts"], 1, axis=2)  # the host works out `middle`
            readings["statistics.counts"] = _padded(counts, words_per_zone(self._panel))
        if shown:
            readings["need.age"] = self._model._need.scene.age
        if shown and lit:
            asked = next(shown.taps[tap] for tap in _BEFORE_POWER if tap in shown.taps)
            readings["power.demand"] = self._model._power.requested_drive(asked).sum()
            readings["power.total"] = shown.drive.sum()
            readings["power.drives"] = _padded(shown.drive, 1 if self._panel.colours == 1 else 4)
        if shown and "boost_state" in shown.taps:
            readings["boost.heat"], readings["boost.allowed"], _ = shown.taps["boost_state"].ravel()
            boost = self._model._boost
            if boost and self._panel.boost.zone_limit:
                readings["boost.lowest_cap"] = boost._lowest_cap >> boost._spare
        if shown and self._model._colour and self._model._boost:
            readings["boost.drop"] = self._model._colour.drop
        if shown and lit and self._model._halo:
            # The host sees the verdict on the frame that has just been measured.
            halo = deepcopy(self._model._halo, {id(self._panel): self._panel})
            halo.apply(shown.taps["halo"])
            readings["halo.special"] = halo.white_on_black
            if self._panel.halo.mode == "motion":
                readings["halo.direction"] = halo.direction
        return readings


def _padded(zones: Ints, words: int) -> Ints:
    return np.pad(zones, ((0, 0), (0, 0), (0, words - zones.shape[2]))).ravel()


def write_script(
    core: Core, frames: int = FRAMES, seed: int = 0, blocks: Collection[str] = ()
) -> list[Take]:
    """The host writes to every block, unless `blocks` names some."""
    writer = _Writer(core, seed, blocks)
    clip = (check_frame(core.panel, frame) for frame in pictures(core.panel, writer.rng))
    return [
        writer.take(frame, ahead, storm=index % (_CALM + _STORM) >= _CALM)
        for index, (frame, ahead) in enumerate(islice(pairwise(clip), frames))
    ]


def check(simulator: Simulator, script: Sequence[Take], mutant: int = 0) -> None:
    """Play the script to a probed harness. Raises ZonelightError at the first difference."""
    core = simulator.harness.core
    with closing(Bench(simulator, mutant=mutant)) as bench:
        recovery = np.zeros(core.schedule.recovery + FAULT_CLOCKS, np.uint8)
        bench.play(recovery, script[0].frame, script[0].ahead, trace=False)
        for index, take in enumerate(script):
            played = bench.play(take.timeline.flags, take.frame, take.ahead, trace=True)
            take.timeline.check(index, played.status)
            if take.shown is None:
                _check_stray(index, take, played, core.panel)
            else:
                drive = played.taps["drive"] if played.lit_beats else take.shown.drive
                compare_frame(index, take.shown, played.taps | {"drive": drive}, played.pixels)
            for name, expected in take.readings.items():
                if not np.array_equal(found := bench.read(name), np.ravel(expected)):
                    raise ZonelightError(f"frame {index}: {name} is {found}, not {expected!s}")
            for name, value in take.writes.items():
                bench.write(name, value)


def _check_stray(index: int, take: Take, played: Played, panel: Panel) -> None:
    assert take.passed is not None
    sent = padded(panel, take.passed).reshape(-1, panel.lanes, 3)[: take.timeline.beats]
    seen = padded(panel, played.pixels).reshape(-1, panel.lanes, 3)[: played.beats]
    stray = take.timeline.stray
    # Dither follows the stray beats' markers, which are noise.
    sent, seen, slack = sent[::-1][:stray], seen[::-1][:stray], DITHER_STAGE.built(panel)
    if sent.shape != seen.shape or (np.abs(sent.astype(int) - seen) > slack).any():
        raise ZonelightError(f"frame {index}: pixels were changed after a fault")
