# amaranth: UnusedElaboratable=no
import pytest

from support.panels import panel_of
from zonelight import Core, InputError, load_panel
from zonelight.golden_model.description.panel import preset_names
from zonelight.golden_model.description.timing import nominal_timing


@pytest.mark.parametrize("preset", preset_names())
def test_every_preset_fits_its_standard_timing(preset):
    panel = load_panel(preset)
    core = Core(panel)
    assert core.timing == nominal_timing(panel)
    assert core.latency <= 64


@pytest.mark.parametrize("preset", ["720p", "1080p"])
@pytest.mark.parametrize("lanes", [2, 4])
def test_so_do_more_pixels_per_clock(preset, lanes):
    panel = load_panel(preset, {"video.pixels_per_clock": lanes})
    assert Core(panel).timing == nominal_timing(panel)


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
