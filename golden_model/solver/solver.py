"""The model of the solver, which defines its rounding. spec/solver/solver.py states the cost.

An iteration works on one band of sub-areas, in four steps. The RTL has a component for each.

1. Gather: compute the light behind each sub-area from the duties, through the PSF.
2. Light demand: raise the demand of each sub-area that is clipped, and lower the others'.
3. Scatter: add the changes of demand to the LEDs' gradients, through the transposed PSF.
4. Duty step: move each duty along its gradient, less the charge for power, and clamp it.
"""

import numpy as np

from ...spec.formats import DUTY, FACTOR, RATE, Ints
from ...spec.grid import sub_area_grid
from ...spec.measure.near_black import COUNT_BITS, MEAN_BITS
from ...spec.measure.prediction import ON_BLACK_BITS, SIZE_BITS, black_bits
from ...spec.measure.statistics import HIGHLIGHT_BITS
from ...spec.panel import Panel
from ...spec.places import led_places
from ...spec.solver.bands import band_matrices
from ...spec.solver.plan import solver_plan
from ...spec.solver.solver import (
    DARK_SLOPE_BITS,
    DEMAND,
    GROWTH_SHIFT,
    KICK_BITS,
    KICK_FRACTION,
    LIGHT_FRACTION,
    LIGHT_GAIN,
    LOSS,
    PAUSE_BITS,
    PRICE_OFFSET,
    SOLVER_STAGE,
    SURCHARGE,
    step_shift,
)
from ..lib import derived
from ..measure.prediction import Target
from ..stage import Stage
from .tail import added_by_tail

_PAUSE_AFTER = (1 << PAUSE_BITS) - 1


def _clip(values: Ints, low: int, high: int) -> Ints:
    """The same as np.clip, which takes five times as long on arrays this small."""
    return np.minimum(np.maximum(values, low), high)


def _differs(new: object, old: object) -> bool:
    """Whether a register has changed. A table counts as changed whenever it has been written."""
    return new != old if np.isscalar(new) else new is not old


_matrices = derived.kept(band_matrices, most=2)


