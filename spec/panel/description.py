"""The whole description, and the facts that follow directly from it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from math import isclose
from typing import NoReturn

from ..errors import InputError
from .mode import Mode
from .primaries import BT709
from .readers.measured_curve import MeasuredCurve
from .sections.ageing import CalibrationSection, CorrectionSection
from .sections.boost import BoostSection
from .sections.curves import CurveSection, GlobalSection, GreySection, ToneSection
from .sections.dimming import (
    CompensationSection,
    DimmingSection,
    FieldSection,
    PatternsSection,
    PredictionSection,
    SolverSection,
    StatisticsSection,
    TemporalSection,
)
from .sections.display import (
    HDR_CURVES,
    MAX_PIXELS,
    MAX_ZONES,
    BacklightSection,
    LcdSection,
    VideoSection,
)
from .sections.driver import DriverSection
from .sections.frame_delay import FrameDelaySection
from .sections.halo import HaloSection
from .sections.host import HostSection
from .sections.lvds import LvdsSection
from .sections.tcon import TconSection

MIN_CELL = 4
"""Pixels along the shortest side of a zone, a sub-area or a cell of the field."""

REFRESH_TOLERANCE = 0.01
"""Data sheets and menus round a mode's rate: 59.94 and 60.4 Hz are both called 60."""

