"""Trying each part of a design on its own, so that all that does not fit is found at once."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

from ..boards.families import DEFAULT_FAMILY, family_of
from ..boards.flow.estimate import estimate
from ..boards.flow.flow import prepare
from ..boards.top.logic import BoardLogic, board_misfits
from ..boards.top.top import BoardTop
from ..boards.top.wiring import board_wires
from ..constraints.board import Board
from ..constraints.budget import Resources
from ..rtl.schedule import Schedule
from ..rtl.stages import Stages
from ..rtl.top import Controller
from ..spec.bus.host import quiet_clocks
from ..spec.errors import InputError
from ..spec.leds.advice import ramp_advice
from ..spec.leds.driver import DRIVER_BLOCK
from ..spec.leds.notes import chip_notes
from ..spec.panel import Panel
from ..spec.psf import spread_of
from ..spec.psf.units import stretch_advice
from ..spec.timing import Timing, nominal_timing
from ..spec.video.frame_delay import demand_of
from ..spec.video.tcon import TCON_BLOCK

_Result = TypeVar("_Result")

RESOURCE_NAMES = ("LUT4s", "flip-flops", "block RAMs", "multipliers")
_DOUBT = 0.15
"""An estimate or a clock that is within this share of its limit may fit or not."""


class Survey:
    """A panel's design, on a board or an FPGA if one is given. What could not be made is None.

    Attributes
    ----------
    misfits : why a build would be refused, or would fail.
    notes : what may not fit, and advice.
    """

    def __init__(self, panel: Panel, board: Board | None = None, platform: Any = None) -> None:
        self.panel, self.board, self.platform = panel, board, platform
        self.misfits: list[str] = []
        self.notes: list[str] = []
        self.spread = self.attempt(spread_of, panel)
        self.timing = self.attempt(nominal_timing, panel)
        self.stages = self.attempt(Stages, panel)
        if self.timing and self.stages:
            self.timing = self._fitted_timing(self.stages.schedule()) or self.timing
        self.driver = self.timing and self.attempt(DRIVER_BLOCK.block, panel, self.timing)
        self.demand = None
        if self.timing and panel.frame_delay.enabled:
            self.demand = self.attempt(demand_of, panel, self.timing)
        if self.timing and panel.tcon.enabled:
            self.attempt(TCON_BLOCK.block, panel, self.timing)
        if panel.host.uart:
            self.attempt(quiet_clocks, panel)
        if self.driver and (advice := ramp_advice(panel)):
            self.notes.append(advice)
        self.notes += chip_notes(panel)
        if advice := stretch_advice(panel):
            self.notes.append(advice)

        design = self._on_board(board) if board else self.attempt(Controller, panel)
        self.family = family = family_of(platform) if platform else DEFAULT_FAMILY
        synthesised = design and self.attempt(estimate, design, family)
        self.resources = synthesised and family.fabric.packed(synthesised)
        if platform and self.resources:
            self._weigh(self.resources)
        elif self.resources:
            self._weigh_for_any_device(self.resources)
        if self.timing:
            self._time(self.timing)

    def attempt(self, make: Callable[..., _Result], *arguments: Any) -> _Result | None:
        try:
            return make(*arguments)
        except InputError as error:
            self.misfits += [str(error)] * (str(error) not in self.misfits)
            return None

    def _fitted_timing(self, schedule: Schedule) -> Timing | None:
        """A refusal names only the first need that is not met, so the blanking is tried again."""
        timing = self.attempt(schedule.timing, self.panel)
        self.attempt(replace(schedule, line_clocks=0).timing, self.panel)
        return timing

    def _on_board(self, board: Board) -> BoardLogic | None:
        for key, cause in board_misfits(board, self.panel):
            self.attempt(self.panel.refuse, key, cause)
        logic = self.attempt(BoardLogic, board, self.panel)
        if logic:  # without its wires, the top level still shows what the PLLs cannot make
            wires = self.attempt(board_wires, logic) or []
            if top := self.attempt(BoardTop, logic, wires, self.platform):
                self.attempt(prepare, self.platform, top, logic.clocks)
        return logic

    def _weigh(self, resources: Resources) -> None:
        family, device = self.family, self.platform.device
        capacities = family.capacities.get(device, ())
        for name, used, capacity in zip(RESOURCE_NAMES, resources, capacities, strict=False):
            text = f"about {used:,} {name}, and the {device} has {capacity:,}"
            self._judge(used / capacity, text)
        if usable := family.usable_flip_flops:
            room = f"{family.describe(self.platform)} has room for some {usable:,}"
            self._judge(resources.ff / usable, f"about {resources.ff:,} flip-flops, and {room}")

    def _weigh_for_any_device(self, resources: Resources) -> None:
        """With no FPGA named this is no misfit, since the design may be meant for another chip."""
        counts = zip(RESOURCE_NAMES, resources, max(self.family.capacities.values()), strict=True)
        if over := [name for name, used, capacity in counts if used > capacity]:
            self.notes.append(
                f"no {self.family.name} has so many {' or '.join(over)}; export it to a larger chip"
            )

    def _time(self, timing: Timing) -> None:
        usual, chip = self.family.typical_mhz(self.platform), self.family.describe(self.platform)
        text = f"a video clock of {timing.clock_mhz:g} MHz, and {chip} reaches about {usual}"
        wider = self.panel.lanes < 8 and not self.board
        text += (
            "; raise video.pixels_per_clock" if wider else "; choose a slower mode or a faster FPGA"
        )
        if timing.clock_mhz > usual and self.platform:
            self._judge(timing.clock_mhz / usual, text)
        elif timing.clock_mhz > usual:
            self.notes.append(text)

    def _judge(self, share: float, text: str) -> None:
        if share > 1 + _DOUBT:
            self.misfits.append(text)
        elif share > 1 - _DOUBT:
            self.notes.append(f"it is close: {text}")
