"""What the sensors tell the core and the LED drive, where no reading is simulated."""

from dataclasses import replace
from typing import NamedTuple

from ..adjust.power import POWER_STAGE
from ..blocks import Block, Setting
from ..formats import BRIGHTNESS, drive_format
from ..panel import Panel
from .ambient import LUX, brightest_lux, ceilings, level_of
from .thermal import entry_of, first_temperature, thermal_table


class Conditions(NamedTuple):
    """The sensors' results. Those of a sensor that a panel lacks have no effect."""

    ceiling: int
    """The highest BRIGHTNESS."""
    cap: int
    """The highest mean drive code."""
    bank: int
    """The bank of the ramp's table."""


def assumed(panel: Panel) -> Conditions:
    """The conditions of a simulation: `ambient.lux` and `thermal.celsius`, or a mild bright day."""
    bits = panel.driver.drive_bits
    ceiling, cap, bank = BRIGHTNESS.max, drive_format(bits).max, 0
    if panel.ambient.built:
        ceiling = int(ceilings(panel)[level_of(int(LUX.encode(_assumed_lux(panel))))])
    if panel.thermal.built:
        bank, cap = divmod(int(thermal_table(panel)[entry_of(first_temperature(panel))]), 1 << bits)
    return Conditions(ceiling, cap, bank)


def _assumed_lux(panel: Panel) -> float:
    return brightest_lux(panel) if panel.ambient.lux is None else panel.ambient.lux


def assumed_in_words(panel: Panel) -> str:
    """A simulation's light and temperature, each with the key that changes it."""
    light = [f"{_assumed_lux(panel):,g} lux (ambient.lux)"] * panel.ambient.built
    heat = [f"{panel.thermal.assumed_celsius:g} °C (thermal.celsius)"] * panel.thermal.built
    return " and ".join(light + heat)


def assumed_limit(panel: Panel) -> int:
    """The highest mean drive code of a simulation: `power.limit`, or the cap if that is lower."""
    return min(POWER_STAGE.block(panel).config()["limit"], assumed(panel).cap)


def sensed_block(panel: Panel) -> Block:
    """The core's inputs from the sensors. They are no registers, but a simulation writes them as if
    they were the settings `sensed.ceiling` and `sensed.cap`.
    """
    ceiling, cap, _ = assumed(panel)
    members = [Setting("ceiling", BRIGHTNESS.bits, ceiling, "")] * panel.ambient.built
    members += [Setting("cap", panel.driver.drive_bits, cap, "")] * panel.thermal.built
    return Block("sensed", "", members)


def at_power_up(panel: Panel) -> Panel:
    """A panel that is simulated as its controller runs until the sensors' first readings.

    It may be night, so the controller starts as if it were dark.
    """
    if not panel.ambient.built or panel.ambient.lux is not None:
        return panel
    return replace(panel, ambient=replace(panel.ambient, lux=0.0))
