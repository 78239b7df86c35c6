"""The tables of the pixel path."""

from collections.abc import Sequence

from ..blocks import Member, Setting
from ..catalogue import built_stages
from ..evidence import Differs, Evidence
from ..lib.transfer import lcd_table, stops_table
from ..panel import Panel
from ..panel.sections.dimming import KNEES
from ..stage import Path, StageSpec, State


def takes_exact_stops(panel: Panel) -> bool:
    """Whether compensation takes each pixel's light from the colour stage, and not from its codes.

    That is more exact, but possible only if no stage remaps the codes in between.
    """
    return panel.converts and not any(spec.path is Path.REMAP for spec in built_stages(panel))


def _registers(panel: Panel) -> Sequence[Member]:
    section = panel.compensation
    return [
        Setting("enabled", 1, section.enabled, "0 passes the pixels through unchanged."),
        Setting("keep_hue", 1, section.keep_hue, "1 dims a pixel short of light as a whole."),
        *([] if takes_exact_stops(panel) else [stops_table(panel)]),
        lcd_table(panel),
        Setting(
            "knee",
            2,
            KNEES.index(section.knee),
            "Slope of highlights that are short of light: 0 flat, 1 1/4, 2 1/8, 3 1/16.",
            since=2,
        ),
    ]


def _offsets(panel: Panel) -> dict[str, int]:
    """A released design without the table `stops` has `encode` in its place."""
    return {
        "enabled": 0x00,
        "keep_hue": 0x04,
        "stops": 0x08,
        "encode": 0x08 if takes_exact_stops(panel) else 0x0C,
        "knee": 0xA0,
    }


def _evidence(panel: Panel) -> Evidence:
    settings = {"compensation.enabled": 1, "compensation.keep_hue": 1, "compensation.knee": 2}
    effects = {
        "the new codes": Differs("compensation", {"compensation.enabled": 0}),
        "the knee": Differs("compensation", {"compensation.knee": 0}),
    }
    return Evidence(effects, settings)


COMPENSATION_STAGE = StageSpec(
    name="compensation",
    doc="Divides each pixel by the light behind it, takes off the leak and encodes it again.",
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
