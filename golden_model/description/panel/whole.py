"""The whole description, and the facts that follow directly from it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NoReturn

from ..errors import InputError
from .ageing import CalibrationSection, CorrectionSection
from .curves import CurveSection, GlobalSection, GreySection, ToneSection
from .dimming import (
    CompensationSection,
    DimmingSection,
    FieldSection,
    PatternsSection,
    SolverSection,
    StatisticsSection,
    TemporalSection,
)
from .display import MAX_ZONES, BacklightSection, LcdSection, VideoSection
from .driver import DriverSection
from .frame_delay import FrameDelaySection
from .halo import HaloSection
from .host import HostSection
from .tcon import TconSection

MIN_CELL = 4
"""Pixels across the narrowest zone, sub-area or field cell, so that a beat spans at most two."""

# The two sections whose name in the file cannot be their attribute's.
SECTION_NAMES = {"lcd": "panel", "global_": "global"}


@dataclass(frozen=True, eq=False, repr=False)
class Panel:
    """A display and how it is dimmed. Made by `load_panel`; one attribute per section."""

    lcd: LcdSection
    video: VideoSection
    backlight: BacklightSection
    dimming: DimmingSection
    statistics: StatisticsSection
    patterns: PatternsSection
    solver: SolverSection
    temporal: TemporalSection
    field: FieldSection
    compensation: CompensationSection
    halo: HaloSection
    curve: CurveSection
    global_: GlobalSection
    tone: ToneSection
    grey: GreySection
    correction: CorrectionSection
    calibration: CalibrationSection
    driver: DriverSection
    tcon: TconSection
    host: HostSection
    frame_delay: FrameDelaySection
    name: str
    """The preset's name or the file's path."""
    origins: Mapping[str, str]
    """Where each key that was given came from."""

    def __post_init__(self) -> None:
        lcd, backlight = self.lcd, self.backlight
        if self.zones > MAX_ZONES:
            self.refuse("backlight.rows", f"{self.zones} zones are over the limit of {MAX_ZONES}")
        for name, zones, pixels in (
            ("columns", backlight.columns, lcd.width),
            ("rows", backlight.rows, lcd.height),
        ):
            if zones * MIN_CELL > pixels:
                self.refuse(
                    f"backlight.{name}",
                    f"{zones} zones over {pixels} pixels are under {MIN_CELL} pixels each; "
                    f"allowed: at most {pixels // MIN_CELL}",
                )
        if lcd.width % self.lanes:
            self.refuse(
                "video.pixels_per_clock",
                f"{self.lanes} does not divide the width of {lcd.width} pixels",
            )
        if backlight.layout == "top-bottom" and backlight.rows != 2:
            self.refuse("backlight.rows", "must be 2 when the LEDs are along top and bottom")
        if backlight.layout == "sides" and backlight.columns != 2:
            self.refuse("backlight.columns", "must be 2 when the LEDs are along the sides")
        if backlight.matrix and self.colours == 1:
            self.refuse("backlight.matrix", 'needs backlight.leds = "rgb"')
        if self.frame_delay.enabled and not self.video.look_ahead:
            if "video.look_ahead" in self.origins:
                self.refuse("video.look_ahead", "is false, but frame_delay.enabled is there for it")
            object.__setattr__(self, "video", replace(self.video, look_ahead=True))

    def refuse(self, key: str, cause: str) -> NoReturn:
        """Stop with a message that names the key and where it was given."""
        raise InputError(f"{self.origins.get(key, self.name)}: {key}: {cause}")

    @property
    def zones(self) -> int:
        return self.backlight.rows * self.backlight.columns

    @property
    def colours(self) -> int:
        """LEDs per zone."""
        return 3 if self.backlight.leds == "rgb" else 1

    @property
    def lanes(self) -> int:
        """Pixels per beat."""
        return self.video.pixels_per_clock

    @property
    def beats(self) -> int:
        """Beats of one frame."""
        return self.lcd.height * self.lcd.width // self.lanes

    @property
    def max_code(self) -> int:
        return (1 << self.lcd.bits) - 1

    @property
    def leak(self) -> float:
        return 1 / self.lcd.contrast

    @property
    def modes(self) -> frozenset[str]:
        """The dimming modes that were asked for."""
        return frozenset((self.dimming.mode, *self.dimming.also))

    @property
    def corrects_leds(self) -> bool:
        return (
            self.correction.enabled
            or self.backlight.outputs is not None
            or self.calibration.sensors != "none"
        )

    def code(self, level: float) -> int:
        """A level of the panel file, which is on the 8-bit scale, as a code of this video."""
        return round(level * self.max_code / 255)
