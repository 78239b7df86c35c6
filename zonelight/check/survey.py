"""Constructs each part of a design separately, so that one run finds every part that fails."""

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
from ..spec.findings import Finding, Weight
from ..spec.leds.advice import ramp_advice
from ..spec.leds.driver import DRIVER_BLOCK
from ..spec.leds.notes import chip_findings
from ..spec.panel import Panel
from ..spec.psf import spread_of
from ..spec.psf.units import stretch_advice
from ..spec.timing import Timing, nominal_timing
from ..spec.video.frame_delay import demand_of
from ..spec.video.tcon import TCON_BLOCK
from .rates import board_findings, edid_findings

_Result = TypeVar("_Result")

RESOURCE_NAMES = ("LUT4s", "flip-flops", "block RAMs", "multipliers")
_MARGIN = 0.15
"""An estimate or a clock within this fraction of its limit is too close to call."""

_FASTEST_MHZ = 500
"""The clock beyond which no FPGA is expected to run the design: over three times any build's."""


class Survey:
    """The findings about a panel's design, on a board or an FPGA if one is given.

    An attribute for a part of the design is None if that part could not be constructed.

    Attributes
    ----------
    misfits : list[str]
        The reasons why a build would be refused, would fail, or could not do what the file says.
    doubts : list[str]
        What may not fit or work, or does so only on a condition.
    notes : list[str]
        Advice on a design that works.
    """

    def __init__(self, panel: Panel, board: Board | None = None, platform: Any = None) -> None:
        self.panel, self.board, self.platform = panel, board, platform
        self.misfits: list[str] = []
        self.doubts: list[str] = []
        self.notes: list[str] = []
        self.psf = self.attempt(spread_of, panel)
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
        for finding in chip_findings(panel):
            self._record(finding)
        for finding in edid_findings(panel, self.timing) if self.timing else ():
            self._record(finding)
        if advice := stretch_advice(panel):
            self.notes.append(advice)

        design = self._board_logic(board) if board else self.attempt(Controller, panel)
        self.family = family = family_of(platform) if platform else DEFAULT_FAMILY
        synthesised = design and self.attempt(estimate, design, family)
        self.resources = synthesised and family.fabric.packed(synthesised)
        if platform and self.resources:
            self._check_resources(self.resources)
        elif self.resources:
            self._check_resources_of_largest(self.resources)
        self._check_clocks()

    def attempt(self, make: Callable[..., _Result], *arguments: Any) -> _Result | None:
        """Call `make`. If it refuses its input, record the reason once and return None."""
        try:
            return make(*arguments)
        except InputError as error:
            self.misfits += [str(error)] * (str(error) not in self.misfits)
            return None

    def _record(self, finding: Finding) -> None:
        if finding.weight == Weight.MISFIT and finding.key:
            self.attempt(self.panel.refuse, finding.key, finding.text)
        elif finding.weight == Weight.MISFIT:
            self.misfits.append(finding.text)
        else:
            (self.doubts if finding.weight == Weight.DOUBT else self.notes).append(finding.text)

    def _fitted_timing(self, schedule: Schedule) -> Timing | None:
        """The video timing with the blanking that the core's schedule needs.

        A refusal names only the first unmet requirement. The second attempt drops the requirement
        on the line's length, to reveal any problem with the vertical blanking.
        """
        timing = self.attempt(schedule.timing, self.panel)
        self.attempt(replace(schedule, line_clocks=0).timing, self.panel)
        return timing

    def _board_logic(self, board: Board) -> BoardLogic | None:
        """Construct the board's logic and elaborate its top level, recording each refusal."""
        for key, cause in board_misfits(board, self.panel):
            self.attempt(self.panel.refuse, key, cause)
        logic = self.attempt(BoardLogic, board, self.panel)
        if logic:
            for finding in board_findings(logic):
                self._record(finding)
            # Even if the wiring fails, the top level reveals any PLL problems.
            wires = self.attempt(board_wires, logic) or []
            if top := self.attempt(BoardTop, logic, wires, self.platform):
                self.attempt(prepare, self.platform, top, logic.clocks)
        return logic

    def _check_resources(self, resources: Resources) -> None:
        """Compare the estimate with the capacity of the named FPGA."""
        family, device = self.family, self.platform.device
        capacities = family.capacities.get(device, ())
        for name, used, capacity in zip(RESOURCE_NAMES, resources, capacities, strict=False):
            text = f"about {used:,} {name}, and the {device} has {capacity:,}"
            self._compare_with_limit(used / capacity, text)
        if usable := family.usable_flip_flops:
            room = f"{family.describe(self.platform)} has room for some {usable:,}"
            self._compare_with_limit(
                resources.ff / usable, f"about {resources.ff:,} flip-flops, and {room}"
            )

    def _check_resources_of_largest(self, resources: Resources) -> None:
        """Doubt an estimate that exceeds the largest device of the default family.

        This is not a misfit, because no FPGA was named and the design may be meant for another
        chip.
        """
        counts = zip(RESOURCE_NAMES, resources, max(self.family.capacities.values()), strict=True)
        if over := [name for name, used, capacity in counts if used > capacity]:
            self.doubts.append(
                f"no {self.family.name} has so many {' or '.join(over)}; export it to a larger chip"
            )

    def _check_clocks(self) -> None:
        slower = "choose a slower mode or a faster FPGA"
        if self.timing:
            can_widen = self.panel.lanes < 8 and not self.board
            remedy = "raise video.pixels_per_clock" if can_widen else slower
            self._check_clock("video", self.timing.clock_mhz, remedy)
        self._check_clock("system", self.panel.host.clock_mhz, "lower host.clock_mhz")
        if mhz := self.demand and self.panel.frame_delay.clock_mhz:
            self._check_clock("memory", mhz, "lower frame_delay.clock_mhz")

    def _check_clock(self, name: str, mhz: float, remedy: str) -> None:
        """Compare a clock with the frequency that builds typically reach.

        If no FPGA is named, the design may be meant for a faster one than the default family.
        """
        typical, chip = self.family.typical_mhz(self.platform), self.family.describe(self.platform)
        if mhz <= typical:
            return
        text = f"a {name} clock of {mhz:g} MHz, and {chip} reaches about {typical}"
        if self.platform:
            self._compare_with_limit(mhz / typical, f"{text}; {remedy}")
        elif mhz > _FASTEST_MHZ:
            self.misfits.append(f"{text}; expect no FPGA to pass {_FASTEST_MHZ}, so {remedy}")
        else:
            self.doubts.append(f"{text}; {remedy}")

    def _compare_with_limit(self, share: float, text: str) -> None:
        """Record `text` as a misfit or a doubt, if `share` of a limit is well over or near 1."""
        if share > 1 + _MARGIN:
            self.misfits.append(text)
        elif share > 1 - _MARGIN:
            self.doubts.append(f"it is close: {text}")
