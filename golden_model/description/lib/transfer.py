"""Tables that convert between codes, linear luminance and stops."""

import numpy as np

from ..blocks import Table
from ..formats import LINEAR, STOPS, Floats, Ints, to_stops
from ..panel import Panel

MANTISSA_BITS = 10
"""Bits after the leading one that index the table of logarithms."""

DEPTH_BITS = 16
"""A transmission is encoded from its depth below fully open, in STOPS: up to 16 of them."""

SEGMENT_BITS = 7
"""Low bits of a depth, by which the encoder interpolates within one entry of its table."""

FINE_BITS = 16
"""The encoder works on codes of this depth, and rounds last."""

_LEAST_LIGHT = 1 / 4095


def luminances(panel: Panel) -> Floats:
    """The wanted luminance of every code."""
    return (np.arange(panel.max_code + 1) / panel.max_code) ** panel.lcd.gamma


def log_mantissas() -> Ints:
    """The fraction of a stop at the middle of each step of the mantissa."""
    steps = 1 << MANTISSA_BITS
    return STOPS.encode(np.log2(1 + (np.arange(steps) + 0.5) / steps))


def linear_table(panel: Panel) -> Table:
    return Table("linear", LINEAR.bits, LINEAR.encode(luminances(panel)), "Code to LINEAR.")


def light_table(panel: Panel) -> Table:
    """Only black may go without light, and no LED driver is sure to resolve under 12 bits."""
    light = np.where(luminances(panel) > 0, np.maximum(luminances(panel), _LEAST_LIGHT), 0)
    return Table("light", LINEAR.bits, LINEAR.encode(light), "The light a code needs, as LINEAR.")


def stops_table(panel: Panel) -> Table:
    return Table("stops", STOPS.bits, to_stops(luminances(panel)), "Code to STOPS.")


def encode_table(panel: Panel, leak: float) -> Table:
    depth = STOPS.decode(np.arange(0, (1 << DEPTH_BITS) + 1, 1 << SEGMENT_BITS))
    opening = np.maximum(2.0**-depth - leak, 0) / (1 - leak)
    opening[-2:] = 0  # black stays black on a panel of any contrast
    white = panel.max_code << (FINE_BITS - panel.lcd.bits)
    fine = np.rint(white * opening ** (1 / panel.lcd.gamma)).astype(np.int64)
    return Table(
        "encode",
        2 * FINE_BITS,
        fine[:-1] | -np.diff(fine) << FINE_BITS,
        "Per 1/32 stop below fully open: the 16-bit code (low half) and its fall to the next.",
    )
