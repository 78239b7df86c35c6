"""Video timings with about the least blanking that the release took are still taken."""

import pytest

from zonelight import Core, load_panel

OFFSET = {"statistics.offset": True}
STAGES = {"halo.mode": "nearest", "correction.enabled": True}


@pytest.mark.parametrize(
    ("size", "zones", "lanes", "v_back", "keys"),
    [
        ((1920, 1080), (32, 18), 1, 4, OFFSET),
        ((1920, 1080), (48, 27), 4, 42, OFFSET),
        ((1920, 720), (24, 6), 4, 15, OFFSET),
        ((800, 480), (8, 5), 1, 2, OFFSET),
        ((480, 272), (16, 1), 1, 6, {}),
        ((480, 272), (16, 1), 1, 6, STAGES),
    ],
)
def test_the_core_still_fits(size, zones, lanes, v_back, keys):
    names = ["panel.width", "panel.height", "backlight.columns", "backlight.rows"]
    names += [f"video.{axis}_{part}" for axis in "hv" for part in ("front", "sync", "back")]
    given = dict(zip(names, (*size, *zones, 48, 32, 80, 1, 1, v_back), strict=True))
    core = Core(load_panel("small", given | {"video.pixels_per_clock": lanes} | keys))
    assert core.schedule.blank_clocks <= core.timing.blank_clocks
