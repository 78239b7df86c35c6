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


def select_mode(panel: "Panel") -> Mode | None:
    """Return the stated mode that matches the file's size and rate, or None if none is stated.

    Only the keys that the file gives have to match. Among an EDID's matching modes, the one nearest
    to `video.refresh` is chosen, or the first if that key is left out.
    """
    video, lcd = panel.video, panel.lcd
    if video.edid and video.modeline:
        panel.refuse("video.modeline", "video.edid gives the timing too; keep one of them")
    key, modes = panel.mode_key, video.edid.modes if video.edid else ()
    if not (modes := (video.modeline,) if video.modeline else modes):
        return None
    sizes = {"panel.width": lcd.width, "panel.height": lcd.height}
    sizes = {name: size for name, size in sizes.items() if name in panel.origins}
    matching = [
        mode
        for mode in modes
        if sizes.items() <= {"panel.width": mode.width, "panel.height": mode.height}.items()
        and isclose(mode.refresh, video.refresh or mode.refresh, rel_tol=REFRESH_TOLERANCE)
    ]
    if not matching:
        wanted = [f"{name} = {size}" for name, size in sizes.items()]
        wanted += [f"video.refresh = {video.refresh:g}"] if video.refresh else []
        panel.refuse(key, f"has {', '.join(map(str, modes))}; nothing for {', '.join(wanted)}")
    mode = min(matching, key=lambda it: abs(it.refresh - (video.refresh or it.refresh)))
    if not (8 <= mode.width <= MAX_PIXELS and 4 <= mode.height <= MAX_PIXELS):
        panel.refuse(key, f"has {mode}; allowed: 8 x 4 to {MAX_PIXELS} x {MAX_PIXELS}")
    return mode
