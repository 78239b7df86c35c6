"""The sections of the panel file that describe the display itself."""

from dataclasses import dataclass

from .edid import Edid, EdidFile
from .mode import Mode, Modeline
from .schema import Choice, Csv, Flag, ListOf, Real, Whole, key
from .sheet import Sheet

MAX_PIXELS, MAX_ZONES = 8192, 16384
_PORCH, _SYNC = Whole(0, 8192), Whole(1, 8192)
_LEVEL = Choice("high", "low")


@dataclass(frozen=True)
class LcdSection:
    """The LCD. Its transmission is `leak + (1 - leak) * (code / max) ** gamma`."""

    width: int = key(1920, Whole(8, MAX_PIXELS), "Pixels per line.")
    height: int = key(1080, Whole(4, MAX_PIXELS), "Lines.")
    gamma: float = key(2.2, Real(1, 3), "Exponent from code to luminance.")
    contrast: float = key(1000.0, Real(10, 1e6), "Native contrast; `leak` is its inverse.")
    response_ms: float = key(
        6.6, Real(0, 100), "The liquid crystal's time from 10% to 90%. If in doubt, err high."
    )
    bits: int = key(8, Choice(8, 10), "Bits per colour of the video.")


@dataclass(frozen=True)
class VideoSection:
    """The video signal. Timing that is left out is the standard mode's, or else computed."""

    pixels_per_clock: int = key(1, Choice(1, 2, 4), "Pixels in one beat.")
    look_ahead: bool = key(False, Flag(), "Measure a second input that runs one frame early.")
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


@dataclass(frozen=True)
class BacklightSection:
    """The LEDs and how their light spreads."""

    columns: int = key(32, Whole(1, 512), "Zones across. 2 when lit from the sides.")
    rows: int = key(18, Whole(1, 512), "Zones down. 2 when lit from top and bottom.")
    layout: str = key("direct", Choice("direct", "top-bottom", "sides"), "Where the LEDs sit.")
    leds: str = key("white", Choice("white", "rgb"), "`rgb` dims each colour on its own.")
    matrix: tuple[tuple[float, ...], ...] | None = key(
        None,
        ListOf(ListOf(Real(-2, 1.99), 3, 3), 3, 3),
        "For `rgb`: linear video colour to LED colour, one row per LED colour.",
    )
    spread: Sheet | None = key(
        None, Csv(), "One LED's measured light. Without it, a formula with the two widths below."
    )
    spread_width: float = key(
        0.65, Real(0.1, 4), "Distance, in LED pitches, at which an LED's light has halved."
    )
    spread_far_width: float = key(
        2.5, Real(0.1, 8), "Edge-lit: the same distance at the far side of the panel."
    )
    outputs: Sheet | None = key(
        None, Csv(), "Each LED's measured full output; 1 is nominal. Builds LED correction in."
    )
    power_limit: float = key(1.0, Real(0, 1), "Cap on the mean duty of every frame.")
    brightness: float = key(1.0, Real(0, 1), "Master brightness: scales the picture as seen.")
    safe_level: float = key(1.0, Real(0, 1), "Duty of every LED while the video is not valid.")
