"""Numbers as people write them, with either decimal mark and with their thousands grouped."""

import math
import re
from typing import NamedTuple

PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.IGNORECASE | re.ASCII)
AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
"""1,250 is over a thousand to some, and under two to others."""

# In threes, or as in India in twos before the last three.
_GROUPED = re.compile(
    r"[+-]?[1-9]\d{0,2}(?P<group>[.,'\u2019 ])((\d{3}(?P=group))*|(\d\d(?P=group))+(?<=,))\d{3}"
    r"((?!(?P=group))(?P<decimal>[.,])\d*)?",
    re.ASCII,
)


class Numeral(NamedTuple):
    value: float
    group: str = ""
    """The mark between its thousands, if it has one."""
    decimal: str = ""


def read_numeral(text: str, group: str = "") -> Numeral | None:
    """None for what is not a finite number. It may end in a percent sign.

    The mark of an AMBIGUOUS number is taken for the decimal one, unless it is in `group`.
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
