# amaranth: UnusedElaboratable=no
"""The stages of a panel's core, and the time that they need together."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from ..spec.panel import Panel
from ..spec.stages import Builder
from .adjust.boost import Boost
from .adjust.brightness import Brightness
from .adjust.correction import Correction
from .adjust.power import Power
from .adjust.temporal import Temporal
from .admit.guard import Guard
from .colour.colour import Colour
from .compensate.compensation import Compensation
from .compensate.dither import Dither
from .decide.curve import Curve
from .decide.decider import Decider
from .decide.global_dimming import GlobalDimming
from .decide.patterns import Patterns
from .field.field import Field
from .halo.halo import Halo
from .lib.accumulator import Accumulator
from .measure.need import Need
from .measure.prediction import Prediction
from .measure.representative import Representative
from .measure.statistics import Statistics
from .remap.grey import Grey
from .remap.primaries import Primaries
from .remap.range import Range
from .remap.tone import Tone
from .schedule import DECIDE_CLOCKS, START_CLOCKS, Schedule
from .solver.solver import Solver
from .stage import Stage


def _built(*stages: Any) -> list[Any]:
    return [stage for stage in stages if stage is not None]


class Stages:
    """Every stage behind the guard, in the order of the pipeline. One that is left out is None."""

    def __init__(self, panel: Panel, keeps_drives: bool = True) -> None:
        self._zones = panel.zones
        build = Builder(panel)
        self.range = build.optional("range", Range)
        self.colour = build.optional("colour", Colour)
        self.grey = build.optional("grey", Grey)
        self.tone = build.optional("tone", Tone)
        self.primaries = build.optional("primaries", Primaries)
        self.statistics = build.always(Statistics)
        self.representative = build.optional("representative", Representative)
        self.need = build.always(Need)
        self.prediction = build.optional("prediction", Prediction)
        self.patterns = build.always(Patterns)
        self.solver = build.optional("solver", Solver)
        self.curve = build.optional("curve", Curve)
        self.global_ = build.optional("global", GlobalDimming)
        self.decider = build.always(Decider)
        self.halo = build.optional("halo", Halo)
        self.temporal = build.always(Temporal)
        self.brightness = build.always(Brightness)
        self.correction = build.optional("correction", Correction)
        self.boost = build.optional("boost", Boost)
        self.power = build.always(partial(Power, keeps=keeps_drives))
        self.field = build.always(Field)
        self.compensation = build.always(Compensation)
        self.dither = build.optional("dither", Dither)
        self._all: dict[str, Stage] = build.finish()

        self.remappers = _built(self.range, self.colour, self.grey, self.tone, self.primaries)
        self.decoder: Range | Colour | None = self.range or self.colour
        """The stage, if any, through which even the video that is not dimmed has to go."""
        self.methods = _built(self.patterns, self.solver, self.curve, self.global_)
        self.zone_chain = _built(
            self.halo, self.temporal, self.brightness, self.correction, self.boost, self.power
        )

        # Clocks from a beat entering the core until it has been remapped, until its light is
        # known, and until it leaves.
        self.remapped = Guard.latency + sum(stage.latency for stage in self.remappers)
        lag = self.compensation.light_lag
        self.light_due = max(
            Guard.latency + self.field.latency,
            self.remapped + (max(lag, self.halo.latency) if self.halo else lag),
        )
        self.latency = self.light_due - lag + self.compensation.latency + 1
        self.latency += Dither.latency if self.dither else 0

        # From the boundary until the last zone's drive has left.
        self.deciding = START_CLOCKS + DECIDE_CLOCKS + self._zones + self.decider.cycles
        self.deciding += sum(stage.cycles for stage in self.zone_chain)
        self.deciding += self.correction.latency if self.correction else 0

        # The stages whose clock can stop for most of a frame. A power stage that answers the host
        # from another's RAM would not know when that changes.
        self.sleepers = _built(self.need, self.prediction, self.patterns, self.decider)
        self.sleepers += [self.temporal, self.brightness, *[self.power] * keeps_drives]

    def __iter__(self) -> Iterator[Stage]:
        return iter(self._all.values())

    def schedule(self) -> Schedule:
        paths = [
            _built(self.representative, self.need, self.decider, self.patterns),
            _built(self.representative, self.prediction, self.solver),
            *([stage] for stage in _built(*self.remappers, self.curve, self.global_, self.halo)),
        ]
        measuring = max(sum(stage.tail for stage in path) for path in paths)
        tail = max(self.remapped + self.statistics.tail + measuring, self.latency)

        slowest = max(self, key=lambda stage: stage.line_clocks)
        return Schedule(
            line_clocks=slowest.line_clocks,
            slowest=slowest.block.name,
            tail=tail,
            blank_clocks=tail + 2 + self.deciding + max(stage.setup for stage in self),
            recovery=self._zones + Accumulator.settle,
        )
