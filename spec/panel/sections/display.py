"""The sections of the panel file that describe the display itself."""

from dataclasses import dataclass

from ..mode import Mode, Modeline
from ..primaries import Gamut, GamutChoice
from ..readers.edid import Edid, EdidFile
from ..readers.measured_curve import NAMED_CURVES, CurveChoice, MeasuredCurve
from ..readers.sheet import Sheet
from ..schema import Choice, Csv, Flag, ListOf, Real, Whole, key

MAX_PIXELS, MAX_ZONES = 8192, 16384
HDR_CURVES = ("pq", "hlg")
_LIT_EDGES = {
    "direct": 0,
    "top-bottom": 2,
    "sides": 2,
    "top": 1,
    "bottom": 1,
    "left": 1,
    "right": 1,
}
_PORCH, _SYNC = Whole(0, 8192), Whole(1, 8192)
_LEVEL = Choice("high", "low")
_PORT = Choice("native", "lvds")


@dataclass(frozen=True)
class LcdSection:
    """The LCD. Its transmission is `leak + (1 - leak) * curve(code / max)`."""

    width: int = key(1920, Whole(8, MAX_PIXELS), "Pixels per line.")
    height: int = key(1080, Whole(4, MAX_PIXELS), "Lines.")
    width_mm: float | None = key(None, Real(1, 1e4), "The active area's width.")
    height_mm: float | None = key(
        None, Real(1, 1e4), "Its height. If only one is given, the pixels are square."
    )
    curve: str | MeasuredCurve = key(
        "gamma", CurveChoice(), "From code to luminance. A file holds rows of both, as measured."
    )
    gamma: float = key(2.2, Real(1, 3), "The exponent of the curve `gamma`.")
    contrast: float = key(
        1000.0, Real(10, 1e6), "Native contrast; `leak` is its inverse. Else a measured curve's."
    )
    peak_nits: float | None = key(
        None, Real(1, 1e5), "White with every LED at full duty, in cd/m². HDR needs it."
    )
    primaries: Gamut | None = key(None, GamutChoice(), "The panel's own colours; bt709.")
    response_ms: float = key(
        6.6, Real(0, 100), "The liquid crystal's time from 10% to 90%. If in doubt, err high."
    )
    bits: int = key(
        8, Choice(6, 8, 10), "Bits per colour of the video. 6 means 8 with `output_bits = 6`."
    )
    output_bits: int | None = key(None, Choice(6, 8, 10), "Bits per colour of the LCD; as `bits`.")
    dither: bool | None = key(
        None, Flag(), "Dither to the LCD's depth; on if that is less than the video's."
    )


@dataclass(frozen=True)
class VideoSection:
    """The video signal. Timing that is left out is the standard mode's, or else computed."""

    pixels_per_clock: int = key(1, Choice(1, 2, 4, 8), "Pixels in one beat.")
    look_ahead: bool = key(False, Flag(), "Measure a second input that runs one frame early.")
    range: str = key("full", Choice("full", "limited"), "`limited`: black is 16 and white 235.")
    transfer: str | None = key(
        None,
        Choice(*NAMED_CURVES, *HDR_CURVES),
        "From the video's code to luminance; the LCD's own curve. `pq` and `hlg` build HDR in.",
    )
    primaries: Gamut | None = key(
        None,
        GamutChoice(),
        "Its colours; bt2020 for PQ and HLG, bt709 for SDR on an HDR panel, or the panel's.",
    )
    max_nits: float | None = key(
        None,
        Real(50, 10000),
        "The content's peak, in cd/m²; 1,000 for PQ and the panel's for HLG. More is tone-mapped.",
    )
    white_nits: float | None = key(
        None, Real(10, 10000), "SDR white on an HDR panel, in cd/m²; 203. Giving it builds HDR in."
    )
    edid: Edid | None = key(None, EdidFile(), "The display's EDID, for its size and timing.")
    modeline: Mode | None = key(None, Modeline(), "The size and timing, as X11 writes them.")
    pixel_clock_mhz: float | None = key(
        None, Real(0.001, 10000), "Millions of pixels a second, blanking included."
    )
    refresh: float | None = key(None, Real(1, 500), "Frames per second; about 60.")
    h_front: int | None = key(None, _PORCH, "Horizontal front porch, in pixels.")
    h_sync: int | None = key(None, _SYNC, "Horizontal sync, in pixels.")
    h_back: int | None = key(None, _PORCH, "Horizontal back porch, in pixels.")
    v_front: int | None = key(None, _PORCH, "Vertical front porch, in lines.")
    v_sync: int | None = key(None, _SYNC, "Vertical sync, in lines.")
    v_back: int | None = key(None, _PORCH, "Vertical back porch, in lines.")
    sync: str | None = key(None, _LEVEL, "Active level of generated syncs.")
    h_polarity: str | None = key(None, _LEVEL, "The same, for the horizontal sync alone.")
    v_polarity: str | None = key(None, _LEVEL, "The same, for the vertical sync alone.")
    input: str = key("native", _PORT, "`native` is the board's own port, or that of `--bus`.")
    output: str = key("native", _PORT, "The same, for the way out.")


