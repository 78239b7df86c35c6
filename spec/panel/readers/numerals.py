"""Parses numbers in any common locale: with a decimal point or comma, and grouped thousands."""

import math
import re
from typing import NamedTuple

PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.IGNORECASE | re.ASCII)
"""A number whose thousands are not grouped, such as 1250.5, 1250,5 or 1e3."""

AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
"""A number such as 1,250, which is 1250 in some locales and 1.25 in others."""

# Digits are grouped in threes or, as in India, in twos before the last three.
_GROUPED = re.compile(
    r"[+-]?[1-9]\d{0,2}(?P<group>[.,'\u2019 ])((\d{3}(?P=group))*|(\d\d(?P=group))+(?<=,))\d{3}"
    r"((?!(?P=group))(?P<decimal>[.,])\d*)?",
    re.ASCII,
)


class Numeral(NamedTuple):
    """A number, and the marks with which it was written."""

    value: float
    group: str = ""
    """The thousands separator, or an empty string."""
    decimal: str = ""
    """The decimal mark, or an empty string."""


def read_numeral(text: str, group: str = "") -> Numeral | None:
    """Parse a number, which may end in a percent sign. Return None if it is not a finite number.

    The mark in an AMBIGUOUS number is read as the decimal mark, unless it is one of the thousands
    separators in `group`.
    """
    digits = text.removesuffix("%").strip()
    if PLAIN.fullmatch(digits) and not (AMBIGUOUS.fullmatch(digits) and digits[-4] in group):
        group, decimal = "", next((mark for mark in ".," if mark in digits), "")
    elif grouped := _GROUPED.fullmatch(digits):
        group, decimal = grouped["group"], grouped["decimal"] or ""
    else:
        return None
    value = float(digits.replace(group, "").replace(",", "."))
    value = value / 100 if text.endswith("%") else value
    return Numeral(value, group, decimal) if math.isfinite(value) else None
