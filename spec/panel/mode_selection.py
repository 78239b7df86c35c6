"""Selects the video mode that a panel file states through `video.modeline` or `video.edid`."""

from math import isclose
from typing import TYPE_CHECKING

from .mode import Mode
from .sections.display import MAX_PIXELS

if TYPE_CHECKING:
    from .description import Panel

REFRESH_TOLERANCE = 0.01
"""The relative difference within which two refresh rates count as the same.

Data sheets and menus round a mode's rate: 59.94 Hz and 60.4 Hz are both called 60 Hz.
"""

_DEFAULT_PRESET = "1080p"
"""The preset that stands in for a panel file if none is named. Its size is nobody's choice."""


def select_mode(panel: "Panel") -> Mode | None:
    """Return the stated mode that matches the file's size and rate, or None if none is stated.

    Only the keys that the file gives have to match. A preset's size is merely preferred, unless the
    preset has a timing to go with it, and the default preset's size does not count. Among an EDID's
    matching modes, the one nearest to `video.refresh` is chosen, or else the first. A mode that
    an EDID lists only by number is chosen only if no detailed timing matches.
    """
    video, lcd = panel.video, panel.lcd
    if video.edid and video.modeline:
        panel.refuse("video.modeline", "video.edid gives the timing too; keep one of them")
    key, modes = panel.mode_key, video.edid.modes if video.edid else ()
    if not (modes := (video.modeline,) if video.modeline else modes):
        return None
    sizes = {"panel.width": lcd.width, "panel.height": lcd.height}
    sizes = {name: size for name, size in sizes.items() if name in panel.origins}
    from_preset = {name for name, at in panel.origins.items() if at == f"preset {panel.name}"}
    if "video.pixel_clock_mhz" not in from_preset:
        sizes = {name: size for name, size in sizes.items() if name not in from_preset}

    def matches(mode: Mode) -> bool:
        has_size = sizes.items() <= {"panel.width": mode.width, "panel.height": mode.height}.items()
        wanted = video.refresh or mode.refresh
        return has_size and isclose(mode.refresh, wanted, rel_tol=REFRESH_TOLERANCE)

    numbered = video.edid.numbered if video.edid else ()
    if not (matching := [*filter(matches, modes)] or [*filter(matches, numbered)]):
        modes += numbered
        wanted = [f"{name} = {size}" for name, size in sizes.items()]
        wanted += [f"video.refresh = {video.refresh:g}"] if video.refresh else []
        panel.refuse(key, f"has {', '.join(map(str, modes))}; nothing for {', '.join(wanted)}")
    if from_preset and panel.name != _DEFAULT_PRESET:
        same_size = [it for it in matching if (it.width, it.height) == (lcd.width, lcd.height)]
        matching = same_size or matching
    mode = min(matching, key=lambda it: abs(it.refresh - (video.refresh or it.refresh)))
    if not (8 <= mode.width <= MAX_PIXELS and 4 <= mode.height <= MAX_PIXELS):
        panel.refuse(key, f"has {mode}; allowed: 8 x 4 to {MAX_PIXELS} x {MAX_PIXELS}")
    return mode
