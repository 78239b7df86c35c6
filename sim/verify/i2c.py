"""Checks the I2C pins of a board that has been simulated with no chip on its bus."""

from collections.abc import Sequence

from ...spec.errors import ZonelightError
from ...spec.panel import Panel
from ...spec.sensors.chips import TICK_MS, fitted_chips
from ..devices.i2c import I2cBus


def check_polls(panel: Panel, pulls: Sequence[tuple[int, ...]]) -> None:
    """Raise ZonelightError unless the sensors are called in turn, within the bus's timing.

    `pulls` is a `Recording`'s `i2c`. In a run of under a tick, none has to be called.
    """
    bus = I2cBus(khz=panel.i2c.khz)
    for time, scl, sda in pulls:
        bus.drive(time, bool(scl), bool(sda))
    for violation in bus.violations:
        raise ZonelightError(f"the I2C bus is misused at {violation}")
    addresses = [getattr(panel, name).address for name in fitted_chips(panel)]
    called = [message.data[0] / 2 for message in bus.messages if message.data]
    if pulls and pulls[-1][0] > TICK_MS * 1e6 and len(called) < len(addresses):
        raise ZonelightError("mismatch on the board's I2C pins: a sensor is never called")
    if called != (addresses * len(called))[: len(called)]:
        raise ZonelightError("mismatch on the board's I2C pins: they call a wrong address")
