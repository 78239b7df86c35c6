"""The video timing of a panel: the file's own, its standard mode, or a computed one."""

from dataclasses import dataclass, replace
from math import ceil, isclose

from .panel import Panel
from .panel.description import REFRESH_TOLERANCE
from .panel.mode import Mode

_STANDARD = {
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
_PLAIN_REFRESH = 60.0


@dataclass(frozen=True)
class Timing:
    """A video mode. Horizontal figures count clocks of the core (beats), vertical ones lines."""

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
    """Neither a standard nor the panel file fixes the blanking, so the core may lengthen it."""

    @property
    def sync_high(self) -> bool:
        """Both syncs are active high."""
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
        """Idle clocks between the last beat of a frame and the first of the next."""
        return self.line_clocks * (self.lines - self.v_active + 1) - self.h_active

    @property
    def clock_mhz(self) -> float:
        return round(self.frame_clocks * self.refresh / 1e6, 6)

    def stretched(self, line_clocks: int, blank_clocks: int) -> "Timing":
        """This mode with back porches long enough for the two figures."""
        wide = replace(self, h_back=self.h_back + max(0, line_clocks - self.line_clocks))
        missing = max(0, blank_clocks - wide.blank_clocks)
        return replace(wide, v_back=wide.v_back + ceil(missing / wide.line_clocks))


def nominal_timing(panel: Panel) -> Timing:
    """The timing that the panel file describes. `Core.timing` is the one to generate."""
    video, lanes, stated = panel.video, panel.lanes, panel.stated_mode
    standard = _STANDARD.get((panel.lcd.width, panel.lcd.height))
    usual = stated or standard or _plain_mode(panel.lcd.width, panel.lcd.height)
    given = (video.h_front, video.h_sync, video.h_back, video.v_front, video.v_sync, video.v_back)
    porches = [
        default if own is None else own
        for own, default in zip(given, usual.across + usual.down, strict=True)
    ]
    h_front, h_sync, h_back = (ceil(pixels / lanes) for pixels in porches[:3])
    v_front, v_sync, v_back = porches[3:]
    mhz = video.pixel_clock_mhz or (stated and stated.mhz)
    timing = Timing(
        *(panel.line_beats, h_front, h_sync, h_back),
        *(panel.lcd.height, v_front, v_sync, v_back),
        refresh=video.refresh or (usual.refresh if standard else _PLAIN_REFRESH),
        hsync_high=(video.h_polarity or video.sync or usual.h_polarity) != "low",
        vsync_high=(video.v_polarity or video.sync or usual.v_polarity) != "low",
        computed=not (standard or mhz) and given.count(None) == len(given),
    )
    return _clocked(panel, timing, mhz, panel.lcd.width + sum(porches[:3])) if mhz else timing


def _plain_mode(width: int, height: int) -> Mode:
    across, down = (48, 32, 80), (3, 5, max(6, height // 30))
    mhz = (width + sum(across)) * (height + sum(down)) * _PLAIN_REFRESH / 1e6
    return Mode(mhz, width, across, height, down, "high", "high")


def _clocked(panel: Panel, timing: Timing, pixel_mhz: float, line_pixels: int) -> Timing:
    """`timing` at a given pixel clock, from which its rate follows.

    A source at that clock gives the core no more than the whole beats in a line, so the porches
    give back what rounding has added to them.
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
    if video.refresh and video.v_back is None and not panel.stated_mode:
        lines = round(hertz / video.refresh / timing.line_clocks)
        timing = replace(timing, v_back=max(0, timing.v_back + lines - timing.lines))

    refresh = hertz / timing.frame_clocks
    asked = video.refresh or min(max(refresh, 1), 500)
    if not isclose(refresh, asked, rel_tol=REFRESH_TOLERANCE):
        panel.refuse(
            "video.pixel_clock_mhz" if video.pixel_clock_mhz else panel.mode_key,
            f"{pixel_mhz:g} MHz over {line_pixels} x {timing.lines} pixels is {refresh:.2f} Hz; "
            + (f"video.refresh is {asked:g}" if video.refresh else "allowed: 1 to 500"),
        )
    return replace(timing, refresh=refresh)
