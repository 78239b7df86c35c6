"""The core of a shaped panel matches the model, with the least blanking that it asks for."""

import pytest

from support.panels import hdr_panel, panel_of
from support.shaped import shaped_keys
from zonelight.sim.verify.core import verify

pytestmark = pytest.mark.slow


def test_black_walls_and_every_measurement_at_two_pixels_per_clock(tmp_path):
    keys = {
        "video__pixels_per_clock": 2,
        "dimming__also": ["curve", "global"],
        "halo__mode": "motion",
        "tone__mode": "auto",
        "grey__mode": "sides",
        "patterns__representative": "blend",
    }
    verify(panel_of(97, **shaped_keys(tmp_path, 97, stagger=-0.3, wall=0), **keys), tight=True)


def test_lossy_walls_and_a_long_tail_in_hdr(tmp_path):
    tail = {"backlight__spread_shape": "long-tail", "backlight__spread_width": 1.2}
    verify(hdr_panel(**shaped_keys(tmp_path, wall=0.5), **tail), tight=True)
