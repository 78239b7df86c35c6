"""The stress test of the core.

`write_script` runs the golden model on random pictures, blanking, register writes and faults, and
records the inputs and the expected outputs as a script. `check_core` plays a script to the RTL. The
two are separate so that one script can be played to any number of mutants.
"""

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
"""The default length of a script."""

_FAULT_FREE_FRAMES, _FAULTY_FRAMES = 40, 60
"""A script alternates between a stretch of frames without faults and a stretch with many."""

_FAULT_CHANCES = (0.1, 0.6, 0.4)
"""The chance of a fault in a faulty stretch, 0, 1, and 2 or more frames after the last fault."""

_BEFORE_POWER = ("boost", "correction", "protect", "brightness")
"""The stages that can feed the power limit, the nearest first."""


def small_panel(keys: Mapping[str, object] | None = None) -> Panel:
    """Return a panel with the default stages that simulates quickly, changed by `keys`.

    Its zones do not divide the picture evenly, so zones of different sizes are tested.
    """
    size = {"panel.width": 67, "panel.height": 50, "backlight.columns": 4, "backlight.rows": 3}
    return load_panel("small", {**size, "solver.steps": 3, "field.reach": 2, **(keys or {})})


@dataclass
class ScriptFrame:
    """One frame of a script: its inputs, its expected outputs, and the host's accesses after it."""

    timeline: Timeline
    frame: Ints
    ahead: Ints
    shown: Shown | None = None
    """The golden model's output, or None if the frame ends in a fault."""
    pass_through: Ints | None = None
    """For a frame that ends in a fault, the pixels as they must leave the core without dimming."""
    readings: dict[str, ArrayLike] = field(default_factory=dict)
    """The registers that the host reads after the frame, with their expected values."""
    writes: dict[str, Ints] = field(default_factory=dict)
    """The registers that the host then writes, with their new values."""


class _ScriptWriter:
    """Makes a script's frames, and keeps the model and the frame guard's counters up to date."""

    def __init__(self, core: Core, seed: int, blocks: Collection[str]) -> None:
        self._core, self._panel, self.rng = core, core.panel, np.random.default_rng(seed)
        self._written: dict[str, Ints] = {}
        self._counters = dict.fromkeys(("frames", *filter(None, FAULTS.values())), 0)
        self._reset_model = Model(self._panel)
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
        """Reset the model as a fault resets the core, which keeps what the host has written."""
        self._model, self._frames = self._copy(self._reset_model), 0
        for name, value in self._written.items():
            self._model.write(name, value)

    def next_frame(self, frame: Ints, ahead: Ints, with_faults: bool) -> ScriptFrame:
        """Return the script's next frame. The host accesses registers after half of the frames."""
        rng, host_accesses = self.rng, self.rng.random() < 0.5
        step = ScriptFrame(Timeline(self._core, rng, self._frames, host_accesses), frame, ahead)
        self._counters["frames"] += self._frames > 0
        if with_faults and rng.random() < _FAULT_CHANCES[min(self._frames, 2)]:
            fault = rng.choice([*FAULTS, "lost", "lost"])
            counted = step.timeline.inject_fault(fault)
            if counter := FAULTS[fault]:
                self._counters[counter] += counted
            else:
                self._counters = dict.fromkeys(self._counters, 0)
            self._restart()
            step.pass_through = self._copy(self._model).step(frame, ahead).pixels
        else:
            step.shown = self._model.step(frame, ahead, trace=True)
            self._frames += 1
        if host_accesses:
            step.readings = self._readings(step.shown)
            for index in rng.integers(len(self._writable), size=rng.integers(20)):
                name, member = self._writable[index]
                step.writes[name] = new_value(self._panel, name, member, rng)
                self._model.write(name, step.writes[name])
            self._written |= step.writes
        return step

    def _readings(self, shown: Shown | None) -> dict[str, ArrayLike]:
        """Return the values that the host must read after this frame."""
        lit = self._frames > 1
        readings: dict[str, ArrayLike] = {f"guard.{k}": v for k, v in self._counters.items()}
        readings |= {"guard.lit": lit, "need.age": 0, "power.demand": 0, "power.total": 0}
        if shown and self._panel.statistics.histograms:
            counts = np.delete(shown.taps["counts"], 1, axis=2)  # the host derives `middle` itself
            readings["statistics.counts"] = _padded(counts, words_per_zone(self._panel))
        if shown:
            readings["need.age"] = self._model._need.scene.age
        if shown and lit:
            power_input = next(shown.taps[tap] for tap in _BEFORE_POWER if tap in shown.taps)
            readings["power.demand"] = self._model._power.requested_drive(power_input).sum()
            readings["power.total"] = shown.drive.sum()
            if shown.dimmed:
                readings["dimmer.present"] = shown.dimmed.brightness
                if not self._model._power.limited:  # the two then agree, as without the dimmer
                    readings["power.demand"] = readings["power.total"]
            readings["power.drives"] = _padded(shown.drive, 1 if self._panel.colours == 1 else 4)
        if shown and "crc" in shown.taps:
            for number, (low, high, *_) in enumerate(shown.taps["crc"][:, 0].tolist()):
                readings[f"crc.value_{number}"] = high << 16 | low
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
    """Flatten per-zone values as the host reads them, with each zone padded to `words` entries."""
    return np.pad(zones, ((0, 0), (0, 0), (0, words - zones.shape[2]))).ravel()


