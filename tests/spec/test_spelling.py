import subprocess
import sys

import pytest

from zonelight.spec.spelling import suggestion

KNOWN = [
    *(f"panel.{key}" for key in ("width", "height", "bits", "gamma", "contrast", "peak_nits")),
    *(f"backlight.{key}" for key in ("rows", "columns", "brightness", "spread_width")),
    *("video.max_nits", "driver.pwm_min_hz", "driver.delay_ms", "dimming.mode", "halo.mode"),
]


@pytest.mark.parametrize(
    ("name", "meant"),
    [
        ("panel.widht", "panel.width"),
        ("panel.gama", "panel.gamma"),
        ("panel.bit", "panel.bits"),
        ("panel.btis", "panel.bits"),
        ("panel.ontrast", "panel.contrast"),
        ("pannel.hieght", "panel.height"),
        ("Backlight.SpreadWidth", "backlight.spread_width"),
        ("backlight.britness", "backlight.brightness"),
        ("lcd.gamma", "panel.gamma"),
        ("panel.rows", "backlight.rows"),
        ("diming.mode", "dimming.mode"),
        ("panel.nits", "panel.peak_nits"),
        ("driver.delay", "driver.delay_ms"),
    ],
)
def test_a_misspelt_or_misplaced_key_gets_a_suggestion(name, meant):
    assert suggestion(name, KNOWN) == meant


@pytest.mark.parametrize(
    "name",
    [
        *("panel.bins", "panel.weight", "panel.depth", "panel.gamut", "backlight.lows"),
        *("driver.pwm_max_hz", "driver.delay_us", "video.min_nits", "panel.", ""),
    ],
)
def test_another_word_that_looks_alike_gets_no_suggestion(name):
    assert suggestion(name, KNOWN) is None


def test_loading_a_valid_panel_does_not_import_rapidfuzz():
    script = "import sys, zonelight; zonelight.load_panel(); sys.exit('rapidfuzz' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
