"""The optimising solver: primal-dual steps that carry on from the last frame's answer."""

import numpy as np

from ..description.formats import DUTY, EMITTED, FACTOR, Ints
from ..description.grid import sub_area_grid
from ..description.measure.statistics import PEAK_BITS
from ..description.panel import Panel
from ..description.solver.solver import (
    BLACK_BITS,
    LOSS,
    PRICE_OFFSET,
    PRICE_SHIFT,
    PULL,
    SIZE_BITS,
    STEP_SHIFT,
    solver_block,
    solver_plan,
)
from ..lib.convolve import Convolution


class Solver:
    def __init__(self, panel: Panel) -> None:
        self._panel, self._plan = panel, solver_plan(panel)
        self.block = solver_block(panel)
        self.config = self.block.config()
        self.duty = np.zeros((panel.backlight.rows, panel.backlight.columns, panel.colours), int)
        self._ahead = self.duty.copy()
        self._pull = np.zeros((*sub_area_grid(panel).shape, panel.colours), int)

    def solve(self, level: Ints, peak: Ints, black: Ints) -> None:
        """Take one frame's steps."""
        plan, config = self._plan, self.config
        black = black >> plan.black_shift
        on_black = black >> (BLACK_BITS - 2) > 0
        size = np.frexp(peak)[1] - 1
        top = level >> (self._panel.lcd.bits - PEAK_BITS)
        loss = config["loss"][(on_black << SIZE_BITS | size) << PEAK_BITS | top]
        need, leak_cost = config["light"][level], config["leak_cost"][black]

        spread = Convolution(plan.stencil, config["spread"])
        self.duty = self.duty.copy()
        for colour in range(self._panel.colours):
            at = np.s_[..., colour]
            duty, ahead, pull = self.duty[at], self._ahead[at], self._pull[at]
            for _ in range(plan.steps):
                light = np.clip(spread.gather(ahead) >> FACTOR.shift, 0, EMITTED.max)
                pull = np.clip(pull - (light - need[at] >> STEP_SHIFT), 0, PULL.max)
                pull -= pull * loss[at] >> LOSS.shift
                net = pull - (light * leak_cost[at] >> DUTY.shift)
                felt = spread.scatter(net) >> (FACTOR.shift + plan.share_bits - STEP_SHIFT)
                cost = config["price"] * (duty + PRICE_OFFSET) >> PRICE_SHIFT
                moved = np.clip(duty + felt - cost, 0, DUTY.max)
                duty, ahead = moved, 2 * moved - duty
            self.duty[at], self._ahead[at], self._pull[at] = duty, ahead, pull
