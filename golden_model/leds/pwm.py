"""Direct PWM, clock by clock."""

import numpy as np
from numpy.typing import NDArray

from ...spec.formats import Ints, drive_format


def phases(outputs: int, bits: int) -> Ints:
    """The clock at which each output's period starts. They are spread evenly over one period."""
    return np.arange(outputs) * drive_format(bits).one // outputs


def waveform(drive: Ints, bits: int) -> NDArray[np.bool_]:
    """The pins, indexed `[clock, output]`, for drive codes indexed `[period, output]`.

    A period has `2 ** bits - 1` clocks, and begins with one pulse of as many clocks as its code.
    """
    (periods, outputs), length = drive.shape, drive_format(bits).one
    period, age = np.divmod(np.arange(periods * length)[:, None] - phases(outputs, bits), length)
    return (period >= 0) & (age < drive[period, np.arange(outputs)])
