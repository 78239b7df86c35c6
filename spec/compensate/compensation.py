"""The specification of the compensation stage, which opens the LCD for the light behind it.

A pixel's transmission is its target luminance divided by the light field. In stops that is a
subtraction, and the result is a *depth*: how far the LCD must be below fully open. A negative depth
means that the pixel is clipped. See docs/theory/dimming.md.
"""

from collections.abc import Sequence

from ..blocks import Member, Setting
from ..catalogue import built_stages
from ..evidence import Differs, Evidence
from ..lib.transfer import lcd_table, stops_table
from ..panel import Panel
from ..panel.sections.dimming import KNEES
from ..stage import Path, StageSpec, State


def takes_exact_stops(panel: Panel) -> bool:
    """Whether compensation takes each pixel's light from the colour stage, not from its codes.

    That is more exact, but is possible only if no stage in between remaps the codes.
    """
    return panel.converts and not any(spec.path is Path.REMAP for spec in built_stages(panel))


def _registers(panel: Panel) -> Sequence[Member]:
    section = panel.compensation
    return [
        Setting("enabled", 1, section.enabled, "0 passes the pixels through unchanged."),
        Setting("keep_hue", 1, section.keep_hue, "1 scales a clipped pixel's colours alike."),
        *([] if takes_exact_stops(panel) else [stops_table(panel)]),
        lcd_table(panel),
        Setting(
            "knee",
            2,
            KNEES.index(section.knee),
            "The slope of clipped highlights: 0 is flat, 1 is 1/4, 2 is 1/8, 3 is 1/16.",
            since=2,
        ),
    ]


def _offsets(panel: Panel) -> dict[str, int]:
    """The registers' offsets.

    As released, `encode` takes the place of `stops` if that is absent.
    """
    return {
        "enabled": 0x00,
        "keep_hue": 0x04,
        "stops": 0x08,
        "encode": 0x08 if takes_exact_stops(panel) else 0x0C,
        "knee": 0xA0,
    }


def _evidence(panel: Panel) -> Evidence:
    """Switch on compensation and the knee. Switching off either must change the LCD's pixels."""
    settings = {"compensation.enabled": 1, "compensation.keep_hue": 1, "compensation.knee": 2}
    effects = {
        "the new codes": Differs("compensation", {"compensation.enabled": 0}),
        "the knee": Differs("compensation", {"compensation.knee": 0}),
    }
    return Evidence(effects, settings)


COMPENSATION_STAGE = StageSpec(
    name="compensation",
    doc="Divides each pixel by the light behind it, subtracts the LCD's leakage and encodes it.",
    registers=_registers,
    base=0x1800,
    size=0xC0,
    offsets=_offsets,
    since=1,
    path=Path.OUTPUT,
    state=State.SETTLES,
    stateless_with={"compensation.knee": 0},
    evidence=_evidence,
)
