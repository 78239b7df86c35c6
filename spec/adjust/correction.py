"""The specification of LED correction, which evens out weak, dead and over-bright LEDs.

An LED's *output* is its light at full duty, relative to a nominal LED. The stage divides each duty
by the output, and has the neighbours make up the *shortfall*: the light that an LED cannot give.
See docs/theory/uniformity.md.
"""

from collections.abc import Sequence

import numpy as np

from ..blocks import Member, Setting, Table
from ..evidence import Differs, Evidence
from ..formats import DUTY, FACTOR, Floats
from ..panel import Panel
from ..panel.readers.sheet import Sheet
from ..places import led_places
from ..stage import Path, StageSpec, State
from .correction_shares import SHARE, shares

MAX_OUTPUT = 2


def led_outputs(panel: Panel) -> Floats:
    """Each LED's output as the panel file gives it, in an array of (rows, columns, colours)."""
    return read_outputs(panel, panel.backlight.outputs)


def read_outputs(panel: Panel, sheet: Sheet | None) -> Floats:
    """Check a file of outputs and return them as (rows, columns, colours).

    Without a file, all LEDs are nominal. For RGB LEDs the file holds the red grid with the green
    and the blue grids below it, or one grid for all three. A place without an LED has 0, whatever
    the file holds there.
    """
    present = led_places(panel).present
    rows, columns = present.shape
    if sheet is None:
        return np.ones((rows, columns, panel.colours)) * present[..., None]
    sheet.require_linear()
    grids = 1 if len(sheet.values) in (rows, present.any(axis=1).sum()) else panel.colours
    meaning = "one output per LED" + ", red above green above blue" * (grids > 1)
    needed = np.tile(present, (grids, 1))
    sheet = sheet.with_cells(needed, meaning)
    values = np.where(needed, sheet.values, 0)
    sheet.require(values >= 0, "is negative")
    sheet.require(
        values <= MAX_OUTPUT,
        f"is over {MAX_OUTPUT}; outputs are relative to nominal, as in 0.95 or 95%",
    )
    outputs = values.reshape(grids, rows, columns).transpose(1, 2, 0)
    return np.broadcast_to(outputs, (rows, columns, panel.colours))


def output_tables(panel: Panel) -> tuple[str, ...]:
    """The names of the tables of outputs, one for each LED colour."""
    return ("outputs",) if panel.colours == 1 else ("outputs_red", "outputs_green", "outputs_blue")


def _registers(panel: Panel) -> Sequence[Member]:
    keys, outputs = panel.correction, FACTOR.encode(led_outputs(panel))

    def threshold(name: str, doc: str) -> Setting:
        return Setting(name, FACTOR.bits, int(FACTOR.encode(getattr(keys, name))), doc)

    return [
        Setting("scale", 1, keys.scale, "1 divides each LED's duty by its output."),
        Setting("lcd", 1, keys.lcd, "1 compensates pixels for the light really emitted."),
        Setting("neighbours", 1, keys.neighbours, "1 raises the neighbours of a weak LED."),
        Setting("lower", 1, keys.lower, "1 lowers a bright LED's neighbours instead of the LED."),
        threshold("wide_below", "An LED with less output has 8 neighbours raised."),
        threshold("worn_below", "An LED with less output is held to `cap`."),
        threshold("dead_below", "An LED with less output stays off."),
        Setting("cap", DUTY.bits, int(DUTY.encode(keys.cap)), "A worn LED's highest duty."),
        Table(
            "shares",
            SHARE.bits,
            SHARE.encode(shares(panel)),
            f"The share of a shortfall that each neighbour gives; {SHARE.one} is all. A weak, "
            "a very weak and a bright LED have four entries each: mid-panel, side, top or "
            "bottom, corner. With staggered or absent LEDs, each has a third of the table, with an "
            "entry for each pattern of neighbours in the order in which they first appear.",
        ),
        *(
            Table(name, FACTOR.bits, outputs[..., colour], "Each LED's output, as a FACTOR.")
            for colour, name in enumerate(output_tables(panel))
        ),
    ]


def _evidence(panel: Panel) -> Evidence:
    """Wear every LED to between 40% and 80%. The drives must differ from a nominal panel's."""
    tables = [f"correction.{name}" for name in output_tables(panel)]
    worn = FACTOR.encode(np.random.default_rng(0).uniform(0.4, 0.8, (len(tables), panel.zones)))
    settings = {
        **dict(zip(tables, worn, strict=True)),
        **{f"correction.{step}": 1 for step in ("scale", "lcd", "neighbours")},
        "correction.cap": DUTY.max,
        "correction.dead_below": 0,
    }
    nominal = dict.fromkeys(tables, np.full(panel.zones, FACTOR.one))
    return Evidence({"the LEDs' outputs": Differs("correction", nominal)}, settings)


CORRECTION_STAGE = StageSpec(
    name="correction",
    doc="Corrects aged and uneven LEDs.",
    registers=_registers,
    base=0x1500,
    size=0x40,
    offsets={
        "scale": 0x00,
        "lcd": 0x04,
        "neighbours": 0x08,
        "lower": 0x0C,
        "wide_below": 0x10,
        "worn_below": 0x14,
        "dead_below": 0x18,
        "cap": 0x1C,
        "shares": 0x20,
        "outputs": 0x24,
        "outputs_red": 0x24,
        "outputs_green": 0x28,
        "outputs_blue": 0x2C,
    },
    since=1,
    path=Path.DUTY,
    state=State.SETTLES,
    built=lambda panel: panel.corrects_leds,
    example={"correction.enabled": True},
    evidence=_evidence,
)
