"""The sections `[panel]`, `[video]` and `[backlight]`, which describe the display itself."""

from dataclasses import dataclass

from ..mode import Mode, Modeline
from ..primaries import Gamut, GamutChoice
from ..readers.edid import Edid, EdidFile
from ..readers.measured_curve import NAMED_CURVES, CurveChoice, MeasuredCurve
from ..readers.outline import Outline, OutlineFile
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
    """The LCD. A pixel transmits `leak + (1 - leak) * curve(code / max)` of the light behind it,
    where the leakage `leak` is 1 / `contrast`.
    """

    width: int = key(1920, Whole(8, MAX_PIXELS), "Active pixels per line.")
    height: int = key(1080, Whole(4, MAX_PIXELS), "Active lines per frame.")
    width_mm: float | None = key(None, Real(1, 1e4), "Width of the active area.")
    height_mm: float | None = key(
        None,
        Real(1, 1e4),
        "Height of the active area. If only one size is given, pixels are square.",
    )
    curve: str | MeasuredCurve = key(
        "gamma",
        CurveChoice(),
        "The LCD's curve from code to luminance. A CSV file lists measured pairs of both.",
    )
    gamma: float = key(2.2, Real(1, 3), 'The exponent, for `curve = "gamma"`.')
    contrast: float = key(
        1000.0, Real(10, 1e6), "Native contrast ratio. If left out, a measured `curve` supplies it."
    )
    peak_nits: float | None = key(
        None,
        Real(1, 1e5),
        "Luminance of white with every LED at full duty, in cd/m². HDR requires it.",
    )
    primaries: Gamut | None = key(
        None, GamutChoice(), "The panel's colour primaries. Default: `bt709`."
    )
    response_ms: float = key(
        6.6,
        Real(0, 1000),
        "The liquid crystal's response time, from 10% to 90%. If in doubt, err high.",
    )
    bits: int = key(
        8, Choice(6, 8, 10), "Bits per colour of the input video. 6 means 8 with `output_bits = 6`."
    )
    output_bits: int | None = key(
        None, Choice(6, 8, 10), "Bits per colour sent to the LCD. Default: `bits`."
    )
    dither: bool | None = key(
        None, Flag(), "Dither the output. Default: true if the LCD has fewer bits than the video."
    )
    outline: Outline | None = key(
        None,
        OutlineFile(),
        "A picture of the panel's size that is white where pixels can be seen, with one visible "
        "run in a line. Default: all are visible.",
    )


@dataclass(frozen=True)
class VideoSection:
    """The video signal. Timing that is left out comes from the standard mode of the panel's size,
    or is computed if there is none.
    """

    pixels_per_clock: int = key(
        1, Choice(1, 2, 4, 8), "Pixels that the core takes in one clock (one beat)."
    )
    look_ahead: bool = key(
        False, Flag(), "Measure a second video input, which runs one frame early."
    )
    range: str = key(
        "full",
        Choice("full", "limited"),
        "Range of the input codes. `limited` has black at 16 and white at 235.",
    )
    transfer: str | None = key(
        None,
        Choice(*NAMED_CURVES, *HDR_CURVES),
        "The video's curve from code to luminance. `pq` and `hlg` build HDR in. Default: the "
        "LCD's curve.",
    )
    primaries: Gamut | None = key(
        None,
        GamutChoice(),
        "The video's primaries. Default: `bt2020` for PQ and HLG, `bt709` for SDR on an HDR "
        "panel, otherwise the panel's.",
    )
    max_nits: float | None = key(
        None,
        Real(50, 10000),
        "Peak of HDR content, in cd/m². A peak above the panel's is tone-mapped. Default: 1,000 "
        "for PQ, the panel's peak for HLG.",
    )
    white_nits: float | None = key(
        None,
        Real(10, 10000),
        "SDR white on an HDR panel, in cd/m². Setting it builds HDR in. Default: 203.",
    )
    edid: Edid | None = key(
        None, EdidFile(), "The display's EDID, which supplies its size and timing."
    )
    modeline: Mode | None = key(
        None, Modeline(), "An X11 modeline, which supplies the size and timing."
    )
    pixel_clock_mhz: float | None = key(None, Real(0.001, 10000), "Pixel rate, blanking included.")
    refresh: float | None = key(None, Real(1, 500), "Frames per second. Default: about 60.")
    h_front: int | None = key(None, _PORCH, "Horizontal front porch, in pixels.")
    h_sync: int | None = key(None, _SYNC, "Horizontal sync width, in pixels.")
    h_back: int | None = key(None, _PORCH, "Horizontal back porch, in pixels.")
    v_front: int | None = key(None, _PORCH, "Vertical front porch, in lines.")
    v_sync: int | None = key(None, _SYNC, "Vertical sync width, in lines.")
    v_back: int | None = key(None, _PORCH, "Vertical back porch, in lines.")
    sync: str | None = key(None, _LEVEL, "Active level of both generated syncs.")
    h_polarity: str | None = key(None, _LEVEL, "Overrides `sync` for the horizontal sync.")
    v_polarity: str | None = key(None, _LEVEL, "Overrides `sync` for the vertical sync.")
    input: str = key(
        "native",
        _PORT,
        "Video input port. `native` is the board's own, or the one that `--bus` selects.",
    )
    output: str = key("native", _PORT, "Video output port, chosen like `input`.")
    min_refresh: float | None = key(
        None,
        Real(1, 500),
        "The lowest frame rate of a panel with variable refresh. `refresh` is then the highest.",
    )


