"""The specification of the power stage, which turns duties into drive codes within a power limit.

The host can also read the final drive codes and their sum here. See docs/theory/dimming.md.
"""

from collections.abc import Sequence

from ..blocks import Member, Reading, Setting
from ..evidence import Differs, Evidence
from ..formats import drive_format
from ..panel import Panel
from ..stage import Path, StageSpec, State


def total_bits(panel: Panel) -> int:
    """The width of the sum of all LEDs' drive codes."""
    return (panel.zones * panel.colours * drive_format(panel.driver.drive_bits).max).bit_length()


def _registers(panel: Panel) -> Sequence[Member]:
    drive, backlight = drive_format(panel.driver.drive_bits), panel.backlight
    # The code lies just under the limit, so that a mean taken in floating point is not over it.
    limit = (
        drive.one if backlight.power_limit == 1 else int(backlight.power_limit * drive.one - 1e-6)
    )
    slots = 1 if panel.colours == 1 else 4
    return [
        Setting("limit", drive.bits, limit, "The highest mean drive of a frame."),
        Setting(
            "safe_level",
            drive.bits,
            int(drive.encode(backlight.safe_level)),
            "Every LED's drive while the video is not valid; `limit` caps it.",
        ),
        Setting(
            "safe_follows",
            1,
            "backlight.safe_level" not in panel.origins,
            "While `safe_level` is at its highest, the safe level is the brightness.",
            since=3,
        ),
        Reading("demand", total_bits(panel), "The last frame's sum of drives before the limit."),
        Reading("total", total_bits(panel), "The same sum after the limit."),
        Reading(
            "drives",
            drive.bits,
            "Each zone's drive in raster order; with RGB LEDs red, green, blue and a 0.",
            depth=panel.zones * slots,
        ),
    ]


def _evidence(panel: Panel) -> Evidence:
    """Halve the limit. The drive codes must then differ from those with no limit."""
    full = drive_format(panel.driver.drive_bits).one
    effects = {"the limit": Differs("power", {"power.limit": full})}
    return Evidence(effects, {"power.limit": full // 2})


POWER_STAGE = StageSpec(
    name="power",
    doc="Rounds duties to the driver's depth and limits their mean. All values are drive codes.",
    registers=_registers,
    base=0x1600,
    size=0x20,
    offsets={
        "limit": 0x00,
        "safe_level": 0x04,
        "demand": 0x08,
        "total": 0x0C,
        "drives": 0x10,
        "safe_follows": 0x1C,
    },
    since=1,
    path=Path.DUTY,
    state=State.SETTLES,
    evidence=_evidence,
)