class Solver(Stage):
    """Improves the duties by a fixed list of iterations in each frame.

    The demands, gradients and duties carry over from frame to frame, so a still picture converges
    over several frames.
    """

    spec = SOLVER_STAGE

    def __init__(self, panel: Panel) -> None:
        self._panel, self._plan = panel, solver_plan(panel)
        plan = self._plan
        self._iterations, self._step_shift = plan.iterations, step_shift(plan)
        columns = panel.backlight.columns
        self._leds = [
            slice(r * columns, (r + plan.led_rows) * columns) for r in plan.first_led_rows
        ]
        places = led_places(panel)
        self._present = None if places.complete else places.present.reshape(-1, 1)
        super().__init__(panel)

        by_band = (plan.bands, sub_area_grid(panel).cells // plan.bands, panel.colours)
        self._duty = np.zeros((panel.zones, panel.colours), np.int64)
        self._gradient, self._net_demand = np.zeros_like(self._duty), np.zeros(by_band, np.int64)
        # The light is gathered from the effective duty: the duty plus the light that a long tail
        # adds, as of that LED's last step.
        self._effective_duty, self._tail_light, self._tail_step = np.zeros(
            (3, *self._duty.shape), np.int64
        )
        self._target = np.zeros((3, *by_band), np.int64)
        self._config = dict.fromkeys(self.config)
        self._ceiling, self._price = DUTY.max, 0
        self._limits = DUTY.max, 0
        self._unchanged_frames = 0
        """Consecutive frames in which no target and no register has changed."""

    @property
    def duty(self) -> Ints:
        """The current solution, as (rows, columns, colours)."""
        return self._duty.reshape(self._panel.backlight.rows, -1, self._panel.colours).copy()

    def solve(self, target: Target, ceiling: int = DUTY.max, surcharge: int = 0) -> None:
        """Run one frame's iterations towards `target`.

        No duty will exceed `ceiling`. `surcharge` raises the price of power, and is a SURCHARGE.
        """
        price = self.config["price"] * (SURCHARGE.one + surcharge) >> SURCHARGE.shift
        changed = [name for name in self.config if _differs(self.config[name], self._config[name])]
        self._config = dict(self.config)
        if changed or (ceiling, surcharge) != self._limits:
            self._unchanged_frames = 0
        self._limits = ceiling, surcharge
        self._ceiling, self._price = ceiling, min(price, DEMAND.max)
        paused = self._unchanged_frames == _PAUSE_AFTER
        if tail := self._plan.tail:
            added = added_by_tail(self._plan, tail, self.config, self._duty, self._gradient)
            self._tail_light[:], self._tail_step[:] = added
        if "spread" in changed:
            # The gradients are running sums through the old PSF, so the solver restarts from black.
            self._duty[:], self._gradient[:], self._net_demand[:] = 0, 0, 0
            self._effective_duty[:], self._tail_light[:], self._tail_step[:] = 0, 0, 0
        elif not paused:
            # The RTL makes these iterations on the old targets, before the first new band arrives.
            self._iterate([it.band for it in self._iterations if not it.measured])

        unchanged = target.unchanged.reshape(self._net_demand.shape)
        new = np.stack([target.level, target.size, target.black]).reshape(self._target.shape)
        self._target = np.where(unchanged, self._target, new)
        # A paused solver resumes when the first band with a changed target arrives.
        unchanged_bands = int(unchanged.all(axis=(1, 2)).cumprod().sum())
        self._iterate(
            [it.band for it in self._iterations if it.measured > unchanged_bands * paused]
        )
        self._unchanged_frames = (
            min(self._unchanged_frames + 1, _PAUSE_AFTER) if unchanged.all() else 0
        )

    def _iterate(self, bands: list[int]) -> None:
        """Make one iteration for each of `bands`, in order."""
        config, (level, size, black) = self.config, self._target
        on_black = black >> black_bits(self._panel) - ON_BLACK_BITS > 0
        level_class = level >> (self._panel.lcd.bits - HIGHLIGHT_BITS)
        loss = config["loss"][(on_black << SIZE_BITS | size) << HIGHLIGHT_BITS | level_class]
        required, leak_cost = config["light"][level], config["leak_cost"].take(black, mode="wrap")
        mean = black >> COUNT_BITS & (1 << MEAN_BITS) - 1
        onset = config["leak_from"][mean] if self._panel.hdr else None
        matrices = _matrices(self._plan, config["spread"])
        for band in bands:
            # The matrix products are exact, because all their sums stay below 2 ** 53.
            spread, leds = matrices[band], self._leds[band]
            light = self._light(band, (spread @ self._effective_duty[leds]).astype(np.int64))
            leaking_light = light if onset is None else np.maximum(light - onset[band], 0)
            leak_demand = leaking_light * leak_cost[band] >> DUTY.shift
            change = self._update_demand(band, light, required[band], loss[band], leak_demand)
            self._step_duties(leds, (spread.T @ change).astype(np.int64))

    def _light(self, band: int, sums: Ints) -> Ints:
        """The light behind a band's sub-areas, relative to all LEDs at full duty."""
        if not self._plan.kernel.variants:
            return sums >> FACTOR.shift
        gains = self.config["gains"].reshape(self._plan.bands, -1, 1)[band]
        fine = sums >> FACTOR.shift - LIGHT_FRACTION
        return np.minimum(fine * gains >> LIGHT_GAIN.shift + LIGHT_FRACTION, DUTY.max)

    def _update_demand(
        self, band: int, light: Ints, required: Ints, loss: Ints, leak_demand: Ints
    ) -> Ints:
        """The dual step: update a band's net demands, and return their change.

        The light demand grows with the shortfall, cannot be negative, and then loses the share
        `loss`. Only the net demand, which is the light demand less `leak_demand`, is stored.
        """
        demand = _clip(
            self._net_demand[band] + leak_demand - (light - required >> GROWTH_SHIFT), 0, DEMAND.max
        )
        net_demand = demand - (demand * loss >> LOSS.shift) - leak_demand
        change = _clip(net_demand - self._net_demand[band], -DEMAND.max - 1, DEMAND.max)
        self._net_demand[band] += change
        return change

    def _step_duties(self, leds: slice, change: Ints) -> None:
        """The primal step: add `change` to these LEDs' gradients, and move their duties."""
        to_demand, duty = FACTOR.shift + self._plan.share_bits, self._duty[leds]
        self._gradient[leds] += change
        limit = 1 << KICK_BITS - 1
        kick = _clip(change >> to_demand - KICK_FRACTION, -limit, limit - 1) * self.config["kick"]
        gradient_step = (
            self._gradient[leds] >> to_demand + DEMAND.shift + self._step_shift - DUTY.shift
        )
        price_factor = np.minimum(duty + PRICE_OFFSET, duty << DARK_SLOPE_BITS)
        # The charge rounds up, so that an LED that is not needed goes out completely. It takes at
        # most half of the duty, because more would overshoot.
        charge = (self._price * price_factor >> DEMAND.shift + 1 + self._step_shift) + 1
        charge = np.minimum(charge, duty + 1 >> 1)
        stepped = (
            duty
            + gradient_step
            + self._tail_step[leds]
            + (kick + RATE.one // 2 >> RATE.shift)
            - charge
        )
        if self._present is not None:
            stepped *= self._present[leds]
        self._duty[leds] = _clip(stepped, 0, self._ceiling)
        self._effective_duty[leds] = _clip(self._duty[leds] + self._tail_light[leds], 0, DUTY.max)
