"""The preset for Gowin's mini-LED kit: its export, and its LED pins at the kit's own clock."""

from contextlib import closing

import numpy as np
import pytest

from support.video_export import lint, ports_of
from zonelight import load_panel
from zonelight.boards.export.export import export
from zonelight.sim.devices.led_spi7001 import kit_place
from zonelight.sim.devices.leds import led_device
from zonelight.sim.leds.wired import WiredDrive
from zonelight.spec.timing import nominal_timing

pytestmark = pytest.mark.slow


def test_it_is_exported_with_lvds_in_and_out(tmp_path):
    verilog = export(load_panel("gowin-kit"), "parallel")["zonelight.v"]
    words = ["clock", *(f"data_0_{lane}" for lane in range(4))]
    assert {name for name in ports_of(verilog) if name.startswith(("lvds_", "leds_"))} == {
        *(f"lvds_{way}_{word}" for way in ("in", "out") for word in words),
        *(f"leds_{pin}" for pin in ("sclk", "sdo", "latch", "gclk", "scan_n")),
    }
    assert "%Warning" not in lint({"zonelight.v": verilog}, tmp_path)


@pytest.mark.parametrize("keys", [{}, {"driver.sync_last": True, "host.clock_mhz": 100}], ids=str)
def test_each_zone_reaches_its_word_of_its_latch(keys):
    """The frames are shortened, since the pins take long to follow."""
    short = {"video.pixel_clock_mhz": 590, "driver.ramp": False}
    panel = load_panel("gowin-kit", short | keys)
    board, gclk_levels = led_device(panel), set()
    picture = np.random.default_rng(0).integers(1 << 16, size=(15, 24, 1))

    def note_gclk(time_ns):
        gclk_levels.add(board.levels["gclk"])

    with closing(WiredDrive(panel, nominal_timing(panel), board, note_gclk)) as drive:
        for codes in (np.full_like(picture, 99), picture):
            drive.step(codes, 0xFFFF)
    places = [kit_place(*divmod(word, 6)) for word in range(384)]
    assert board.duties.ravel().tolist() == [picture[at][0] if at else 0 for at in places]
    assert board.violations == [] and gclk_levels == {0, 1}
