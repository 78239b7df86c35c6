"""From modelines, pixel clocks and porches to the mode that the core sees."""

from dataclasses import astuple

import pytest

from zonelight import InputError, load_panel
from zonelight.spec.timing import nominal_timing

WXGA = "69.3 1366 1414 1446 1456 768 772 778 793"


def timing_of(width=1366, height=768, **video):
    keys = {f"video.{name}": value for name, value in video.items()}
    return nominal_timing(
        load_panel("small", keys | {"panel.width": width, "panel.height": height})
    )


@pytest.mark.parametrize(
    "text",
    [
        f"{WXGA} -hsync +vsync",
        f'Modeline "1366x768_60.00"  {WXGA}  -HSync +VSync',
        f'# 1366x768 60.02 Hz (CVT) hsync: 47.60 kHz\nModeline "1366 768" {WXGA} \u2212hsync',
        f'[ 21.3] (II) modeset(0): Modeline "1366x768"x60.0 {WXGA} -hsync +vsync (47.6 kHz eP)',
        f"xrandr --newmode wxga {WXGA.replace('.', ',')} +vsync -hsync",
    ],
)
def test_modelines_as_tools_print_them(text):
    timing = timing_of(modeline=text)
    assert astuple(timing)[:8] == (1366, 48, 32, 10, 768, 4, 6, 15)
    assert (timing.clock_mhz, timing.hsync_high, timing.vsync_high) == (69.3, False, True)
    assert timing.refresh == pytest.approx(60.020, abs=0.001)
    assert not timing.computed


def test_a_line_keeps_its_length_and_its_clock_at_four_pixels_per_clock():
    timing = timing_of(modeline=WXGA, pixels_per_clock=4)
    assert astuple(timing)[:4] == (342, 12, 8, 2)
    assert (timing.line_clocks, timing.clock_mhz) == (1456 / 4, 69.3 / 4)
    bare = timing_of(modeline=WXGA, pixels_per_clock=4, h_back=0)
    assert (astuple(bare)[:4], bare.clock_mhz) == ((342, 11, 8, 0), 69.3 / 4)


def test_a_pixel_clock_sets_the_rate_or_the_back_porch_if_the_rate_is_given():
    assert timing_of(1920, 1080, pixel_clock_mhz=74.25).refresh == pytest.approx(30)
    both = timing_of(1920, 1080, pixel_clock_mhz=148.5, refresh=50)
    assert (both.lines, both.clock_mhz) == (1350, 148.5)


def test_porches_of_0_and_each_syncs_own_polarity():
    timing = timing_of(h_back=0, v_front=0, sync="low", v_polarity="high")
    assert (timing.h_back, timing.v_front, timing.computed) == (0, 0, False)
    assert (timing.hsync_high, timing.vsync_high) == (False, True)


@pytest.mark.parametrize(
    ("video", "message"),
    [
        ({"modeline": "1366 1414 1446 1456 768 772 778 793"}, "must be a modeline"),
        ({"modeline": "69.3 1366 48 32 10 768 4 6 15"}, "the sync's start, its end and the total"),
        ({"modeline": f"{WXGA} Interlace"}, "has the flag interlace"),
        ({"modeline": WXGA, "width": 1360}, "nothing for panel.width = 1360"),
        ({"modeline": WXGA.replace("69.3", "69300")}, "60020.37 Hz; allowed: 1 to 500"),
        ({"pixel_clock_mhz": 60, "refresh": 60}, "is 50.67 Hz; video.refresh is 60"),
        ({"h_sync": 0}, "from 1 to 8192"),
    ],
)
def test_contradictory_timing_keys_are_refused(video, message):
    with pytest.raises(InputError, match=message):
        timing_of(**video)
