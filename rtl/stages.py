# amaranth: UnusedElaboratable=no
"""The RTL's pipeline: the stages of a panel's core, and the time that they need together."""

from collections.abc import Iterator
from typing import Any

from ..spec.catalogue import StageList
from ..spec.panel import Panel
from ..spec.stage import Path
from .adjust.boost import Boost
from .adjust.brightness import Brightness
from .adjust.correction import Correction
from .adjust.dimmer import Dimmer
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
from .protect.crc import Crc
from .protect.protect import Protect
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
    """Every stage behind the frame guard, in the order of the pipeline.

    A stage that the panel does not ask for is None. A stage has an attribute here only if `Core`
    has wires of its own for it.
    """

    def __init__(self, panel: Panel, stores_drives: bool = True) -> None:
        self._zones = panel.zones
        self._stages = stages = StageList[Stage](panel)
        self.crc = stages.add(Crc)
        stages.add(Range)
        self.colour = stages.add(Colour)
        stages.add(Grey)
        stages.add(Tone)
        stages.add(Primaries)
        self.statistics = stages.always(Statistics)
        self.representative = stages.add(Representative)
        self.need = stages.always(Need)
        self.prediction = stages.add(Prediction)
        self.patterns = stages.always(Patterns)
        self.solver = stages.add(Solver)
        self.curve = stages.add(Curve)
        self.global_ = stages.add(GlobalDimming)
        self.decider = stages.always(Decider)
        self.halo = stages.add(Halo)
        self.temporal = stages.always(Temporal)
        self.brightness = stages.always(Brightness)
        self.protect = stages.add(Protect)
        self.correction = stages.add(Correction)
        self.boost = stages.add(Boost)
        self.power = stages.always(Power, stores_drives=stores_drives or panel.dims)
        self.dimmer = stages.add(Dimmer)
        self.field = stages.always(Field)
        self.compensation = stages.always(Compensation)
        self.dither = stages.add(Dither)
        stages.check_complete("rtl/stages.py")

        self.remappers = stages.on(Path.DECODE, Path.REMAP)
        self.decoder = next(iter(stages.on(Path.DECODE)), None)
        """The stage, if any, through which even the video that is not dimmed has to go."""
        self.methods, self.duty_chain = stages.on(Path.METHOD), stages.on(Path.DUTY)

        # Clocks from a beat entering the core until it has been remapped (`remapped`), until the
        # light behind it is known (`light_due`), and until it leaves (`latency`).
        self.remapped = Guard.latency + sum(stage.latency for stage in self.remappers)
        lag = self.compensation.light_lag
        self.light_due = max(
            Guard.latency + self.field.latency,
            self.remapped + (max(lag, self.halo.latency) if self.halo else lag),
        )
        self.latency = self.light_due - lag + self.compensation.latency + 1
        self.latency += Dither.latency if self.dither else 0

        # Clocks from the frame boundary until the last zone's drive code has left.
        self.deciding = START_CLOCKS + DECIDE_CLOCKS + self._zones + self.decider.cycles
        self.deciding += sum(stage.cycles for stage in self.duty_chain)
        self.deciding += self.correction.latency if self.correction else 0

    def __iter__(self) -> Iterator[Stage]:
        return iter(self._stages)

    def schedule(self) -> Schedule:
        """Add up the stages' needs. The slowest chain of measurements sets the frame's tail."""
        paths = [
            _built(self.representative, self.need, self.decider, self.patterns),
            _built(self.representative, self.prediction, self.solver),
            _built(self.crc),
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
