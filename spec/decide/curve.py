"""The registers of mode `curve`, which looks each zone's duty up in a transmittance curve.

A zone is reduced to one level. The table `intervals` maps that level to an interval of
transmittance, and the table `duties` maps the interval to a duty. docs/theory/dimming.md explains
the method.
"""

from collections.abc import Sequence
from math import ceil, floor

import numpy as np

from ..blocks import Member, Setting, Table
from ..evidence import Decides, Evidence
from ..formats import DUTY, RATE, Floats
from ..grid import zone_grid
from ..lib.levels import interval_table, mode_setting, noise_setting, require_rising
from ..panel import Panel
from ..panel.readers.sheet import Sheet
from ..panel.sections.curves import FIGURES
from ..stage import Path, StageSpec, State


def breaks(intervals: int) -> tuple[int, int]:
    """The two intervals at which the three straight segments of the default curve join."""
    return ceil(intervals / 5), ceil(4 * intervals / 5)


def bin_tops(panel: Panel) -> list[str]:
    """The names of the settings that hold the highest level of each bin but the last."""
    return [f"bin_top_{index}" for index in range(len(panel.statistics.bin_edges))]


def _registers(panel: Panel) -> Sequence[Member]:
    keys, areas = panel.curve, zone_grid(panel).areas
    duties = _own_curve(panel, keys.table) if keys.table else _three_segments(panel)
    spared = floor(round(areas.mean() * (100 - keys.percentile) / 100, 6))
    tops = zip(bin_tops(panel), panel.statistics.bin_edges, strict=True)
    return [
        mode_setting("figure", keys.figure, FIGURES),
        Setting(
            "blend", RATE.bits, int(RATE.encode(keys.blend)), "The maximum's weight in a blend."
        ),
        Setting(
            "spared",
            int(areas.max()).bit_length(),
            spared,
            "How many of a zone's pixels may lie above its percentile.",
        ),
        noise_setting(panel, panel.temporal.noise),
        interval_table(panel, "intervals", len(duties)),
        Table("duties", DUTY.bits, DUTY.encode(duties), "The duty of each interval."),
        *(
            Setting(name, panel.lcd.bits, panel.code(edge) - 1, "The highest level of a bin.")
            for name, edge in tops
        ),
    ]


def _three_segments(panel: Panel) -> Floats:
    """The duty of each interval, interpolated between the four `curve.points`."""
    points, intervals = panel.curve.points, panel.curve.intervals
    if breaks(intervals)[1] >= intervals - 1:
        panel.refuse("curve.intervals", "three segments need 10 or more; or give curve.table")
    for place in np.flatnonzero(np.diff(points) < 0) + 1:
        panel.refuse(
            "curve.points",
            f"point {place + 1}, {points[place]:g}, is less than the one before it; "
            "the curve must not fall",
        )
    return np.interp(np.arange(intervals), (0, *breaks(intervals), intervals - 1), points)


def _own_curve(panel: Panel, sheet: Sheet) -> Floats:
    """The duty of each interval, from the user's `curve.table`, which is checked here."""
    intervals, meaning = (
        panel.curve.intervals,
        "a duty for each of curve.intervals, in one column or one row",
    )
    in_a_row = len(sheet.values) == 1
    rows, columns = (1, intervals) if in_a_row else (intervals, 1)
    sheet.require_shape(rows, columns, meaning)
    sheet.require_range(0, 1)
    require_rising(sheet, int(in_a_row), "duty")
    return sheet.values.ravel()


CURVE_STAGE = StageSpec(
    name="curve",
    doc="Looks up each zone's duty in a transmittance curve.",
    registers=_registers,
    base=0x0F00,
    size=0xA0,
    offsets={
        "figure": 0x00,
        "blend": 0x04,
        "spared": 0x08,
        "noise": 0x0C,
        "intervals": 0x10,
        "duties": 0x14,
        **{f"bin_top_{n}": 0x18 + 4 * n for n in range(31)},
    },
    since=1,
    path=Path.METHOD,
    state=State.SETTLES,
    built=lambda panel: "curve" in panel.modes,
    example={"dimming.mode": "curve"},
    evidence=lambda panel: Evidence({"the method": Decides("curve")}),
)
