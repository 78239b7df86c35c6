"""The optimising solver: primal-dual visits, band by band, that carry on from frame to frame."""

import numpy as np

from ...spec.formats import DUTY, FACTOR, RATE, Ints
from ...spec.grid import sub_area_grid
from ...spec.measure.near_black import COUNT_BITS, MEAN_BITS
from ...spec.measure.prediction import ON_BLACK_BITS, SIZE_BITS, black_bits
from ...spec.measure.statistics import PEAK_BITS
from ...spec.panel import Panel
from ...spec.solver.bands import band_matrices
from ...spec.solver.plan import solver_plan
from ...spec.solver.solver import (
    DARK_SLOPE_BITS,
    GROWTH_SHIFT,
    KICK_BITS,
    KICK_FRACTION,
    LOSS,
    PRICE_OFFSET,
    PULL,
    REST_BITS,
    SOLVER_STAGE,
    SURCHARGE,
    move_shift,
)
from ..lib import derived
from ..measure.prediction import Problem
from ..stage import Stage
from .tail import added_by_tail

_REST = (1 << REST_BITS) - 1


def _within(values: Ints, low: int, high: int) -> Ints:
    """np.clip, which takes five times as long on arrays this small."""
    return np.minimum(np.maximum(values, low), high)


def _differs(new: object, old: object) -> bool:
    """A setting has changed if its value has, and a table whenever it has been written."""
    return new != old if np.isscalar(new) else new is not old


_matrices = derived.kept(band_matrices, most=2)


class Solver(Stage):
    spec = SOLVER_STAGE

    def __init__(self, panel: Panel) -> None:
        self._panel, self._plan = panel, solver_plan(panel)
        plan = self._plan
        self._visits, self._move_shift = plan.visits, move_shift(plan)
        columns = panel.backlight.columns
        self._leds = [
            slice(r * columns, (r + plan.led_rows) * columns) for r in plan.first_led_rows
        ]
        super().__init__(panel)

        by_band = (plan.bands, sub_area_grid(panel).cells // plan.bands, panel.colours)
        self._duty = np.zeros((panel.zones, panel.colours), np.int64)
        self._force, self._net = np.zeros_like(self._duty), np.zeros(by_band, np.int64)
        # The light is gathered from `_lit`: the duties and their tail, as of their last move.
        self._lit, self._tail_light, self._tail_push = np.zeros((3, *self._duty.shape), np.int64)
        self._problem = np.zeros((3, *by_band), np.int64)
        self._config = dict.fromkeys(self.config)
        self._ceiling, self._price = DUTY.max, 0
        self._limits = DUTY.max, 0
        self._still = 0
        """Frames for which neither the problem nor a register has changed."""

    @property
    def duty(self) -> Ints:
        """(rows, columns, colours): the answer so far."""
        return self._duty.reshape(self._panel.backlight.rows, -1, self._panel.colours).copy()

    def solve(self, problem: Problem, ceiling: int = DUTY.max, surcharge: int = 0) -> None:
        """Make one frame's visits, with no duty over `ceiling` and a SURCHARGE on the price."""
        price = self.config["price"] * (SURCHARGE.one + surcharge) >> SURCHARGE.shift
        changed = [name for name in self.config if _differs(self.config[name], self._config[name])]
        self._config = dict(self.config)
        self._still = 0 if changed or (ceiling, surcharge) != self._limits else self._still
        self._limits = ceiling, surcharge
        self._ceiling, self._price = ceiling, min(price, PULL.max)
        rests = self._still == _REST
        if tail := self._plan.tail:
            added = added_by_tail(self._plan, tail, self.config, self._duty, self._force)
            self._tail_light[:], self._tail_push[:] = added
        if "spread" in changed:  # The forces are sums through the old one, so it starts afresh.
            self._duty[:], self._force[:], self._net[:] = 0, 0, 0
            self._lit[:], self._tail_light[:], self._tail_push[:] = 0, 0, 0
        elif not rests:
            self._sweep([visit.band for visit in self._visits if not visit.measured])

        kept = problem.kept.reshape(self._net.shape)
        new = np.stack([problem.level, problem.size, problem.black]).reshape(self._problem.shape)
        self._problem = np.where(kept, self._problem, new)
        # It wakes as the first band with anything new comes in.
        old_bands = int(kept.all(axis=(1, 2)).cumprod().sum())
        self._sweep([visit.band for visit in self._visits if visit.measured > old_bands * rests])
        self._still = min(self._still + 1, _REST) if kept.all() else 0

    def _sweep(self, bands: list[int]) -> None:
        config, (level, size, black) = self.config, self._problem
        on_black = black >> black_bits(self._panel) - ON_BLACK_BITS > 0
        top = level >> (self._panel.lcd.bits - PEAK_BITS)
        loss = config["loss"][(on_black << SIZE_BITS | size) << PEAK_BITS | top]
        need, leak_cost = config["light"][level], config["leak_cost"].take(black, mode="wrap")
        mean = black >> COUNT_BITS & (1 << MEAN_BITS) - 1
        onset = config["leak_from"][mean] if self._panel.hdr else None
        matrices = _matrices(self._plan, config["spread"])
        for band in bands:
            # These sums are exact: floating point loses nothing below 2 ** 53.
            spread, leds = matrices[band], self._leds[band]
            light = (spread @ self._lit[leds]).astype(np.int64) >> FACTOR.shift
            lifting = light if onset is None else np.maximum(light - onset[band], 0)
            leak = lifting * leak_cost[band] >> DUTY.shift
            change = self._pull(band, light, need[band], loss[band], leak)
            self._move(leds, (spread.T @ change).astype(np.int64))

    def _pull(self, band: int, light: Ints, need: Ints, loss: Ints, leak: Ints) -> Ints:
        """Update a band's net pulls: those for more light, less the leak's. Returns the change."""
        pull = _within(self._net[band] + leak - (light - need >> GROWTH_SHIFT), 0, PULL.max)
        net = pull - (pull * loss >> LOSS.shift) - leak
        change = _within(net - self._net[band], -PULL.max - 1, PULL.max)
        self._net[band] += change
        return change

    def _move(self, leds: slice, change: Ints) -> None:
        """Move the duties by their force less their price, and kick them by its `change`."""
        to_pull, duty = FACTOR.shift + self._plan.share_bits, self._duty[leds]
        self._force[leds] += change
        most = 1 << KICK_BITS - 1
        kick = _within(change >> to_pull - KICK_FRACTION, -most, most - 1) * self.config["kick"]
        push = self._force[leds] >> to_pull + PULL.shift + self._move_shift - DUTY.shift
        paid_for = np.minimum(duty + PRICE_OFFSET, duty << DARK_SLOPE_BITS)
        # The cost rounds up, so that an LED goes out. It takes half at most, or it would overshoot.
        cost = (self._price * paid_for >> PULL.shift + 1 + self._move_shift) + 1
        cost = np.minimum(cost, duty + 1 >> 1)
        moved = duty + push + self._tail_push[leds] + (kick + RATE.one // 2 >> RATE.shift) - cost
        self._duty[leds] = _within(moved, 0, self._ceiling)
        self._lit[leds] = _within(self._duty[leds] + self._tail_light[leds], 0, DUTY.max)
