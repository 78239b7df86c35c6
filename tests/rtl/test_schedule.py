# amaranth: UnusedElaboratable=no
import pytest

from support.panels import panel_of
from zonelight import Core, InputError, load_panel
from zonelight.spec.panel import preset_names
from zonelight.spec.timing import nominal_timing


@pytest.mark.parametrize("preset", preset_names())
def test_every_preset_fits_its_standard_timing(preset):
    panel = load_panel(preset)
    core = Core(panel)
    assert core.timing == nominal_timing(panel)
    assert core.latency <= 64


@pytest.mark.parametrize(
    ("preset", "lanes"), [("720p", 2), ("720p", 4), ("1080p", 2), ("1080p", 4), ("1080p", 8)]
)
def test_so_do_more_pixels_per_clock(preset, lanes):
    panel = load_panel(preset, {"video.pixels_per_clock": lanes})
    assert Core(panel).timing == nominal_timing(panel)


def test_4k144_fits_the_least_blanking():
    mode = "1306.206 3840 3848 3880 3920 2160 2300 2308 2314 +hsync -vsync"
    keys = {"video.refresh": 144, "backlight.columns": 48, "backlight.rows": 24}
    timing = Core(load_panel("2160p120", keys | {"video.modeline": mode})).timing
    assert (timing.line_clocks, timing.lines, round(timing.clock_mhz)) == (490, 2314, 163)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"columns": 13}, "13 zones over 96 pixels are under 8 pixels each; allowed: at most 12"),
        ({"statistics__columns": 13}, "sub-areas under 8 pixels; allowed: at most 12 columns"),
        ({"grey__mode": "rows", "grey__bands": 13}, "under 8 pixels each; allowed: at most 12"),
    ],
)
def test_cells_narrower_than_a_beat_are_refused(keys, cause):
    Core(panel_of(video__pixels_per_clock=4, **keys))
    with pytest.raises(InputError, match=cause):
        Core(panel_of(video__pixels_per_clock=8, **keys))


def test_a_computed_timing_is_stretched_to_fit():
    core = Core(panel_of(64, 24, 8, 6))
    assert core.timing.line_clocks == core.schedule.line_clocks > 64 + 160
    assert core.timing.blank_clocks >= core.schedule.blank_clocks


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        (
            {"solver.steps": 64},
            r"a line lasts 1650 clocks, but the solver stage needs \d+; lengthen",
        ),
        (
            {"video.v_back": 1, "video.v_sync": 1, "video.v_front": 1},
            r"v_back: .* lasts 5320 clocks",
        ),
        (
            {"video.h_back": 2, "video.h_sync": 2, "video.h_front": 2},
            "6 clocks apart; the core needs 8",
        ),
    ],
)
def test_what_cannot_fit_is_refused_with_the_numbers(keys, cause):
    with pytest.raises(InputError, match=cause):
        Core(load_panel("720p", keys))