def write_script(
    core: Core, frames: int = FRAMES, seed: int = 0, blocks: Collection[str] = ()
) -> list[ScriptFrame]:
    """Return a script for this core. The host writes to the named `blocks`, or else to all."""
    writer = _ScriptWriter(core, seed, blocks)
    period = _FAULT_FREE_FRAMES + _FAULTY_FRAMES
    clip = (check_frame(core.panel, frame) for frame in pictures(core.panel, writer.rng))
    return [
        writer.next_frame(frame, ahead, with_faults=index % period >= _FAULT_FREE_FRAMES)
        for index, (frame, ahead) in enumerate(islice(pairwise(clip), frames))
    ]


def check_core(simulator: Simulator, script: Sequence[ScriptFrame], mutant: int = 0) -> None:
    """Play a script with this mutant, or 0 for none. A difference raises ZonelightError.

    `simulator` must have been built from a probed harness.
    """
    core = simulator.harness.core
    with closing(Bench(simulator, mutant=mutant)) as bench:
        recovery = np.zeros(core.schedule.recovery + FAULT_CLOCKS, np.uint8)
        bench.play(recovery, script[0].frame, script[0].ahead, trace=False)
        for index, step in enumerate(script):
            played = bench.play(step.timeline.flags, step.frame, step.ahead, trace=True)
            step.timeline.check_status(index, played.status)
            if step.shown is None:
                _check_pass_through(index, step, played, core.panel)
            else:
                drive = played.taps["drive"] if played.lit_beats else step.shown.drive
                compare_frame(index, step.shown, played.taps | {"drive": drive}, played.pixels)
            for name, expected in step.readings.items():
                if not np.array_equal(actual := bench.read(name), np.ravel(expected)):
                    raise ZonelightError(f"frame {index}: {name} is {actual}, not {expected!s}")
            for name, value in step.writes.items():
                bench.write(name, value)


def _check_pass_through(index: int, step: ScriptFrame, played: Played, panel: Panel) -> None:
    """Require the beats that follow a fault to leave the core without dimming."""
    assert step.pass_through is not None
    sent = padded(panel, step.pass_through).reshape(-1, panel.lanes, 3)[: step.timeline.beats]
    received = padded(panel, played.pixels).reshape(-1, panel.lanes, 3)[: played.beats]
    stray_beats = step.timeline.stray_beats
    # The dither pattern follows the markers of these beats, and those markers are random. A core
    # with dither may therefore differ by one code.
    tolerance = DITHER_STAGE.built(panel)
    # The recording drops the spare lanes of whole lines, which stray beats do not keep to.
    last = np.s_[:stray_beats, : panel.lanes - panel.spare_lanes]
    sent, received = sent[::-1][last], received[::-1][last]
    if sent.shape != received.shape or (np.abs(sent.astype(int) - received) > tolerance).any():
        raise ZonelightError(f"frame {index}: pixels were changed after a fault")
