"""Works out a panel's video timing: its porches, syncs and refresh rate.

Each figure comes from the first of these that has it: its own key in `[video]`, the modeline or
EDID, the standard mode of the panel's size, or a generic 60 Hz mode.
"""

from dataclasses import dataclass, replace
from math import ceil, isclose
from typing import NamedTuple

from .panel import Panel
from .panel.mode import Mode
from .panel.mode_selection import REFRESH_TOLERANCE

_STANDARD_MODES = {
    (mode.width, mode.height): mode
    for mode in (
        Mode(9.0, 480, (2, 41, 2), 272, (2, 10, 2), "low", "low"),
        Mode(25.175, 640, (16, 96, 48), 480, (10, 2, 33), "low", "low"),
        Mode(33.26, 800, (40, 128, 88), 480, (10, 2, 33), "low", "low"),
        Mode(74.25, 1280, (110, 40, 220), 720, (5, 5, 20), "high", "high"),
        Mode(148.5, 1920, (88, 44, 148), 1080, (4, 5, 36), "high", "high"),
        Mode(594.0, 3840, (176, 88, 296), 2160, (8, 10, 72), "high", "high"),
    )
}
_GENERIC_REFRESH = 60.0


@dataclass(frozen=True)
class Timing:
    """A video mode as the core sees it.

    Horizontal figures are in beats (clocks of the core), vertical figures are in lines, and
    `refresh` is in hertz.
    """

    h_active: int
    h_front: int
    h_sync: int
    h_back: int
    v_active: int
    v_front: int
    v_sync: int
    v_back: int
    refresh: float
    hsync_high: bool
    vsync_high: bool
    computed: bool
    """True if no standard or key fixes the blanking, so that the core may lengthen it."""

    @property
    def sync_high(self) -> bool:
        """Whether both syncs are active high."""
        return self.hsync_high and self.vsync_high

    @property
    def line_clocks(self) -> int:
        return self.h_active + self.h_front + self.h_sync + self.h_back

    @property
    def lines(self) -> int:
        return self.v_active + self.v_front + self.v_sync + self.v_back

    @property
    def frame_clocks(self) -> int:
        return self.line_clocks * self.lines

    @property
    def blank_clocks(self) -> int:
        """The idle clocks between the last beat of one frame and the first beat of the next."""
        return self.line_clocks * (self.lines - self.v_active + 1) - self.h_active

    @property
    def clock_mhz(self) -> float:
        return round(self.frame_clocks * self.refresh / 1e6, 6)

    def stretched(self, line_clocks: int, blank_clocks: int) -> "Timing":
        """Return this mode with its back porches lengthened to reach both of these minimums."""
        wide = replace(self, h_back=self.h_back + max(0, line_clocks - self.line_clocks))
        missing = max(0, blank_clocks - wide.blank_clocks)
        return replace(wide, v_back=wide.v_back + ceil(missing / wide.line_clocks))


class FrameTime(NamedTuple):
    """How one frame arrives, where that differs from the panel's own timing."""

    ms: float
    """The time from its first pixel to the next frame's."""
    slowdown: float = 1.0
    """Its line time over the panel's own. Variable refresh leaves this at 1."""


def lowest_refresh(panel: Panel) -> float:
    """The lowest frame rate that the panel takes. Without a range, that is its one rate."""
    highest = nominal_timing(panel).refresh
    return min(panel.video.min_refresh or highest, highest)


def nominal_timing(panel: Panel) -> Timing:
    """The timing that the panel file describes.

    The core may lengthen a computed blanking, so a video source must generate `Core.timing`
    instead.
    """
    video, lanes, stated = panel.video, panel.lanes, panel.stated_mode
    standard = _STANDARD_MODES.get((panel.lcd.width, panel.lcd.height))
    base = stated or standard or _generic_mode(panel.lcd.width, panel.lcd.height)
    overrides = (
        video.h_front,
        video.h_sync,
        video.h_back,
        video.v_front,
        video.v_sync,
        video.v_back,
    )
    porches = [
        default if override is None else override
        for override, default in zip(overrides, base.across + base.down, strict=True)
    ]
    h_front, h_sync, h_back = (ceil(pixels / lanes) for pixels in porches[:3])
    v_front, v_sync, v_back = porches[3:]
    mhz = video.pixel_clock_mhz or (stated and stated.mhz)
    timing = Timing(
        *(panel.line_beats, h_front, h_sync, h_back),
        *(panel.lcd.height, v_front, v_sync, v_back),
        refresh=video.refresh or (base.refresh if standard else _GENERIC_REFRESH),
        hsync_high=(video.h_polarity or video.sync or base.h_polarity) != "low",
        vsync_high=(video.v_polarity or video.sync or base.v_polarity) != "low",
        computed=not (standard or mhz) and overrides.count(None) == len(overrides),
    )
    if mhz:
        timing = _at_pixel_clock(panel, timing, mhz, panel.lcd.width + sum(porches[:3]))
    if (video.min_refresh or 0) > timing.refresh * (1 + REFRESH_TOLERANCE):
        cause = f"is over the highest rate, which is {timing.refresh:.4g} Hz"
        panel.refuse("video.min_refresh", cause)
    return timing


def _generic_mode(width: int, height: int) -> Mode:
    """A 60 Hz mode with short blanking, for a size that has no standard mode."""
    across, down = (48, 32, 80), (3, 5, max(6, height // 30))
    mhz = (width + sum(across)) * (height + sum(down)) * _GENERIC_REFRESH / 1e6
    return Mode(mhz, width, across, height, down, "high", "high")


def _at_pixel_clock(panel: Panel, timing: Timing, pixel_mhz: float, line_pixels: int) -> Timing:
    """Fit `timing` to a stated pixel clock, and derive its refresh rate from that clock.

    `line_pixels` is the true length of a line, blanking included. Each porch was rounded up to
    whole beats, but a source at this clock gives the core only the whole beats that fit in that
    length. The surplus is therefore taken off the back porch, then the front porch, then the sync.
    """
    video, hertz = panel.video, pixel_mhz * 1e6 / panel.lanes
    surplus = timing.line_clocks - line_pixels // panel.lanes
    from_back = min(surplus, timing.h_back)
    from_front = min(surplus - from_back, timing.h_front)
    from_sync = min(surplus - from_back - from_front, timing.h_sync - 1)
    timing = replace(
        timing,
        h_front=timing.h_front - from_front,
        h_sync=timing.h_sync - from_sync,
        h_back=timing.h_back - from_back,
    )
    # If the file gives both the clock and the rate, the vertical back porch makes them agree.
    if video.refresh and video.v_back is None and not panel.stated_mode:
        lines = round(hertz / video.refresh / timing.line_clocks)
        timing = replace(timing, v_back=max(0, timing.v_back + lines - timing.lines))

    refresh = hertz / timing.frame_clocks
    expected = video.refresh or min(max(refresh, 1), 500)
    if not isclose(refresh, expected, rel_tol=REFRESH_TOLERANCE):
        panel.refuse(
            "video.pixel_clock_mhz" if video.pixel_clock_mhz else panel.mode_key,
            f"{pixel_mhz:g} MHz over {line_pixels} x {timing.lines} pixels is {refresh:.2f} Hz; "
            + (f"video.refresh is {expected:g}" if video.refresh else "allowed: 1 to 500"),
        )
    return replace(timing, refresh=refresh)
