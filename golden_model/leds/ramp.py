"""The sets of drive codes that take the LEDs from one frame's duties to the next."""

import numpy as np

from ...spec.formats import DUTY, Ints
from ...spec.leds.ramp import REMAINING, TOE, Plane, RampPlan, mean_weights, neighbours, toe
from ...spec.panel import Panel
from ...spec.places import led_places


def harmonic_step(
    duty: Ints, target: Ints, remaining: Ints, leap_remaining: Ints, toe: int = TOE
) -> Ints:
    """Move a DUTY until the fraction `remaining` of its distance to `target` is left.

    The distance is measured in 1 / duty. The result is rounded towards the target, so it always
    arrives. A rise to over twice the duty uses `leap_remaining` instead.
    """
    duty, target = duty + toe, target + toe
    remaining = np.where(target > 2 * duty, leap_remaining, remaining)
    remaining_distance = (target - duty) * remaining >> REMAINING.shift
    quotient, remainder = np.divmod(
        duty * target, duty + remaining_distance + (remaining_distance < 0)
    )
    return (
        np.where(remaining == REMAINING.max, duty, quotient + ((target > duty) & (remainder > 0)))
        - toe
    )


def within_limit(sent: Ints, wanted: Ints, limit: int) -> Ints:
    """`wanted`, with each rise cut to what the power limit leaves after the LEDs before it."""
    room, rises = limit * sent.size - int(sent.sum()), (wanted - sent).ravel()
    if np.cumsum(rises).max() <= room:
        return wanted
    granted = []
    for rise in rises.tolist():
        granted.append(min(rise, max(room, 0)))
        room -= granted[-1]
    return sent + np.reshape(granted, sent.shape)


class Ramp:
    """The ramp's state, from the LEDs at `drive` on. Arrays are (rows, columns, colours)."""

    def __init__(self, panel: Panel, plan: RampPlan, drive: Ints) -> None:
        self._plan, self._spare = plan, DUTY.bits - panel.driver.drive_bits
        self._toe = toe(panel)
        self._old = self._new = drive << self._spare
        self._planes: dict[Plane, Ints] = {Plane.OWN: self._new, Plane.NEAR: self._new}
        self._sent, self._present = drive, led_places(panel).present

        self._own_weight, around = mean_weights(panel)
        self._weights = [neighbour.weight for neighbour in around]
        zones = np.stack([_zones_at(panel, dy, dx) for dy, dx, _ in around])
        self._neighbours = zones[..., None] * panel.colours + np.arange(panel.colours)

    def aim(self, drive: Ints) -> None:
        """Begin a frame that has these drive codes as its targets."""
        self._old, self._new = self._new, drive << self._spare

    def repeat(self) -> None:
        """Go on as if the frame had been repeated."""
        self._old = self._new

    def update(self, steps: Ints, fill: bool, limit: int | None) -> Ints:
        """The next set. `steps` is the table's part for this update, indexed `[sweep, row]`."""
        *stepping, sending = self._plan.sweeps
        planes = self._planes
        for sweep, step in zip(stepping, steps[..., None, None], strict=True):
            old, new = (self._mean(g, sweep.blurred and fill) for g in (self._old, self._new))
            target = np.where(step >> 2 * REMAINING.bits, new, old)
            remaining, leap_remaining = step & REMAINING.max, step >> REMAINING.bits & REMAINING.max
            source = planes[sweep.source]
            planes[sweep.destination] = harmonic_step(
                source, target, remaining, leap_remaining, self._toe
            )

        own = planes[Plane.OWN]
        duty = planes[sending.source] + own - self._mean(own, sending.blurred and fill)
        wanted = np.clip(duty + (1 << self._spare >> 1), 0, DUTY.max) >> self._spare
        wanted[~self._present] = 0
        if limit is not None:
            present = self._present
            wanted[present] = within_limit(self._sent[present], wanted[present], limit)
        self._sent = wanted
        return wanted

    def _mean(self, duty: Ints, blurred: bool) -> Ints:
        """If `blurred`, the local mean, as `mean_weights` describes it."""
        if not blurred:
            return duty
        around = np.einsum("n,n...", self._weights, duty.take(self._neighbours))
        return self._own_weight * duty + around >> self._own_weight.bit_length()


def _zones_at(panel: Panel, dy: int, dx: int) -> Ints:
    """The zone of each LED's neighbour at this offset, or its own zone if there is none."""
    present, (upright, level) = led_places(panel).present, neighbours(panel)
    rows, columns = np.indices(present.shape)
    y, x = rows + dy, columns + np.where(rows % 2, dx, -dx)
    exists = np.pad(present, 1)[y + 1, x + 1] & (upright if dy else level)
    return np.where(exists, y * present.shape[1] + x, rows * present.shape[1] + columns)
