# amaranth: UnusedElaboratable=no
"""Which stages a panel's core has, and the time that they need together."""

from collections.abc import Iterator
from typing import Any

from ..golden_model.description.measure.representative import has_representative
from ..golden_model.description.panel import Panel
from .adjust.brightness import Brightness
from .adjust.correction import Correction
from .adjust.power import Power
from .adjust.temporal import Temporal
from .admit.guard import Guard
from .compensate.compensation import Compensation
from .decide.curve import Curve
from .decide.decider import Decider
from .decide.global_dimming import GlobalDimming
from .decide.patterns import Patterns
from .field.field import Field
from .halo.halo import Halo
from .lib.accumulator import Accumulator
from .measure.need import Need
from .measure.representative import Representative
from .measure.statistics import Statistics
from .remap.grey import Grey
from .remap.primaries import Primaries
from .remap.tone import Tone
from .schedule import DECIDE_CLOCKS, START_CLOCKS, Schedule
from .solver.solver import Solver
from .stage import Stage


def _built(*stages: Any) -> list[Any]:
    return [stage for stage in stages if stage is not None]


class Stages:
    """Every stage behind the guard, in the order of the pipeline. One that is left out is None."""

    def __init__(self, panel: Panel) -> None:
        self._zones = panel.zones
        self.grey = Grey(panel) if panel.grey.mode != "off" else None
        self.tone = Tone(panel) if panel.tone.mode != "off" else None
        self.primaries = Primaries(panel) if panel.backlight.matrix else None
        self.statistics = Statistics(panel)
        self.representative = Representative(panel) if has_representative(panel) else None
        self.need = Need(panel)
        self.patterns = Patterns(panel)
        self.solver = Solver(panel) if "optimal" in panel.modes else None
        self.curve = Curve(panel) if "curve" in panel.modes else None
        self.global_ = GlobalDimming(panel) if "global" in panel.modes else None
        self.decider = Decider(panel)
        self.halo = Halo(panel) if panel.halo.mode != "off" else None
        self.temporal = Temporal(panel)
        self.brightness = Brightness(panel)
        self.correction = Correction(panel) if panel.corrects_leds else None
        self.power = Power(panel)
        self.field = Field(panel)
        self.compensation = Compensation(panel)

        self.remappers = _built(self.grey, self.tone, self.primaries)
        methods = {"patterns": self.patterns, "optimal": self.solver}
        methods |= {"curve": self.curve, "global": self.global_}
        self.methods: dict[str, Any] = {name: stage for name, stage in methods.items() if stage}
        self.zone_chain = _built(
            self.halo, self.temporal, self.brightness, self.correction, self.power
        )

        # Clocks from a beat entering the core until it has been remapped, until its light is
        # known, and until it leaves.
        self.remapped = Guard.latency + sum(stage.latency for stage in self.remappers)
        self.light_due = max(
            Guard.latency + self.field.latency,
            self.remapped + max(Compensation.light_lag, self.halo.latency if self.halo else 0),
        )
        self.latency = self.light_due - Compensation.light_lag + self.compensation.latency + 1

    def __iter__(self) -> Iterator[Any]:
        return (value for value in vars(self).values() if isinstance(value, Stage))

    def schedule(self) -> Schedule:
        in_turn = _built(self.representative, self.need, self.decider, self.patterns, self.solver)
        beside = _built(*self.remappers, self.curve, self.global_, self.halo)
        measuring = max([sum(stage.tail for stage in in_turn), *(stage.tail for stage in beside)])
        tail = max(self.remapped + self.statistics.tail + measuring, self.latency)

        deciding = START_CLOCKS + DECIDE_CLOCKS + self._zones + self.decider.cycles
        deciding += sum(stage.cycles for stage in self.zone_chain)
        deciding += self.correction.latency if self.correction else 0
        slowest = max(self, key=lambda stage: stage.line_clocks)
        return Schedule(
            line_clocks=slowest.line_clocks,
            slowest=slowest.block.name,
            tail=tail,
            blank_clocks=tail + 2 + deciding + max(stage.setup for stage in self),
            recovery=self._zones + Accumulator.settle,
        )

    def taps(self) -> dict[str, Any]:
        """Each stage's output, under the name that the model gives it."""
        taps = {stage.block.name: stage.o for stage in self.remappers}
        taps |= {name: stage.o for name, stage in self.methods.items()}
        taps |= {stage.block.name: stage.o for stage in (self.decider, *self.zone_chain)}
        if self.correction:
            taps["emitted"] = self.correction.emitted
        taps |= {"field": self.field.o}
        taps |= {"counts": self.statistics.counts, "statistics": self.statistics.areas}
        if self.representative:
            taps["representative"] = self.representative.codes
        return taps | {"need": self.need.o}
