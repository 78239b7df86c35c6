"""How each chip is set to the panel's current, and which of its short flags can be believed."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from math import floor, log2
from typing import NamedTuple

from ..panel import Panel

IREF_MILLIVOLTS = 41 * 1200
"""A TLC5947's current is this over its resistor."""

_TLC5955_MA = (3.2, 8.0, 11.2, 15.9, 19.1, 23.9, 27.1, 31.9)
_LP5860_MA = {
    "lp5860": (3, 5, 10, 15, 20, 30, 40, 50),
    "lp5860t": (7.5, 12.5, 25, 37.5, 50, 75, 100),
}
_AS3820_MILLIVOLTS = 800 / 1024
"""The voltage across the current-setting resistor, per count of the DAC on its higher reference."""

_MARGIN_VOLTS = 0.3
"""A healthy LED's output must stay so far under the threshold for a short."""


class Current(NamedTuple):
    """A chip's coarse and fine current settings, and the resulting mA, or None if unknown."""

    step: int
    trim: int
    ma: float | None


def current_of(panel: Panel) -> Current:
    """The most that the chip can be set to without passing `driver.current_ma`."""
    driver, asked, ohms = panel.driver, panel.driver.current_ma, panel.driver.set_ohms
    if driver.chip == "tlc5955":
        steps = _TLC5955_MA if driver.vcc > 3.6 else _TLC5955_MA[:6]
        return _trimmed(asked, steps, _tlc5955_trim)
    if driver.family == "lp5860":
        return _trimmed(asked, _LP5860_MA[driver.chip], lambda trim: trim / 127)
    if driver.chip == "as3820":
        if ohms is None:
            panel.refuse("driver.chip", "needs driver.set_ohms, the resistor under each FET")
        step = min(int(asked * ohms / _AS3820_MILLIVOLTS), 1023)
        if step == 0:
            panel.refuse("driver.current_ma", f"the least is {_AS3820_MILLIVOLTS / ohms:.3g} mA")
        return Current(step, 0, step * _AS3820_MILLIVOLTS / ohms)
    return Current(0, 0, IREF_MILLIVOLTS / ohms if driver.chip == "tlc5947" and ohms else None)


class Halved(NamedTuple):
    """A lower current: the chip's settings for it, and its share of the panel's current."""

    setting: int
    """The AS3820's `step`, or another chip's `trim`."""
    share: float
    dot: int = 127
    """A TLC5955's dot correction, which goes on where its trim ends."""


def halved_currents(panel: Panel) -> list[Halved]:
    """The panel's current, and with the dimmer the least that is a half of it, a quarter, and on.

    The list ends at `driver.min_current`, or where the chip's settings no longer come near.
    """
    driver, settings = panel.driver, _lower_currents(panel)
    least = driver.min_current or (1 / 32 if driver.chip == "as3820" else 1 / 8)
    halved = settings[-1:]
    for halvings in range(1, 1 + floor(1e-9 - log2(least)) * panel.dims):
        current = next(it for it in settings if it.share >= 0.5**halvings)
        if current.share > 1.5 * 0.5**halvings:
            break
        halved.append(current)
    return halved


def _lower_currents(panel: Panel) -> list[Halved]:
    """Every current that the chip can be set to while it runs, rising to the panel's own."""
    family = panel.driver.family
    if family == "tlc5955":
        trim = current_of(panel).trim
        trims = [Halved(n, _tlc5955_trim(n) / _tlc5955_trim(trim)) for n in range(trim + 1)]
        dots = (Halved(0, trims[0].share * (0.262 + 0.738 * n / 127), n) for n in range(127))
        return [*dots, *trims]
    if family in ("lp5860", "as3820"):
        full = current_of(panel).step if family == "as3820" else current_of(panel).trim
        return [Halved(n, n / full) for n in range(1, full + 1)]
    return [Halved(0, 1.0)]


def _tlc5955_trim(trim: int) -> float:
    return 1 - 0.9 * (127 - trim) / 127


def most_ma(panel: Panel) -> float | None:
    """The highest current that the chip can be set to, or None if no register sets it."""
    driver = panel.driver
    if driver.chip in ("tlc5947", "spi7001"):
        return None
    return current_of(
        replace(panel, driver=replace(driver, current_ma=1e9, vcc_volts=driver.vcc))
    ).ma


def _trimmed(asked: float, steps_ma: Sequence[float], share: Callable[[int], float]) -> Current:
    step = next((n for n, ma in enumerate(steps_ma) if ma >= asked), len(steps_ma) - 1)
    trim = max(trim for trim in range(128) if steps_ma[step] * share(trim) <= asked)
    return Current(step, trim, steps_ma[step] * share(trim))


def believed_shorts(panel: Panel) -> tuple[bool, ...]:
    """For each colour, whether a short-circuit flag can be trusted, as no healthy LED raises it.

    An LP5860 flags an LED with under 1 V across it. A TLC5955 flags any output above 90% of its own
    supply, and a healthy red LED of 2 V on a 5 V rail leaves more than 90% of 3.3 V.
    """
    driver, forward = panel.driver, panel.driver.forward_volts
    if len(forward) not in (0, 1, panel.colours):
        panel.refuse("driver.forward_volts", "must hold one figure, or three for RGB LEDs")
    if driver.family == "lp5860":
        return (True,) * panel.colours
    if not (driver.rail_volts and forward):
        return (False,) * panel.colours
    least = driver.rail_volts - (0.9 * driver.vcc - _MARGIN_VOLTS)
    return tuple(volts >= least for volts in forward) * (panel.colours // len(forward))