@dataclass(frozen=True)
class BacklightSection:
    """The LEDs and how their light spreads."""

    columns: int = key(32, Whole(1, 512), "Zones across. Lit from the side: the lit edges.")
    rows: int = key(18, Whole(1, 512), "Zones down. Lit from top or bottom: the lit edges.")
    layout: str = key("direct", Choice(*_LIT_EDGES), "Where the LEDs sit.")
    leds_per_zone: tuple[int, int] = key(
        (1, 1), ListOf(Whole(1, 16), 2, 2), "Rows and columns of LEDs, evenly spaced in a zone."
    )
    leds: str = key("white", Choice("white", "rgb"), "`rgb` dims each colour on its own.")
    matrix: tuple[tuple[float, ...], ...] | None = key(
        None,
        ListOf(ListOf(Real(-2, 1.99), 3, 3), 3, 3),
        "For `rgb`: linear video colour to LED colour, one row per LED colour.",
    )
    spread: Sheet | None = key(
        None, Csv(), "One LED's measured light. Without it, a formula with the widths below."
    )
    spread_unit: str = key(
        "pitch", Choice("pitch", "mm"), "Of the spread's distances, its step and its widths."
    )
    spread_step: float | None = key(
        None, Real(0.001, 1000), "The spread is a grid, with its samples this far apart."
    )
    spread_shape: str = key(
        "lambertian", Choice("lambertian", "long-tail"), "Direct-lit: the formula."
    )
    spread_width: float = key(
        0.65, Real(0.1, 1000), "Distance at which an LED's light has halved; up to 4 pitches."
    )
    spread_far_width: float = key(
        2.5, Real(0.1, 1000), "Edge-lit: the same at the far side of the panel; up to 8 pitches."
    )
    wall_reflectance: float = key(1.0, Real(0, 1), "The share of the light that a wall sends back.")
    outputs: Sheet | None = key(
        None, Csv(), "Each LED's measured full output; 1 is nominal. Builds LED correction in."
    )
    watts: float | None = key(
        None, Real(0.001, 1e5), "The LEDs' power at full duty. Reports then give power in watts."
    )
    power_limit: float = key(1.0, Real(0, 1), "Cap on the mean duty of every frame.")
    brightness: float = key(1.0, Real(0, 1), "Master brightness: scales the picture as seen.")
    safe_level: float = key(1.0, Real(0, 1), "Duty of every LED while the video is not valid.")

    @property
    def lit_edges(self) -> int:
        return _LIT_EDGES[self.layout]

    @property
    def lit_from_side(self) -> bool:
        """The light runs across the panel, from columns of LEDs."""
        return self.layout in ("sides", "left", "right")

    @property
    def lit_from_end(self) -> bool:
        """The light runs down or up the panel, from rows of LEDs."""
        return self.layout in ("top-bottom", "top", "bottom")

    @property
    def edges(self) -> tuple[int, ...]:
        """Where each lit edge lies: 0 at the top or the left, 1 opposite."""
        return (1,) if self.layout in ("bottom", "right") else tuple(range(self.lit_edges))
