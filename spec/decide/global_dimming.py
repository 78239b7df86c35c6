"""The tables of mode `global`, which gives the whole backlight one duty.

The frame's mean grey selects a row, and its peak transmittance a column. That cell holds the duty
(the *ratio*) and an extra gain for the pixels. docs/theory/dimming.md explains the method.
"""

from collections.abc import Sequence

import numpy as np

from ..blocks import Member, Table
from ..evidence import Decides, Evidence
from ..formats import DUTY, STOPS, Floats
from ..lib.levels import interval_table, noise_setting, require_rising
from ..panel import Panel
from ..stage import Path, StageSpec, State

MAX_GAIN = 256
"""The largest gain that `global.gains` may hold."""


def _registers(panel: Panel) -> Sequence[Member]:
    ratios = _ratios(panel)
    rows, columns = ratios.shape
    row_of_level = np.arange(panel.max_code + 1) * rows >> panel.lcd.bits
    return [
        noise_setting(panel, panel.temporal.noise),
        Table(
            "row_starts",
            (ratios.size - 1).bit_length(),
            row_of_level * columns,
            "For each mean grey, the entry at which its row of `ratios` and `gains` starts.",
        ),
        interval_table(panel, "columns", columns),
        Table("ratios", DUTY.bits, DUTY.encode(ratios), "The duties, row by row."),
        Table(
            "gains",
            STOPS.bits,
            np.rint(_extra_stops(panel, ratios) * STOPS.one).astype(np.int64),
            "log2(ratio * gain), in STOPS. 0 restores the picture.",
            signed=True,
        ),
    ]


def _ratios(panel: Panel) -> Floats:
    """The duty for each interval of mean grey (rows) and of peak transmittance (columns)."""
    keys = panel.global_
    sheet, rows, columns = keys.ratios, keys.grey_intervals, keys.intervals
    if sheet is None:
        return np.tile(np.arange(1, columns + 1) / columns, (rows, 1))
    sheet.require_shape(rows, columns, "global.grey_intervals by global.intervals")
    sheet.require(sheet.values >= 0, "is negative; write a ratio of -30% as 70% or 0.7")
    sheet.require_range(0, 1)
    require_rising(sheet, 1, "ratio")
    return sheet.values


def _extra_stops(panel: Panel, ratios: Floats) -> Floats:
    """For each cell, how many stops brighter than the original the picture is shown."""
    sheet = panel.global_.gains
    if sheet is None:
        return np.zeros_like(ratios)
    if panel.global_.ratios is None:
        panel.refuse("global.gains", "needs global.ratios, whose cells the gains go with")
    rows, columns = ratios.shape
    sheet.require_shape(rows, columns, "one gain for each cell of global.ratios")
    sheet.require(sheet.values >= 1, "is under 1; write a gain of +30% as 130% or 1.3")
    sheet.require_range(1, MAX_GAIN)
    return np.log2(np.maximum(ratios, 1 / DUTY.one) * sheet.values)


GLOBAL_STAGE = StageSpec(
    name="global",
    doc="Chooses one duty for the whole backlight, and a gain for the pixels.",
    registers=_registers,
    base=0x1000,
    size=0x20,
    offsets={"noise": 0x00, "row_starts": 0x04, "columns": 0x08, "ratios": 0x0C, "gains": 0x10},
    since=1,
    path=Path.METHOD,
    state=State.SETTLES,
    built=lambda panel: "global" in panel.modes,
    example={"dimming.mode": "global"},
    evidence=lambda panel: Evidence({"the method": Decides("global")}),
)
