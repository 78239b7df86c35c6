"""What `zonelight build core` places unless it is told otherwise, and its budgets."""

from .budget import TOTAL, Budget, Resources

PANEL = "1080p"
DEVICE = "LFE5U-25F"
SPEED = 8
SETTINGS = {"driver.chip": "tlc5955"}

BUDGETS: dict[str, Budget] = {
    "1080p": {TOTAL: Resources(lut=10_000, ff=24_000, bram=56, dsp=28)},
}
"""By preset. A budget is checked when no key of the preset is changed."""
