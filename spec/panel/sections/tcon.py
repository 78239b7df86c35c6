"""The panel file's keys for the H/V-driver timing controller."""

from dataclasses import dataclass

from ..schema import Choice, Flag, Real, Whole, key

INVERSIONS = ("frame", "line", "column", "dot", "two-line-dot")
"""In the order of their values in the inversion register."""

MAX_STH_LEAD = 3

_CLOCKS = Whole(0, 65535)
_NANOSECONDS = Real(0, 1e6)


@dataclass(frozen=True)
class TconSection:
    """Timing of bare source (H) and gate (V) drivers, in clocks from the end of a line's data."""

    enabled: bool = key(False, Flag(), "Build the timing controller in.")
    inversion: str = key("dot", Choice(*INVERSIONS), "Which sub-pixels share a polarity.")
    sth_lead: int = key(1, Whole(0, MAX_STH_LEAD), "Clocks from STH's rise to the first data.")
    sth_width: int = key(1, Whole(1, 3), "Clocks for which STH is high.")
    ld_start: int | None = key(None, _CLOCKS, "LD rises. Else after one clock.")
    ld_width: int | None = key(
        None, _CLOCKS, "Clocks for which LD is high. Else 0.5 µs if it fits."
    )
    stv_start: int | None = key(None, _CLOCKS, "STV rises, in a frame's first line. Else at once.")
    stv_width: int | None = key(None, _CLOCKS, "Clocks for which STV is high. Else the fewest.")
    cpv_start: int | None = key(None, _CLOCKS, "CPV rises. Else as soon as STV allows.")
    cpv_width: int | None = key(None, _CLOCKS, "Clocks for which CPV is high. Else half a line.")
    gate_start: int | None = key(
        None, _CLOCKS, "OE falls, which opens the gate. Else as soon as the rules allow."
    )
    gate_width: int | None = key(None, _CLOCKS, "Clocks for which OE is low. Else the most.")
    min_ld_width: int = key(2, Whole(1, 4096), "Rule: the fewest clocks for which LD is high.")
    min_ld_gap: int = key(5, Whole(4, 4096), "Rule: the fewest clocks from LD's fall to STH.")
    min_stv_ns: float = key(700.0, _NANOSECONDS, "Rule: STV's setup and hold around CPV's rise.")
    min_cpv_ns: float = key(2500.0, _NANOSECONDS, "Rule: CPV's shortest high and low time.")
    min_oe_ns: float = key(1000.0, _NANOSECONDS, "Rule: how long all gates are closed each line.")
    max_cph_mhz: float | None = key(
        None, Real(0.001, 1000), "Rule: the source driver's fastest clock. Else any."
    )
    timeout_frames: float = key(
        4.0, Real(1.5, 64), "The drivers go off when no whole frame was written for this long."
    )
