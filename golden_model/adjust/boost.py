"""The golden model of peak boost. spec/adjust/boost.py explains heat, cap, loss and surcharge."""

import numpy as np

from ...spec.adjust.boost import (
    ATTACK_BITS,
    BAND_BITS,
    BOOST_STAGE,
    CAPPED_STEP,
    DROPS,
    MAX_LOSS,
    PANEL_FRACTION,
    PIECE_BITS,
    RELEASE_BITS,
    SURCHARGE_RELEASE_BITS,
    SURCHARGE_STEP,
    WARMING,
    ZONE_FRACTION,
    cap_gain_bits,
    tolerated_capped,
)
from ...spec.adjust.fade import fade_bits
from ...spec.admit.frame_rate import SPAN_LAG, has_range
from ...spec.formats import DUTY, Flags, Ints
from ...spec.panel import Panel
from ...spec.places import led_places
from ...spec.solver.solver import SURCHARGE
from ..stage import Stage


class Heat:
    """The heat of the whole panel, or an array of the heats of all LEDs.

    Until the first `warm` the heat is taken to be at its limit, because the LEDs may have been lit
    before the reset. Duties and limits are drive codes shifted up to 16 bits.

    Each duty waits for `lag` frames, until the length of its own frame is known. With another
    frame's length, a source whose bright frames are the long ones would overheat the LEDs.
    """

    def __init__(self, fraction: int, gain_bits: int, lag: int = 0) -> None:
        self._fraction, self._gain_bits, self._lag = fraction, gain_bits, lag
        self._waiting: list[Ints | int] = []
        self._heat: Ints | None = None

    def _with_fraction(self, limit: int) -> Ints:
        """The heat at full precision."""
        return np.array(limit << self._fraction) if self._heat is None else self._heat

    def level(self, limit: int) -> Ints:
        """The heat without its bits of fraction."""
        return self._with_fraction(limit) >> self._fraction

    def cap(self, limit: int) -> Ints:
        """The highest duty that the present heat allows. The result may exceed full duty."""
        return limit + (np.maximum(limit - self.level(limit) - 1, 0) << self._gain_bits)

    def warm(self, duty: Ints | int, limit: int, rate: int) -> None:
        """Update the heat for one frame at `duty`. It rounds up, which errs on the safe side."""
        if self._heat is None:
            self._waiting = [limit] * self._lag
        duty, *self._waiting = *self._waiting, duty
        cooling = (self.level(limit) - duty) * rate >> WARMING.shift - self._fraction
        self._heat = self._with_fraction(limit) - cooling


