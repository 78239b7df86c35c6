"""The specification of the protection stage, which keeps warning lamps lit whatever the picture.

The LEDs within reach of a protected region are its *lamp LEDs*. The stage raises them to the duty
of white, and every other LED to a least duty. It comes after the dimming methods, halo control and
the temporal filter, so none of them can take that light away. The power stage then serves it first.
See docs/theory/protection.md.
"""

from collections.abc import Iterator, Sequence

from ..blocks import Member, Setting
from ..evidence import Differs, Evidence
from ..formats import DUTY, drive_format
from ..panel import Panel
from ..panel.sections.protect import MAX_REGIONS, Region
from ..stage import Path, StageSpec, State
from .reach import lamp_reach

_DOCS = {
    "x": "The left column of region {}, in pixels from 0.",
    "y": "The top line of region {}.",
    "width": "The width of region {} in pixels. 0 switches the region off.",
    "height": "The height of region {}. 0 switches the region off.",
}


def coordinate_bits(panel: Panel) -> tuple[int, int]:
    """The widths of a number of lines, and of a number of pixels in a line."""
    return panel.lcd.height.bit_length(), panel.lcd.width.bit_length()


def region_writes(number: int, region: Region) -> dict[str, int]:
    """The register writes that put a region in this place."""
    return {f"protect.{name}_{number}": value for name, value in region._asdict().items()}


def _region_registers(panel: Panel) -> Iterator[Member]:
    down, across = coordinate_bits(panel)
    reach_y, reach_x = lamp_reach(panel)
    # An HDR panel's white is under its peak, which leaves room to make up for the tolerance.
    level = int(DUTY.encode(panel.white / (1 - panel.protect.tolerance)))
    yield Setting("level", DUTY.bits, level, "A lamp LED's duty at full brightness, as a DUTY.")
    yield Setting("reach_x", across, reach_x, "LEDs this many pixels beside a region light it.")
    yield Setting("reach_y", down, reach_y, "LEDs this many lines above or below it do too.")
    for number, region in enumerate(panel.protect.rectangles):
        for (name, doc), bits, value in zip(_DOCS.items(), (across, down) * 2, region, strict=True):
            yield Setting(f"{name}_{number}", bits, value, doc.format(number))


def _registers(panel: Panel) -> Sequence[Member]:
    least = int(DUTY.encode(panel.protect.min_duty or 0))
    return [
        Setting("min_duty", DUTY.bits, least, "Every LED's least DUTY at full brightness."),
        *(_region_registers(panel) if panel.protect.regions else ()),
    ]


def _evidence(panel: Panel) -> Evidence:
    """Protect no light until the last frames, and there cut each of the power stage's tiers.

    The regions overlap, begin in different lanes, and cut through the test picture's highlight.
    """
    lcd, full = panel.lcd, drive_format(panel.driver.drive_bits).one
    settings = {"protect.min_duty": 0}
    effects = {"the least duty": Differs("protect", {"protect.min_duty": 0})}
    limits = 0, full // 64, full // 16, full // 2
    frames = [
        {"power.limit": limit, "protect.min_duty": least}
        for limit, least in zip(limits, (0, 0, DUTY.one, DUTY.one // 256), strict=True)
    ]
    if numbers := range(len(panel.protect.regions)):
        for n in numbers:
            x, y = lcd.width // 3 + n % 4, lcd.height // 2 + n // 4
            settings |= region_writes(n, Region(x, y, min(3 + n, lcd.width), 2))
        settings |= {"protect.level": 0, "protect.reach_x": 0, "protect.reach_y": 0}
        frames[0]["protect.reach_y"], frames[0]["protect.reach_x"] = lamp_reach(panel)
        # The third frame is the least duty's. On a tiny panel, the lamps would hide it.
        for writes, level in zip(frames, (DUTY.one, DUTY.one, 0, DUTY.one), strict=True):
            writes["protect.level"] = level
        effects["the lamps' light"] = Differs("protect", {"protect.level": 0})
        effects["their shortfall"] = Differs("short", {f"protect.height_{n}": 0 for n in numbers})
    return Evidence(effects, settings, frames)


PROTECT_STAGE = StageSpec(
    name="protect",
    doc="Lights the protected regions for white, and holds every LED to a least duty.",
    registers=_registers,
    base=0x1E20,
    size=0xA0,
    offsets={
        **{"min_duty": 0x00, "level": 0x04, "reach_x": 0x08, "reach_y": 0x0C},
        **{
            f"{name}_{number}": 0x20 + 0x10 * number + 4 * word
            for number in range(MAX_REGIONS)
            for word, name in enumerate(Region._fields)
        },
    },
    since=3,
    path=Path.DUTY,
    state=State.NONE,
    built=lambda panel: panel.protects,
    example={"protect.regions": [[2, 2, 8, 8]]},
    evidence=_evidence,
)