@dataclass(frozen=True)
class BacklightSection:
    """The LEDs and their optics. The `spread` keys give the point-spread function (PSF), which is
    how one LED's light falls off with distance.
    """

    columns: int = key(
        32, Whole(1, 512), "Number of zones across. If lit from the side, the number of lit edges."
    )
    rows: int = key(
        18,
        Whole(1, 512),
        "Number of zones down. If lit from top or bottom, the number of lit edges.",
    )
    layout: str = key(
        "direct",
        Choice(*_LIT_EDGES),
        "Where the LEDs are: behind the LCD (`direct`), or along the named edges.",
    )
    leds_per_zone: tuple[int, int] = key(
        (1, 1), ListOf(Whole(1, 16), 2, 2), "Rows and columns of LEDs, evenly spaced in a zone."
    )
    leds: str = key(
        "white", Choice("white", "rgb"), "LED colours. `rgb` dims red, green and blue separately."
    )
    matrix: tuple[tuple[float, ...], ...] | None = key(
        None,
        ListOf(ListOf(Real(-2, 1.99), 3, 3), 3, 3),
        "For `rgb`: converts linear video RGB to the LEDs' colours, one row per LED colour.",
    )
    spread: Sheet | None = key(
        None, Csv(), "One LED's measured PSF. Default: a formula with the widths below."
    )
    spread_unit: str = key(
        "pitch",
        Choice("pitch", "mm"),
        "Unit of the PSF's distances, step and widths. `pitch` is the zone pitch.",
    )
    spread_step: float | None = key(
        None, Real(0.001, 1000), "Distance between samples, if `spread` is a grid."
    )
    spread_shape: str = key(
        "lambertian",
        Choice("lambertian", "long-tail"),
        "The PSF's formula, for a direct-lit panel without `spread`.",
    )
    spread_width: float = key(
        0.65, Real(0.1, 1000), "Distance at which an LED's light has halved; at most 4 pitches."
    )
    spread_far_width: float = key(
        2.5, Real(0.1, 1000), "Edge-lit: `spread_width` at the far edge; at most 8 pitches."
    )
    wall_reflectance: float = key(
        1.0, Real(0, 1), "Fraction of the light that the cavity's side walls reflect."
    )
    outputs: Sheet | None = key(
        None,
        Csv(per_led=True),
        "Each LED's measured output, where 1 is nominal. Builds LED correction in.",
    )
    watts: float | None = key(
        None, Real(0.001, 1e5), "Power of all LEDs at full duty, so that reports can give watts."
    )
    power_limit: float = key(1.0, Real(0, 1), "Upper limit on the mean duty of every frame.")
    brightness: float = key(
        1.0, Real(0, 1), "Master brightness, which scales the whole picture's luminance."
    )
    safe_level: float = key(
        1.0,
        Real(0, 1),
        "Duty of every LED while the video is not valid. If left out, it follows the brightness.",
    )
    stagger: float = key(
        0.0,
        Real(-1, 1),
        "How many pitches the odd rows sit to the right of the even rows, counting from row 0. "
        "Each moves half of it from the regular grid.",
    )
    absent: Sheet | None = key(
        None, Csv(), "A grid with 1 at each place that has no LED, and 0 elsewhere."
    )

    @property
    def lit_edges(self) -> int:
        """The number of edges that have LEDs. It is 0 for a direct-lit backlight."""
        return _LIT_EDGES[self.layout]

    @property
    def lit_from_side(self) -> bool:
        """Whether the LEDs are along the left or right edge, so that light travels sideways."""
        return self.layout in ("sides", "left", "right")

    @property
    def lit_from_end(self) -> bool:
        """Whether the LEDs are along the top or bottom edge, so that light travels vertically."""
        return self.layout in ("top-bottom", "top", "bottom")

    @property
    def edges(self) -> tuple[int, ...]:
        """The position of each lit edge: 0 for the top or left, and 1 for the bottom or right."""
        return (1,) if self.layout in ("bottom", "right") else tuple(range(self.lit_edges))