class Boost(Stage):
    """Holds each LED to its cap, tracks the heats, and steers the picture to within the limits.

    For each frame, the core takes these steps:

    1. It passes `drop` to the colour stage, and `ceiling` and `surcharge` to the solver.
    2. It calls `apply` with the duties.
    3. It has the power stage keep the mean drive within `allowed`.
    4. It calls `update` with the final drive codes.
    """

    spec = BOOST_STAGE

    def __init__(self, panel: Panel) -> None:
        super().__init__(panel)
        self._bits, self._tolerated = panel.driver.drive_bits, tolerated_capped(panel)
        self._spare = DUTY.bits - self._bits
        self._absent = (panel.zones - led_places(panel).count) * panel.colours
        keys, self._fade_bits = panel.boost, fade_bits(panel)
        lag = SPAN_LAG * has_range(panel)
        self._panel_heat = Heat(PANEL_FRACTION, cap_gain_bits(panel, keys.limit, keys.time_s), lag)
        zone_gain_bits = cap_gain_bits(panel, keys.zone_limit, keys.zone_time_s)
        self._zone_heat = Heat(ZONE_FRACTION, zone_gain_bits, lag) if keys.zone_limit else None
        self._surcharge = 0
        """The SURCHARGE, extended to 16 bits by further bits of fraction."""
        self._loss = 0
        """How far the peak is below full, as a DUTY."""
        self.capped: Flags | bool = False
        """The LEDs whose duties `apply` has cut."""
        # What `apply` found: the mean duty, the lowest cap, and the numbers of LEDs that were over
        # their caps and near them.
        self._demand, self._lowest_cap, self._over, self._near = 0, DUTY.max, 0, 0

    @property
    def drop(self) -> int:
        """How far the tone curve's peak is to be lowered, in STOPS."""
        piece, within = divmod(self._loss, 1 << PIECE_BITS)
        return int(DROPS[piece] + ((DROPS[piece + 1] - DROPS[piece]) * within >> PIECE_BITS))

    @property
    def ceiling(self) -> int:
        """The solver's highest DUTY: the peak, or the lowest cap if that is higher."""
        return max(DUTY.max - self._loss, self._lowest_cap)

    @property
    def surcharge(self) -> int:
        """The addition to the solver's price of power, as a SURCHARGE."""
        return self._surcharge >> DUTY.bits - SURCHARGE.bits

    @property
    def sustained(self) -> int:
        """The highest drive code that all LEDs can sustain indefinitely."""
        return min(self.config["limit"], self.config["zone_limit"] if self._zone_heat else DUTY.max)

    @property
    def heat(self) -> int:
        """The heat of the whole panel, as a drive code."""
        return int(self._panel_heat.level(self._limit("limit"))) >> self._spare

    @property
    def allowed(self) -> int:
        """The highest mean drive code that the panel's heat allows."""
        return int(self._code(self._panel_heat.cap(self._limit("limit"))))

    def apply(self, duty: Ints) -> Ints:
        """Clip each duty to its LED's cap, and note the demand for `update`."""
        if self._zone_heat:
            cap = self._zone_heat.cap(self._limit("zone_limit"))
            highest = self._duty(self._code(cap))
            self._lowest_cap = int(highest.min())
            self.capped = duty > highest
            self._over = int(self.capped.sum())
            self._near = int((duty > cap - (cap >> BAND_BITS)).sum())
            duty = np.minimum(duty, highest)
        self._demand = self._mean(duty)
        return duty

    def update(self, drive: Ints, limit: int) -> None:
        """End the frame: move the peak and the surcharge, and warm the LEDs by their drive codes.

        `limit` is the cap on the mean drive code that the power stage applied.
        """
        self._move_peak(int(self._duty(np.array(limit))))
        driven = drive << self._spare
        self._panel_heat.warm(self._mean(driven), self._limit("limit"), self._rate("rate"))
        if self._zone_heat:
            self._zone_heat.warm(driven, self._limit("zone_limit"), self._rate("zone_rate"))

    def _move_peak(self, limit: int) -> None:
        """One step of the loops that bring the demand within `limit`, which is a DUTY."""
        excess = max(self._demand - limit, 0)
        unused = max(limit - (limit >> BAND_BITS) - self._demand, 0)
        attack = (excess >> ATTACK_BITS) + CAPPED_STEP * (self._over > self._tolerated)
        release = (unused >> RELEASE_BITS) * (self._near <= self._tolerated)
        # A white screen at this loss is within every limit, so no picture needs a larger one.
        max_loss = min(DUTY.max - min(limit, self._lowest_cap), MAX_LOSS)
        portion_of = self.elapsed.portion_of
        target = min(max(self._loss + portion_of(attack - release), 0), max_loss)
        max_step = portion_of(DUTY.max - self._loss) >> self._fade_bits
        self._loss += min(max(target - self._loss, -max_step), max_step)
        change = min(excess, SURCHARGE_STEP) - (unused >> SURCHARGE_RELEASE_BITS)
        self._surcharge = min(max(self._surcharge + portion_of(change), 0), DUTY.max)

    def _rate(self, name: str) -> int:
        """A rate register, as the WARMING of the frame that has just been timed."""
        return self.elapsed.over_span(self.config[name], WARMING.max)

    def _limit(self, name: str) -> int:
        """A limit register, shifted up to 16 bits."""
        return int(self.config[name]) << self._spare

    def _code(self, cap: Ints) -> Ints:
        """A cap as a drive code, rounded down and saturated."""
        return np.minimum(cap, DUTY.max) >> self._spare

    def _duty(self, code: Ints) -> Ints:
        """A drive code as a DUTY. Repeating the top bits makes the full code a full duty."""
        return code << self._spare | code >> (self._bits - self._spare)

    def _mean(self, values: Ints) -> int:
        """The mean over the present LEDs, rounded up."""
        return -(-int(values.sum()) // (values.size - self._absent))
