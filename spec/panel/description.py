"""`Panel`, the validated description of a display, and the quantities that follow from its keys."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, replace
from typing import NoReturn

from ..errors import InputError
from .mode import Mode
from .mode_selection import select_mode
from .primaries import BT709
from .readers.measured_curve import MeasuredCurve
from .sections.ageing import CalibrationSection, CorrectionSection
from .sections.boost import BoostSection
from .sections.curves import CurveSection, GlobalSection, GreySection, ToneSection
from .sections.dimmer import DimmerSection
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
    BacklightSection,
    LcdSection,
    VideoSection,
)
from .sections.driver import DriverSection
from .sections.frame_delay import FrameDelaySection
from .sections.halo import HaloSection
from .sections.host import HostSection
from .sections.lvds import LvdsSection
from .sections.protect import ProtectSection
from .sections.sensors import AmbientSection, I2cSection, ThermalSection, check_sensors
from .sections.strobe import StrobeSection
from .sections.tcon import TconSection
from .validation import check_colour, check_optics, check_regions, check_zones

MIN_CELL = 4
"""The shortest side, in pixels, of a zone, a sub-area or a cell of the light field."""

REFERENCE_WHITE = 203.0
"""The reference white of BT.2408, in cd/m2: the level of paper and subtitles in an HDR picture."""

NIGHT = 1 / 32
"""Under this brightness, the duties alone are too coarse, and the dimmer is built by default."""

# A section has the same name in the file as its attribute of `Panel`, except for these two.
SECTION_NAMES = {"lcd": "panel", "global_": "global"}


@dataclass(frozen=True, eq=False, repr=False)
class Panel:
    """A display and the way it is dimmed. Use `load_panel` to make one.

    Each section of the panel file is an attribute, so the key `backlight.rows` is
    `panel.backlight.rows`. The section `[panel]` is `lcd`, and `[global]` is `global_`.
    """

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
    """For each key that was given, where it was given, such as `my.toml: line 7` or `--set`."""
    _: KW_ONLY
    strobe: StrobeSection = StrobeSection()
    dimmer: DimmerSection = DimmerSection()
    protect: ProtectSection = ProtectSection()
    ambient: AmbientSection = AmbientSection()
    thermal: ThermalSection = ThermalSection()
    i2c: I2cSection = I2cSection()

    def __post_init__(self) -> None:
        """Fill in the keys that other keys imply, and check the keys against each other."""
        if mode := self.stated_mode:
            object.__setattr__(self, "lcd", replace(self.lcd, width=mode.width, height=mode.height))
        object.__setattr__(self, "lcd", self._completed_lcd())
        check_zones(self, min_width=self.narrowest_cell, min_height=MIN_CELL)
        check_optics(self)
        check_colour(self)
        check_sensors(self)
        self._check_dimmer()
        check_regions(self)
        if self.frame_delay.enabled and not self.video.look_ahead:
            if "video.look_ahead" in self.origins:
                self.refuse("video.look_ahead", "is false, but frame_delay.enabled implies it")
            object.__setattr__(self, "video", replace(self.video, look_ahead=True))

    def _completed_lcd(self) -> LcdSection:
        """The `[panel]` section with the values that `bits = 6` or a curve imply."""
        lcd = self.lcd
        if lcd.bits == 6:
            if lcd.output_bits not in (None, 6):
                self.refuse("panel.output_bits", "must be 6 with panel.bits = 6")
            lcd = replace(lcd, bits=8, output_bits=6)
        measured_contrast = lcd.curve.contrast if isinstance(lcd.curve, MeasuredCurve) else None
        if measured_contrast and "panel.contrast" not in self.origins:
            lcd = replace(lcd, contrast=measured_contrast)
        if response_ms := self.thermal.assumed_response_ms:
            if "panel.response_ms" in self.origins:
                self.refuse("panel.response_ms", "cannot be given together with thermal.response")
            lcd = replace(lcd, response_ms=response_ms)
        return lcd

    def _check_dimmer(self) -> None:
        asking = self._dimmer_keys
        if asking and self.dimmer.enabled is False:
            self.refuse("dimmer.enabled", f"is false, but {asking[0]} needs the dimmer")
        if self.dims and self.strobes:
            self.refuse(
                asking[0] if asking else "dimmer.enabled",
                "the dimmer cannot work with a strobe, whose pulses would beat with its dither",
            )

    @property
    def _dimmer_keys(self) -> list[str]:
        """The keys that ask for something that only the dimmer does."""
        values = {
            "ambient.sensor": self.senses_light,
            "dimmer.rise_ms": self.dimmer.rise_ms,
            "dimmer.fall_ms": self.dimmer.fall_ms,
            "driver.min_pulse_ns": self.driver.min_pulse_ns,
        }
        return [key for key, value in values.items() if value]

    def refuse(self, key: str, cause: str) -> NoReturn:
        """Raise an `InputError` that names the key, where it was given, and the cause."""
        raise InputError(f"{self.origins.get(key, self.name)}: {key}: {cause}")

    @property
    def mode_key(self) -> str:
        """The key from which `stated_mode` comes, for use in error messages."""
        return "video.edid" if self.video.edid else "video.modeline"

    @property
    def stated_mode(self) -> Mode | None:
        """The video mode from the file's modeline or EDID, or None if the file has neither."""
        return select_mode(self)

    @property
    def zones(self) -> int:
        """The number of backlight zones."""
        return self.backlight.rows * self.backlight.columns

    @property
    def size_mm(self) -> tuple[float, float] | None:
        """The active area's height and width, or None if the file gives neither."""
        lcd = self.lcd
        if lcd.width_mm:
            return lcd.height_mm or lcd.width_mm * lcd.height / lcd.width, lcd.width_mm
        return (lcd.height_mm, lcd.height_mm * lcd.width / lcd.height) if lcd.height_mm else None

    @property
    def colours(self) -> int:
        """The separately dimmed colours of a zone: 3 for RGB LEDs, and 1 for white LEDs."""
        return 3 if self.backlight.leds == "rgb" else 1

    @property
    def lanes(self) -> int:
        """The pixels in one beat, which is one clock of the core."""
        return self.video.pixels_per_clock

    @property
    def may_compensate(self) -> bool:
        """Whether compensation is enabled, or a host could enable it.

        If not, synthesis removes the compensation and the light field.
        """
        return self.compensation.enabled or self.host.uart or self.host.bus != "none"

    @property
    def hurried(self) -> bool:
        """Whether a line has so few clocks that neighbouring zones are processed in parallel."""
        return self.lanes > 4

    @property
    def narrowest_cell(self) -> int:
        """The least width of a measured cell, in pixels, so that at most one ends in a beat."""
        return max(MIN_CELL, self.lanes)

    @property
    def line_beats(self) -> int:
        """The beats in the active part of a line."""
        return -(-self.lcd.width // self.lanes)

    @property
    def spare_lanes(self) -> int:
        """The unused lanes at the right of a line's last beat."""
        return -self.lcd.width % self.lanes

    @property
    def beats(self) -> int:
        """The beats in the active part of a frame."""
        return self.lcd.height * self.line_beats

    @property
    def max_code(self) -> int:
        """The largest code of the input video."""
        return (1 << self.lcd.bits) - 1

    @property
    def video_range(self) -> tuple[int, int]:
        """The codes of black and of white in the input video."""
        spare = self.lcd.bits - 8
        return (16 << spare, 235 << spare) if self.video.range == "limited" else (0, self.max_code)

    @property
    def hdr(self) -> bool:
        """Whether the panel accepts HDR video, and therefore may show SDR white below its peak."""
        return self.video.transfer in HDR_CURVES or self.video.white_nits is not None

    @property
    def converts(self) -> bool:
        """Whether the colour stage is built, which converts the video to the panel's colours."""
        other_gamut = self.video.primaries not in (None, self.lcd.primaries or BT709)
        return self.hdr or self.boosts or other_gamut

    @property
    def peak(self) -> float:
        """The peak luminance in cd/m2, or 1 if the file does not give it."""
        return self.lcd.peak_nits or 1.0

    @property
    def white(self) -> float:
        """SDR white as a fraction of the peak luminance. It is the reference white for L*."""
        return min((self.video.white_nits or REFERENCE_WHITE) / self.peak, 1) if self.hdr else 1.0

    @property
    def output_bits(self) -> int:
        """The bits per colour that go to the LCD."""
        return self.lcd.output_bits or self.lcd.bits

    @property
    def max_output(self) -> int:
        """The largest code that goes to the LCD."""
        return (1 << self.output_bits) - 1

    @property
    def dithers(self) -> bool:
        """Whether the output is dithered to the LCD's bit depth."""
        return self.output_bits < self.lcd.bits if self.lcd.dither is None else self.lcd.dither

    @property
    def requantises(self) -> bool:
        """Whether the dither stage is built, either to dither or only to change the depth."""
        return self.dithers or self.output_bits != self.lcd.bits

    @property
    def leak(self) -> float:
        """The LCD's leakage: the fraction of the light that a black pixel lets through."""
        return 1 / self.lcd.contrast

    @property
    def modes(self) -> frozenset[str]:
        """The dimming modes that the file asks for, in `dimming.mode` and `dimming.also`."""
        return frozenset((self.dimming.mode, *self.dimming.also))

    @property
    def corrects_leds(self) -> bool:
        """Whether the correction of aged and uneven LEDs is built."""
        return (
            self.correction.enabled
            or self.backlight.outputs is not None
            or self.calibration.sensors != "none"
        )

    @property
    def boosts(self) -> bool:
        """Whether peak boost is built."""
        return self.boost.limit is not None or self.boost.zone_limit is not None

    @property
    def strobes(self) -> bool:
        """Whether the strobe is built."""
        return self.strobe.share < 1 or self.strobe.switchable

    @property
    def protects(self) -> bool:
        """Whether some light is protected: that of regions, or a least duty."""
        return bool(self.protect.regions) or self.protect.min_duty is not None

    @property
    def senses_light(self) -> bool:
        """Whether the ambient light sets the brightness."""
        return self.ambient.built

    @property
    def has_sensors(self) -> bool:
        """Whether the light or the temperature is sensed, if only by a host."""
        return self.ambient.built or self.thermal.built

    @property
    def has_i2c(self) -> bool:
        """Whether a sensor chip is fitted, and so the I2C bus is built."""
        return self.ambient.fitted or self.thermal.fitted

    @property
    def dims(self) -> bool:
        """Whether the dimmer is built."""
        if self.dimmer.enabled is not None:
            return self.dimmer.enabled
        at_night = 0 < self.backlight.brightness < NIGHT and not self.strobes
        return at_night or bool(self._dimmer_keys)

    def code(self, level: float) -> int:
        """Convert a level of the panel file, on the 8-bit scale, to a full-range video code."""
        return round(level * self.max_code / 255)
