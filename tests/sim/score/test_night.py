"""Scores and pictures at a thousandth of full brightness, from made-up duties."""

import base64
import io
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image

from support.media import TINY_OPTIONS
from support.panels import flat, hdr_panel, panel_of
from zonelight.cli import main
from zonelight.sim.benchmarks.scan import EVENTS, play_event
from zonelight.sim.benchmarks.yardsticks import yardsticks
from zonelight.sim.leds.waveform import Emitted
from zonelight.sim.media.scenes import SCENES
from zonelight.sim.report import words
from zonelight.sim.report.looks import detail_of
from zonelight.sim.score.extremes import Extremes
from zonelight.sim.score.optics import Optics
from zonelight.sim.score.rhythm import score_rhythm
from zonelight.sim.score.scanned import WorstMoment
from zonelight.sim.score.viewing import Tally, Viewer
from zonelight.spec.timing import FrameTime, nominal_timing

NIGHT = panel_of(backlight__brightness=0.001)


def lit(viewer, code, duty, white=None):
    """A flat frame whose codes go to the LCD as they are."""
    frame = flat(viewer.panel, code)
    shown = SimpleNamespace(pixels=frame, duty=np.full((5, 6), duty), white=white)
    return viewer.see(frame, shown)


def middle(uri):
    image = Image.open(io.BytesIO(base64.b64decode(uri.partition(",")[2]))).convert("L")
    return image.getpixel((image.width // 2 + 5, image.height // 2))


def test_a_white_that_lacks_an_eighth_of_its_light_is_5_l_star_off():
    score = lit(Viewer(NIGHT), 255, 0.001 * 0.8762).score  # an L* of 95
    assert (score.error, score.clipping) == pytest.approx((5, 1), abs=0.01)
    assert score.cost == pytest.approx(25 + 0.1 * 0.8762, abs=0.05)


def test_a_dark_grey_that_goes_black_is_clipped_and_worse_than_undimmed():
    seen = lit(Viewer(NIGHT), 24, 0)
    assert seen.score.error == pytest.approx(903.3 * (24 / 255) ** 2.2, rel=1e-3)
    assert seen.score.clipping == 1
    assert seen.worse_than_undimmed


def test_a_first_frame_at_full_light_is_the_worst_and_is_called_a_flash():
    viewer, tally, extremes = Viewer(NIGHT), Tally(), Extremes()
    for index, duty in enumerate((1, 0.0009, 0.001)):
        tally.add(seen := lit(viewer, 255, duty))
        extremes.add(index, seen)
    assert (tally.worst[0], tally.summaries[0].worst) == (0, pytest.approx(1044, abs=0.1))
    assert words.flash(extremes) == "frame 0 is lit at 1,000 times the picture's white"


@pytest.mark.parametrize("panel", [panel_of(), hdr_panel()], ids=["SDR", "HDR"])
def test_each_frame_of_a_fade_is_judged_against_its_own_white(panel):
    viewer, day, fade, extremes = Viewer(panel), Tally(), Tally(), Extremes()
    for index, white in enumerate((1, 0.1, 0.0001)):
        day.add(lit(viewer, 30, 0.5))
        fade.add(seen := lit(viewer, 30, 0.5 * white, white))
        extremes.add(index, seen)
    for dimmed, bright in zip(fade.summaries, day.summaries, strict=True):
        assert dimmed[1:] == pytest.approx(bright[1:], rel=1e-3, abs=1e-4)
    assert fade.mean.power / fade.mean_undimmed_power == pytest.approx(0.5)
    assert words.brightness(panel, extremes).startswith("0.01% to 100%")
    assert extremes.flash is None


def test_the_pictures_are_as_bright_by_night_as_by_day():
    detail = detail_of(0, lit(Viewer(NIGHT), 255, 0.001 * (100 / 255) ** 2.2))
    pictures = (
        detail.dimmed.light.seen,
        detail.dimmed.leds,
        detail.field,
        detail.undimmed.light.seen,
    )
    assert list(map(middle, pictures)) == pytest.approx([100, 100, 100, 255], abs=1)
    assert middle(detail_of(0, lit(Viewer(NIGHT), 255, 1)).dimmed.leds) == 255


def test_the_worst_moment_shows_leds_that_are_late_at_night():
    worst, shown = WorstMoment(NIGHT, nominal_timing(NIGHT)), lit(Viewer(NIGHT), 255, 0.001).shown
    for index in range(2):
        worst.add(shown, Emitted(np.array([index]), 0.8762 * shown.duty[None]))
    assert worst.too_dark == pytest.approx(5, abs=0.01)


def test_the_yardsticks_cost_the_same_by_night_as_by_day():
    frame = SCENES["subtitles"].frame(NIGHT)
    night, day = (yardsticks(Optics(NIGHT).at(level), frame) for level in (0.001, 1))
    assert night.optimum == pytest.approx(day.optimum / 1000)
    for dim, bright in zip(*([*it[1:3], *it.rules.values()] for it in (night, day)), strict=True):
        assert dim.cost == pytest.approx(bright.cost, rel=0.01)


def test_the_scan_benchmark_finds_the_days_errors_at_night():
    day = panel_of()
    assert play_event(NIGHT, EVENTS[1])[:2] == pytest.approx(
        play_event(day, EVENTS[1])[:2], rel=0.5
    )


@pytest.mark.parametrize("brightness", [0.001, 0])
def test_the_flicker_meters_steady_light_is_1_at_any_brightness(brightness):
    panel = panel_of(backlight__brightness=brightness, dimmer__enabled=True)
    assert score_rhythm(panel, [FrameTime(1000 / 60)]).light == pytest.approx([1] * 3, abs=1e-3)


@pytest.mark.parametrize(
    ("brightness", "flash"),
    [(0.01, "at 100 times the picture's white"), (0, "although the brightness is 0")],
)
def test_run_names_a_flash_that_a_stills_last_frame_would_hide(tmp_path, capsys, brightness, flash):
    keys = [f"--set=backlight.brightness={brightness}", "--set=backlight.safe_level=1"]
    assert main(["run", "patch", *TINY_OPTIONS, *keys, f"--report={tmp_path}"]) == 0
    printed = capsys.readouterr().out
    assert flash in printed and "nan" not in printed
    assert "The backlight flashes: frame 0" in (tmp_path / "index.html").read_text()


def test_a_nights_power_keeps_its_digits():
    assert list(map(words.share, (0.726, 0.004, 0.000726, 0))) == [
        "72.6%",
        "0.40%",
        "0.073%",
        "0.0%",
    ]
