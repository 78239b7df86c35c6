"""What `zonelight build core` places unless it is told otherwise, and its budgets."""

from .budget import TOTAL, Budget, Resources

PANEL = "1080p"
DEVICE = "LFE5U-25F"
SPEED = 8
SETTINGS = {"driver.chip": "tlc5955"}

BUDGETS: dict[str, Budget] = {
    "1080p": {
        TOTAL: Resources(lut=11_000, ff=13_000, bram=56, dsp=28),
        "core.statistics": Resources(lut=1_300, ff=1_100, bram=10),
        "core.need": Resources(lut=750, ff=850, bram=4),
        "core.prediction": Resources(lut=950, ff=1_100, bram=6),
        "core.patterns": Resources(lut=650, ff=650, bram=4, dsp=2),
        "core.solver": Resources(lut=2_100, ff=2_600, bram=20, dsp=8),
        "core.temporal": Resources(lut=400, ff=400, bram=2, dsp=1),
        "core.power": Resources(lut=450, ff=550, bram=2, dsp=1),
        "core.field": Resources(lut=1_050, ff=1_400, bram=8, dsp=4),
        "core.compensation": Resources(lut=750, ff=1_250, bram=6, dsp=3),
        "backlight": Resources(lut=1_650, ff=1_400, bram=7, dsp=2),
        "registers": Resources(lut=950, ff=1_600),
    },
}
"""By preset. A budget is checked when no key of the preset is changed."""