REFERENCE_WHITE = 203.0
"""Of BT.2408, in cd/m2: paper and subtitles in an HDR picture."""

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
    prediction: PredictionSection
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
    boost: BoostSection
    driver: DriverSection
    tcon: TconSection
    host: HostSection
    frame_delay: FrameDelaySection
    lvds: LvdsSection
    name: str
    """The preset's name or the file's path."""
    origins: Mapping[str, str]
    """Where each key that was given came from."""

    def __post_init__(self) -> None:
        if mode := self.stated_mode:
            object.__setattr__(self, "lcd", replace(self.lcd, width=mode.width, height=mode.height))
        object.__setattr__(self, "lcd", self._completed_lcd())
        lcd, backlight = self.lcd, self.backlight
        if self.zones > MAX_ZONES:
            self.refuse("backlight.rows", f"{self.zones} zones are over the limit of {MAX_ZONES}")
        for name, zones, pixels, least in (
            ("columns", backlight.columns, lcd.width, self.narrowest_cell),
            ("rows", backlight.rows, lcd.height, MIN_CELL),
        ):
            if zones * least > pixels:
                self.refuse(
                    f"backlight.{name}",
                    f"{zones} zones over {pixels} pixels are under {least} pixels each; "
                    f"allowed: at most {pixels // least}",
                )
        self._check_optics()
        self._check_colour()
        if backlight.matrix and self.colours == 1:
            self.refuse("backlight.matrix", 'needs backlight.leds = "rgb"')
        if self.frame_delay.enabled and not self.video.look_ahead:
            if "video.look_ahead" in self.origins:
                self.refuse("video.look_ahead", "is false, but frame_delay.enabled is there for it")
            object.__setattr__(self, "video", replace(self.video, look_ahead=True))

    def _completed_lcd(self) -> LcdSection:
        """With what `bits = 6` and a measured curve say of other keys."""
        lcd = self.lcd
        if lcd.bits == 6:
            if lcd.output_bits not in (None, 6):
                self.refuse("panel.output_bits", "must be 6 with panel.bits = 6")
            lcd = replace(lcd, bits=8, output_bits=6)
        measured = lcd.curve.contrast if isinstance(lcd.curve, MeasuredCurve) else None
        if measured and "panel.contrast" not in self.origins:
            lcd = replace(lcd, contrast=measured)
        return lcd

    def _check_optics(self) -> None:
        lcd, backlight = self.lcd, self.backlight
        lit = f'when backlight.layout is "{backlight.layout}"'
        for name, zones, leds, across in (
            ("rows", backlight.rows, backlight.leds_per_zone[0], backlight.lit_from_end),
            ("columns", backlight.columns, backlight.leds_per_zone[1], backlight.lit_from_side),
        ):
            if across and zones != backlight.lit_edges:
                self.refuse(f"backlight.{name}", f"must be {backlight.lit_edges} {lit}")
            if across and leds != 1:
                self.refuse("backlight.leds_per_zone", f"its {name} must be 1 {lit}")
        if backlight.spread_shape != "lambertian" and (backlight.lit_edges or backlight.spread):
            self.refuse("backlight.spread_shape", "is for a direct-lit panel with no spread file")
        if backlight.spread_step and not backlight.spread:
            self.refuse("backlight.spread_step", "needs backlight.spread")
        if lcd.width_mm and lcd.height_mm:
            wide, tall = lcd.width_mm / lcd.width, lcd.height_mm / lcd.height
            if not 2 / 3 <= wide / tall <= 3 / 2:
                cause = f"gives pixels of {wide:.3g} x {tall:.3g} mm; are the two sizes swapped?"
                self.refuse("panel.height_mm", cause)

    def _check_colour(self) -> None:
        lcd, video = self.lcd, self.video
        asked = "video.transfer" if video.transfer in HDR_CURVES else "video.white_nits"
        if self.hdr and not lcd.peak_nits:
            self.refuse(asked, "HDR is in absolute luminance, so it needs panel.peak_nits")
        if self.hdr and lcd.bits != 10:
            self.refuse(asked, "HDR needs panel.bits = 10; give the LCD's as panel.output_bits")
        if self.hdr and self.peak < 50:
            self.refuse("panel.peak_nits", f"is {self.peak:g}; HDR needs at least 50")
        if video.white_nits and video.white_nits > self.peak:
            self.refuse("video.white_nits", f"is over panel.peak_nits, which is {self.peak:g}")
        if self.converts and self.backlight.matrix:
            cause = "would convert the colours twice; give the LEDs' as panel.primaries instead"
            self.refuse("backlight.matrix", cause)

    def refuse(self, key: str, cause: str) -> NoReturn:
        """Stop with a message that names the key and where it was given."""
        raise InputError(f"{self.origins.get(key, self.name)}: {key}: {cause}")

    @property
    def mode_key(self) -> str:
        """The key that `stated_mode` comes from."""
        return "video.edid" if self.video.edid else "video.modeline"

    @property
    def stated_mode(self) -> Mode | None:
        """The modeline, or the EDID's first mode that has the size and the rate that were given."""
        video, lcd = self.video, self.lcd
        if video.edid and video.modeline:
            self.refuse("video.modeline", "video.edid gives the timing too; keep one of them")
        key, modes = self.mode_key, video.edid.modes if video.edid else ()
        if not (modes := (video.modeline,) if video.modeline else modes):
            return None
        asked = {"panel.width": lcd.width, "panel.height": lcd.height}
        asked = {name: size for name, size in asked.items() if name in self.origins}
        fitting = [
            mode
            for mode in modes
            if asked.items() <= {"panel.width": mode.width, "panel.height": mode.height}.items()
            and isclose(mode.refresh, video.refresh or mode.refresh, rel_tol=REFRESH_TOLERANCE)
        ]
        if not fitting:
            wanted = [f"{name} = {size}" for name, size in asked.items()]
            wanted += [f"video.refresh = {video.refresh:g}"] if video.refresh else []
            self.refuse(key, f"has {', '.join(map(str, modes))}; nothing for {', '.join(wanted)}")
        mode = min(fitting, key=lambda it: abs(it.refresh - (video.refresh or it.refresh)))
        if not (8 <= mode.width <= MAX_PIXELS and 4 <= mode.height <= MAX_PIXELS):
            self.refuse(key, f"has {mode}; allowed: 8 x 4 to {MAX_PIXELS} x {MAX_PIXELS}")
        return mode

    @property
    def zones(self) -> int:
        return self.backlight.rows * self.backlight.columns

    @property
    def size_mm(self) -> tuple[float, float] | None:
        """The active area's height and width, if the file gives either."""
        lcd = self.lcd
        if lcd.width_mm:
            return lcd.height_mm or lcd.width_mm * lcd.height / lcd.width, lcd.width_mm
        return (lcd.height_mm, lcd.height_mm * lcd.width / lcd.height) if lcd.height_mm else None

    @property
    def colours(self) -> int:
        """LEDs per zone."""
        return 3 if self.backlight.leds == "rgb" else 1

    @property
    def lanes(self) -> int:
        """Pixels per beat."""
        return self.video.pixels_per_clock

    @property
    def may_compensate(self) -> bool:
        """Compensation is on, or a host can turn it on. Else synthesis drops it, and the field."""
        return self.compensation.enabled or self.host.uart or self.host.bus != "none"

    @property
    def hurried(self) -> bool:
        """Whether lines are so few clocks long that neighbouring zones are worked on together."""
        return self.lanes > 4

    @property
    def narrowest_cell(self) -> int:
        """Pixels across a cell that is measured, at least. So a beat holds the end of only one."""
        return max(MIN_CELL, self.lanes)

    @property
    def line_beats(self) -> int:
        return -(-self.lcd.width // self.lanes)

    @property
    def spare_lanes(self) -> int:
        """Lanes of a line's last beat, on its right, that carry no pixel."""
        return -self.lcd.width % self.lanes

    @property
    def beats(self) -> int:
        """Beats of one frame."""
        return self.lcd.height * self.line_beats

    @property
    def max_code(self) -> int:
        return (1 << self.lcd.bits) - 1

    @property
    def video_range(self) -> tuple[int, int]:
        """The codes of black and of white, as the video arrives."""
        spare = self.lcd.bits - 8
        return (16 << spare, 235 << spare) if self.video.range == "limited" else (0, self.max_code)

    @property
    def hdr(self) -> bool:
        """Whether it takes HDR video, and so keeps SDR white under its peak."""
        return self.video.transfer in HDR_CURVES or self.video.white_nits is not None

    @property
    def converts(self) -> bool:
        """Whether the video goes through the colour stage."""
        other_gamut = self.video.primaries not in (None, self.lcd.primaries or BT709)
        return self.hdr or self.boosts or other_gamut

    @property
    def peak(self) -> float:
        """In cd/m2, or 1 if the file does not say."""
        return self.lcd.peak_nits or 1.0

    @property
    def white(self) -> float:
        """SDR white, from which L* counts, as a share of the peak."""
        return min((self.video.white_nits or REFERENCE_WHITE) / self.peak, 1) if self.hdr else 1.0

    @property
    def output_bits(self) -> int:
        return self.lcd.output_bits or self.lcd.bits

    @property
    def max_output(self) -> int:
        return (1 << self.output_bits) - 1

    @property
    def dithers(self) -> bool:
        return self.output_bits < self.lcd.bits if self.lcd.dither is None else self.lcd.dither

    @property
    def requantises(self) -> bool:
        """Whether the LCD's codes come from the dither stage, which can also just round."""
        return self.dithers or self.output_bits != self.lcd.bits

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

    @property
    def boosts(self) -> bool:
        return self.boost.limit is not None or self.boost.zone_limit is not None

    def code(self, level: float) -> int:
        """A level of the panel file, which is on the 8-bit scale, as a full-range code."""
        return round(level * self.max_code / 255)
