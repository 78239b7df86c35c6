"""The section `[tcon]`, which configures the timing controller for bare source and gate drivers."""

from dataclasses import dataclass

from ..schema import Choice, Flag, Real, Whole, key

INVERSIONS = ("frame", "line", "column", "dot", "two-line-dot")
"""The polarity inversion schemes. A scheme's index is its value in the inversion register."""

MAX_STH_LEAD = 3

_CLOCKS = Whole(0, 65535)
_NANOSECONDS = Real(0, 1e6)


@dataclass(frozen=True)
class TconSection:
    """The timing controller for bare source (H) and gate (V) drivers. Starts are in clocks from the
    end of a line's data. Take the `min_` and `max_` limits from the drivers' data sheets.
    """

    enabled: bool = key(False, Flag(), "Build the timing controller in.")
    inversion: str = key("dot", Choice(*INVERSIONS), "The polarity inversion scheme.")
    sth_lead: int = key(1, Whole(0, MAX_STH_LEAD), "Clocks from STH's rise to the first data.")
    sth_width: int = key(1, Whole(1, 3), "Clocks for which STH is high.")
    ld_start: int | None = key(None, _CLOCKS, "When LD rises. Default: 1.")
    ld_width: int | None = key(
        None, _CLOCKS, "Clocks for which LD is high. Default: 0.5 µs, if that fits."
    )
    stv_start: int | None = key(
        None, _CLOCKS, "When STV rises, in a frame's first line. Default: 0."
    )
    stv_width: int | None = key(
        None, _CLOCKS, "Clocks for which STV is high. Default: the fewest allowed."
    )
    cpv_start: int | None = key(None, _CLOCKS, "When CPV rises. Default: as early as STV allows.")
    cpv_width: int | None = key(
        None, _CLOCKS, "Clocks for which CPV is high. Default: half a line."
    )
    gate_start: int | None = key(
        None, _CLOCKS, "When OE falls, which opens the gate. Default: as early as the limits allow."
    )
    gate_width: int | None = key(
        None, _CLOCKS, "Clocks for which OE is low. Default: the most allowed."
    )
    min_ld_width: int = key(2, Whole(1, 4096), "Fewest clocks for which LD must be high.")
    min_ld_gap: int = key(5, Whole(4, 4096), "Fewest clocks from LD's fall to STH.")
    min_stv_ns: float = key(700.0, _NANOSECONDS, "STV's setup and hold time around CPV's rise.")
    min_cpv_ns: float = key(2500.0, _NANOSECONDS, "CPV's shortest high time and low time.")
    min_oe_ns: float = key(
        1000.0, _NANOSECONDS, "Shortest time in each line for which all gates are closed."
    )
    max_cph_mhz: float | None = key(
        None, Real(0.001, 1000), "The source driver's highest clock. Default: no limit."
    )
    timeout_frames: float = key(
        4.0,
        Real(1.5, 64),
        "The drivers are switched off after this long without a complete frame, in frames of the "
        "lowest rate.",
    )
