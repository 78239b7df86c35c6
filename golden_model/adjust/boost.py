"""Peak boost: what the heat allows the LEDs, and the tone curve's peak that keeps within it."""

import numpy as np

from ...spec.adjust.boost import (
    ATTACK_BITS,
    BAND_BITS,
    BOOST_STAGE,
    CROWD_STEP,
    DROPS,
    MOST_LOSS,
    PANEL_FRACTION,
    PIECE_BITS,
    RELEASE_BITS,
    SURCHARGE_RELEASE_BITS,
    SURCHARGE_STEP,
    WARMING,
    ZONE_FRACTION,
    crowd,
    room_bits,
)
from ...spec.adjust.fade import fade_bits
from ...spec.formats import DUTY, Ints
from ...spec.panel import Panel
from ...spec.solver.solver import SURCHARGE
from ..stage import Stage


class Heat:
    """The heat of one thing or of an array. Until it is known, it is taken to be at its limit.

    Duties and limits are drive codes that are shifted up to DUTY's bits.
    """

    def __init__(self, fraction: int, room: int) -> None:
        self._fraction, self._room = fraction, room
        self._heat: Ints | None = None

    def _fine(self, limit: int) -> Ints:
        return np.array(limit << self._fraction) if self._heat is None else self._heat

    def level(self, limit: int) -> Ints:
        return self._fine(limit) >> self._fraction

    def cap(self, limit: int) -> Ints:
        """The highest duty for now. It may be over full."""
        return limit + (np.maximum(limit - self.level(limit) - 1, 0) << self._room)

    def warm(self, duty: Ints | int, limit: int, rate: int) -> None:
        """One frame at `duty`. The heat rounds up."""
        cooling = (self.level(limit) - duty) * rate >> WARMING.shift - self._fraction
        self._heat = self._fine(limit) - cooling


class Boost(Stage):
    """Each frame reads `drop`, `ceiling` and `surcharge`, calls `apply`, keeps to `allowed`, and
    calls `account`.
    """

    spec = BOOST_STAGE

    def __init__(self, panel: Panel) -> None:
        super().__init__(panel)
        self._bits, self._crowd = panel.driver.drive_bits, crowd(panel)
        self._spare = DUTY.bits - self._bits
        keys, self._fade_bits = panel.boost, fade_bits(panel)
        self._panel_heat = Heat(PANEL_FRACTION, room_bits(panel, keys.limit, keys.time_s))
        zone_room = room_bits(panel, keys.zone_limit, keys.zone_time_s)
        self._zone_heat = Heat(ZONE_FRACTION, zone_room) if keys.zone_limit else None
        self._surcharge = 0
        """SURCHARGE, with as many more bits of fraction as fill a DUTY."""
        self._loss = 0
        """How far the peak is under white, as DUTY."""
        # Of the last duties: their mean, the lowest cap, and how many were over and near theirs.
        self._demand, self._lowest_cap, self._over, self._near = 0, DUTY.max, 0, 0

    @property
    def drop(self) -> int:
        """How far the tone curve's peak is to be lowered, in STOPS."""
        piece, within = divmod(self._loss, 1 << PIECE_BITS)
        return int(DROPS[piece] + ((DROPS[piece + 1] - DROPS[piece]) * within >> PIECE_BITS))

    @property
    def ceiling(self) -> int:
        """The highest DUTY for the solver. It follows the peak down to the lowest cap."""
        return max(DUTY.max - self._loss, self._lowest_cap)

    @property
    def surcharge(self) -> int:
        """On the solver's price of power, as SURCHARGE."""
        return self._surcharge >> DUTY.bits - SURCHARGE.bits

    @property
    def sustained(self) -> int:
        """The drive code that every LED can have for ever."""
        return min(self.config["limit"], self.config["zone_limit"] if self._zone_heat else DUTY.max)

    @property
    def heat(self) -> int:
        """The panel's, as a drive code."""
        return int(self._panel_heat.level(self._limit("limit"))) >> self._spare

    @property
    def allowed(self) -> int:
        """The cap on the mean drive code."""
        return int(self._code(self._panel_heat.cap(self._limit("limit"))))

    def apply(self, duty: Ints) -> Ints:
        """Each duty within its LED's cap."""
        if self._zone_heat:
            cap = self._zone_heat.cap(self._limit("zone_limit"))
            highest = self._duty(self._code(cap))
            self._lowest_cap = int(highest.min())
            self._over = int((duty > highest).sum())
            self._near = int((duty > cap - (cap >> BAND_BITS)).sum())
            duty = np.minimum(duty, highest)
        self._demand = _mean(duty)
        return duty

    def update(self, drive: Ints, limit: int) -> None:
        """Take note of the drive codes that were given, within `limit` on their mean."""
        self._steer(int(self._duty(np.array(limit))))
        given = drive << self._spare
        self._panel_heat.warm(_mean(given), self._limit("limit"), self.config["rate"])
        if self._zone_heat:
            self._zone_heat.warm(given, self._limit("zone_limit"), self.config["zone_rate"])

    def _steer(self, limit: int) -> None:
        lacking = max(self._demand - limit, 0)
        unused = max(limit - (limit >> BAND_BITS) - self._demand, 0)
        attack = (lacking >> ATTACK_BITS) + CROWD_STEP * (self._over > self._crowd)
        release = (unused >> RELEASE_BITS) * (self._near <= self._crowd)
        # A white screen at the lowest cap is within every limit, so no picture needs to lose more.
        most = min(DUTY.max - min(limit, self._lowest_cap), MOST_LOSS)
        goal = min(max(self._loss + attack - release, 0), most)
        step = DUTY.max - self._loss >> self._fade_bits
        self._loss += min(max(goal - self._loss, -step), step)
        change = min(lacking, SURCHARGE_STEP) - (unused >> SURCHARGE_RELEASE_BITS)
        self._surcharge = min(max(self._surcharge + change, 0), DUTY.max)

    def _limit(self, name: str) -> int:
        return int(self.config[name]) << self._spare

    def _code(self, cap: Ints) -> Ints:
        return np.minimum(cap, DUTY.max) >> self._spare

    def _duty(self, code: Ints) -> Ints:
        return code << self._spare | code >> (self._bits - self._spare)


def _mean(values: Ints) -> int:
    """Rounded up."""
    return -(-int(values.sum()) // values.size)
