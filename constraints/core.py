"""The defaults and the budgets of `zonelight build core`, which places the controller alone."""

from .budget import TOTAL, Budget, Resources

PANEL = "1080p"
DEVICE = "LFE5U-25F"
SPEED = 8
SETTINGS = {"driver.chip": "tlc5955"}

BUDGETS: dict[str, Budget] = {
    "1080p": {
        TOTAL: Resources(lut=9_000, ff=11_500, bram=40, dsp=22),
        # A block RAM that two blocks share may be counted towards either of them.
        "core.statistics": Resources(lut=750, ff=600, bram=5),
        "core.need": Resources(lut=600, ff=750, bram=3),
        "core.prediction": Resources(lut=700, ff=1_250, bram=6, dsp=4),
        "core.patterns": Resources(lut=500, ff=500, bram=2, dsp=1),
        "core.solver": Resources(lut=1_650, ff=2_400, bram=10, dsp=6),
        "core.temporal": Resources(lut=260, ff=500, bram=1, dsp=1),
        "core.power": Resources(lut=280, ff=400, dsp=1),
        "core.field": Resources(lut=800, ff=1_000, bram=5, dsp=3),
        "core.compensation": Resources(lut=750, ff=1_200, bram=5, dsp=3),
        "backlight": Resources(lut=1_450, ff=1_100, bram=6, dsp=2),
        "registers": Resources(lut=900, ff=1_500),
    },
}
"""The budget for each preset. It is checked only when no key of the preset is overridden."""
