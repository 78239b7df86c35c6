"""Tables that convert between codes, linear luminance and stops."""

import numpy as np

from ..blocks import Table
from ..formats import LINEAR, STOPS, Floats, Ints, to_stops
from ..panel import Panel
from ..remap.range import expansion, signals_of
from .curves import lcd_curve, level_curve

MANTISSA_BITS = 10
"""Bits after the leading one that index the table of logarithms."""

DEPTH_BITS = 16
"""The encoder takes a transmission as its *depth* below fully open, in STOPS: up to 16 stops."""

SEGMENT_BITS = 7
"""Low bits of a depth, by which the encoder interpolates within one entry of its table."""

FINE_BITS = 16
"""The encoder works on codes of this depth, and rounds last."""

_LEAST_LIGHT = 1 / 4095


def luminances(panel: Panel) -> Floats:
    """The wanted luminance of every full-range code.

    A code that limited-range video is expanded to stands for that video's own level, so the
    expansion's rounding is never seen.
    """
    codes = np.arange(panel.max_code + 1)
    signals = codes / panel.max_code
    if not panel.converts:
        signals[expansion(panel)] = signals_of(panel, codes)
    return level_curve(panel).luminance(signals)


def log_mantissas() -> Ints:
    """The fraction of a stop at the middle of each step of the mantissa."""
    steps = 1 << MANTISSA_BITS
    return STOPS.encode(np.log2(1 + (np.arange(steps) + 0.5) / steps))


def linear_table(panel: Panel) -> Table:
    return Table("linear", LINEAR.bits, LINEAR.encode(luminances(panel)), "Code to LINEAR.")


def light_table(panel: Panel) -> Table:
    """The backlight that each code needs.

    No LED driver is sure to resolve less than 1/4095, so every code but black gets at least that.
    """
    wanted = luminances(panel)
    # In HDR shadows a step of the LEDs is a large share of the light, so they get one to spare.
    light = wanted + _LEAST_LIGHT if panel.hdr else np.maximum(wanted, _LEAST_LIGHT)
    light = np.where(wanted > 0, light, 0)
    return Table("light", LINEAR.bits, LINEAR.encode(light), "The light a code needs, as LINEAR.")


def stops_table(panel: Panel) -> Table:
    return Table("stops", STOPS.bits, to_stops(luminances(panel)), "Code to STOPS.")


def encode_table(panel: Panel) -> Table:
    """The encoder's table that leads back to the video's full-range codes."""
    return encoder(level_curve(panel).signal(_openings(leak=0)), panel.lcd.bits)


def lcd_table(panel: Panel) -> Table:
    """The encoder's table that leads to the LCD's codes, with the LCD's leakage taken off."""
    curve, openings = lcd_curve(panel), _openings(panel.leak)
    if not panel.dithers:
        return encoder(curve.signal(openings), panel.output_bits)
    # The eye averages the light of two neighbouring codes, and not the codes.
    steps = np.linspace(0, 1, panel.max_output + 1)
    return encoder(np.interp(openings, curve.luminance(steps), steps), panel.output_bits)


def _openings(leak: float) -> Floats:
    """How far the LCD must open, from 0 to 1, at the ends of each of the encoder's segments."""
    depth = STOPS.decode(np.arange(0, (1 << DEPTH_BITS) + 1, 1 << SEGMENT_BITS))
    opening = np.maximum(2.0**-depth - leak, 0) / (1 - leak)
    opening[-2:] = 0  # black stays black on a panel of any contrast
    return opening


def encoder(signals: Floats, bits: int, step: str = "1/32 stop below fully open") -> Table:
    """The table that interpolates between `signals`, which fall by `step`."""
    white = (1 << bits) - 1 << FINE_BITS - bits
    fine = np.rint(white * signals).astype(np.int64)
    return Table(
        "encode",
        2 * FINE_BITS,
        fine[:-1] | -np.diff(fine) << FINE_BITS,
        f"Per {step}: the 16-bit code (low half) and its fall to the next.",
    )
