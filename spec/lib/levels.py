"""Settings, tables and checks that several table-driven dimming methods share."""

import numpy as np

from ..blocks import Setting, Table
from ..formats import Floats, Ints
from ..panel import Panel
from ..panel.readers.sheet import Sheet
from .transfer import luminances


def interval_of(transmittance: Floats, intervals: int) -> Ints:
    """Which of some equal intervals of 0 to 1 a transmittance falls in, counting from 0."""
    return np.minimum(transmittance * intervals, intervals - 1).astype(np.int64)


def interval_table(panel: Panel, name: str, intervals: int) -> Table:
    return Table(
        name,
        (intervals - 1).bit_length(),
        interval_of(luminances(panel), intervals),
        "The interval of transmittance that each level falls in.",
    )


def mode_setting(name: str, chosen: str, options: tuple[str, ...]) -> Setting:
    doc = ", ".join(f"{value}: {option}" for value, option in enumerate(options))
    return Setting(name, (len(options) - 1).bit_length(), options.index(chosen), f"{doc}.")


def noise_setting(panel: Panel, level: int) -> Setting:
    doc = "A level that falls by no more than this many codes is held."
    return Setting("noise", panel.lcd.bits, panel.code(level), doc)


def require_rising(sheet: Sheet, axis: int, meaning: str) -> None:
    """Refuse the first cell that is less than the one before it along `axis`."""
    steps = np.diff(sheet.values, axis=axis, prepend=-np.inf)
    sheet.require(steps >= 0, f"is less than the {meaning} before it; the table must not fall")
