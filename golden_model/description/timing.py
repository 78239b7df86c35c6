"""The video timing of a panel: its standard mode, the file's own, or a computed one."""

from dataclasses import dataclass, replace
from math import ceil

from .panel import Panel

# Size: pixel clock in MHz, horizontal and vertical (front, sync, back), active level of the syncs.
_STANDARD = {
    (480, 272): (9.0, (2, 41, 2), (2, 10, 2), "low"),
    (640, 480): (25.175, (16, 96, 48), (10, 2, 33), "low"),
    (800, 480): (33.26, (40, 128, 88), (10, 2, 33), "low"),
    (1280, 720): (74.25, (110, 40, 220), (5, 5, 20), "high"),
    (1920, 1080): (148.5, (88, 44, 148), (4, 5, 36), "high"),
    (3840, 2160): (594.0, (176, 88, 296), (8, 10, 72), "high"),
}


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
    sync_high: bool
    computed: bool
    """Neither a standard nor the panel file fixes the blanking, so the core may lengthen it."""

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
    width, height, video = panel.lcd.width, panel.lcd.height, panel.video
    if standard := _STANDARD.get((width, height)):
        mhz, across, down, sync = standard
        refresh = mhz * 1e6 / ((width + sum(across)) * (height + sum(down)))
    else:
        across, down = (48, 32, 80), (3, 5, max(6, height // 30))
        refresh, sync = 60.0, "high"

    given = (video.h_front, video.h_sync, video.h_back, video.v_front, video.v_sync, video.v_back)
    porches = [own or usual for own, usual in zip(given, across + down, strict=True)]
    h_front, h_sync, h_back = (ceil(pixels / panel.lanes) for pixels in porches[:3])
    v_front, v_sync, v_back = porches[3:]
    return Timing(
        *(width // panel.lanes, h_front, h_sync, h_back),
        *(height, v_front, v_sync, v_back),
        refresh=video.refresh or refresh,
        sync_high=(video.sync or sync) == "high",
        computed=not standard and not any(given),
    )
